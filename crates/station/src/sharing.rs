//! Slots that have instruments in common, and take turns with them.

use std::sync::Arc;

use nitpick_spec::document::Problem;
use tokio::sync::{OwnedMutexGuard, watch};

use crate::Bench;
use crate::neighbours::{OPTICS, refuse};

/// The right to use the optics. No other slot has them until it is dropped.
pub(crate) struct Turn {
    /// `None` on a bench that shares nothing.
    _held: Option<OwnedMutexGuard<()>>,
}

/// Counts as one that waits for the optics, while it lives.
struct Queued<'a>(&'a watch::Sender<usize>);

impl<'a> Queued<'a> {
    fn new(queue: &'a watch::Sender<usize>) -> Self {
        queue.send_modify(|count| *count += 1);
        Self(queue)
    }
}

impl Drop for Queued<'_> {
    fn drop(&mut self) {
        self.0.send_modify(|count| *count -= 1);
    }
}

impl Bench {
    /// Takes over from an earlier slot each instrument that both name. Whatever powers or drives a module must be a
    /// slot's own.
    pub fn share_with(&mut self, earlier: &Bench) -> Result<(), Problem> {
        let mut common = self
            .rack()
            .common_with(&earlier.rack(), Some(&self.profile))?;
        // A bench keeps the instruments that it was wired with, whatever has since been changed in its `station`.
        common.retain(|name| self.devices.contains_key(name) && earlier.devices.contains_key(name));
        self.adopt(earlier, common)
    }

    /// Takes over the meter, the stage, the scope and the camera of an earlier slot, whatever their ports.
    pub fn share_optics(&mut self, earlier: &Bench) -> Result<(), Problem> {
        let both = OPTICS
            .into_iter()
            .filter(|&name| self.devices.contains_key(name) && earlier.devices.contains_key(name));
        self.adopt(earlier, both.map(str::to_owned).collect())
    }

    fn adopt(&mut self, earlier: &Bench, common: Vec<String>) -> Result<(), Problem> {
        self.rack()
            .vet_sharing(&earlier.rack(), &common, Some(&self.profile))?;
        if common.iter().any(|name| OPTICS.contains(&name.as_str())) {
            if Arc::strong_count(&self.turn) > 1 && !Arc::ptr_eq(&self.turn, &earlier.turn) {
                return refuse(
                    "a slot shares optics with two others that share none",
                    "give each stage its own slots",
                );
            }
            self.turn = earlier.turn.clone();
            self.queue = earlier.queue.clone();
        }
        for name in common {
            self.devices[&name] = earlier.devices[&name].clone();
        }
        Ok(())
    }

    /// Whether both use one instrument, and so must run on one thread.
    pub fn shares_with(&self, other: &Bench) -> bool {
        self.devices.values().any(|own| {
            other
                .devices
                .values()
                .any(|twin| std::rc::Rc::ptr_eq(own, twin))
        })
    }

    /// Whether it must wait its turn for the optics.
    pub(crate) fn is_sharing(&self) -> bool {
        Arc::strong_count(&self.turn) > 1
    }

    /// Whether the instrument of this name may be used only in this slot's turn.
    pub(crate) fn waits_for(&self, name: &str) -> bool {
        let Some(device) = self.devices.get(name).filter(|_| self.is_sharing()) else {
            return false;
        };
        // A fixed probe may be one more head of the shared meter.
        let meter = self.devices.get("meter");
        OPTICS.contains(&name) || meter.is_some_and(|meter| device.is_on_link_of(meter))
    }

    /// Waits until no other slot has the optics.
    pub(crate) async fn take_turn(&self) -> Turn {
        if !self.is_sharing() {
            return Turn { _held: None };
        }
        let _place = Queued::new(&self.queue);
        Turn {
            _held: Some(self.turn.clone().lock_owned().await),
        }
    }
}
