//! A unit's turn with the optics, and the opening of instruments: before power or, where slots share them, when
//! that turn comes.

use futures_util::future::join_all;
use nitpick_instruments::Task;
use nitpick_spec::{Observation, Stop};

use super::Unit;
use crate::sharing::Turn;
use crate::task::Done;

/// The meter, the stage, the scope and the camera, open and in the hands of one unit.
pub(crate) struct Optics<'a> {
    pub(super) unit: &'a Unit<'a>,
    pub(super) turn: &'a Turn,
}

impl Optics<'_> {
    /// Sends the meter an engineer's command. It may change the unit or the calibration channel, so this run cannot
    /// pass, and the next unit in any slot commissions the meter again.
    pub async fn send_raw(&self, command: &str) -> Result<String, Stop> {
        let roles = &self.unit.roles;
        let meter = roles.main_meter(self.turn)?;
        let devices = &roles.bench.devices;
        for device in devices.values() {
            if device.is_on_link_of(&devices[&meter.mounted.key]) {
                device.spoil();
            }
        }
        let _sent = RawCommand {
            unit: self.unit,
            meter: &devices[&meter.mounted.key],
            command,
        };
        meter.send_raw(command).await
    }
}

/// Goes on record however it ends, even by being stopped, unless the driver refused to send it.
struct RawCommand<'a, 'b> {
    unit: &'a Unit<'b>,
    meter: &'a crate::device::Device,
    command: &'a str,
}

impl Drop for RawCommand<'_, '_> {
    fn drop(&mut self) {
        if !self.meter.was_refused.get() {
            self.unit.observe(Observation::Deviation(format!(
                "the meter was sent {:?} by hand",
                self.command
            )));
        }
    }
}

impl Unit<'_> {
    /// Waits until no other slot has the optics. This unit then keeps them to its end, unless it gives way.
    pub async fn optics(&self) -> Result<Optics<'_>, Stop> {
        let bench = self.roles.bench;
        let take = async || {
            let turn = bench.take_turn().await;
            for device in bench.devices.values() {
                if bench.waits_for(&device.name) {
                    device.link.lock().await.distrust();
                }
            }
            self.open(|name| bench.waits_for(name), Some(&turn)).await?;
            Ok::<_, Stop>(turn)
        };
        // Boxed, or every caller's future would carry a copy of this one.
        let turn = Box::pin(self.turn.get_or_try_init(take)).await?;
        let optics = Optics { unit: self, turn };
        if let Some(place) = self.left_at.take() {
            Box::pin(optics.aim(place)).await?;
        }
        Ok(optics)
    }

    pub fn shares_optics(&self) -> bool {
        self.roles.bench.is_sharing()
    }

    /// Lets another slot have the optics, if one waits for them. They come back to the same place when next needed.
    pub fn give_way(&mut self) {
        if *self.roles.bench.queue.borrow() > 0 && self.turn.take().is_some() {
            self.left_at.set(self.place.take());
        }
    }

    /// Ends once another slot waits for optics that this unit holds.
    pub async fn until_in_the_way(&self) {
        if !self.turn.initialized() {
            return std::future::pending().await;
        }
        let mut queue = self.roles.bench.queue.subscribe();
        let _ = queue.wait_for(|&count| count > 0).await;
    }

    /// Keeps other slots from the optics, and opens nothing. `None` where this unit has its turn already.
    pub async fn reserve_optics(&self) -> Option<Turn> {
        if self.turn.initialized() {
            return None;
        }
        Some(self.roles.bench.take_turn().await)
    }

    /// Opens the instruments that `is_due` picks by name, but for those that wait for the turn.
    pub async fn open_own(&self, is_due: impl Fn(&str) -> bool) -> Done {
        let bench = self.roles.bench;
        self.open(|name| is_due(name) && !bench.waits_for(name), None)
            .await
    }

    /// Opens the instruments that `is_due` picks by name, and zeroes the meters among them.
    async fn open(&self, is_due: impl Fn(&str) -> bool, turn: Option<&Turn>) -> Done {
        let roles = &self.roles;
        let devices = Vec::from_iter(
            roles
                .bench
                .devices
                .values()
                .filter(|device| is_due(&device.name)),
        );
        let opened = join_all(
            devices
                .iter()
                .map(|device| device.logged_in(&roles.journal).open()),
        )
        .await;
        let mut fresh = Vec::new();
        for (device, is_fresh) in devices.iter().zip(opened) {
            if is_fresh? {
                fresh.push(&device.name);
            }
        }
        for meter in roles
            .meters(turn)?
            .into_iter()
            .filter(|meter| is_due(&meter.mounted.key))
        {
            let name = &meter.mounted.key;
            roles.journal.attest(meter.mounted.accuracy());
            if !meter.mounted.keys.zero_by_hand {
                meter.zero().await?;
            } else if fresh.contains(&name) {
                let [cover, uncover] = if meter.mounted.keys.model.is_program() {
                    [
                        format!("Cover {name}, or put it on its calibration tile."),
                        format!("Put {name} back to measure."),
                    ]
                } else {
                    [
                        format!("Turn the ring of {name} to 0-CAL."),
                        format!("Turn the ring of {name} to MEAS."),
                    ]
                };
                self.instruct(cover, Task::Confirm).await?;
                meter.zero().await?;
                self.instruct(uncover, Task::Confirm).await?;
            }
        }
        Ok(())
    }
}
