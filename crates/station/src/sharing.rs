//! Slots that have instruments in common, and take turns with them.

use std::sync::Arc;

use nitpick_instruments::meter::MeterModel;
use nitpick_instruments::model::Model;
use nitpick_spec::document::Problem;
use tokio::sync::OwnedMutexGuard;

use crate::{Bench, Rack};

/// What a stage can carry from one fixture to another.
const OPTICS: [&str; 4] = ["meter", "stage", "scope", "camera"];

/// The right to use the optics. No other slot has them until it is dropped.
pub(crate) struct Turn {
    /// `None` on a bench that shares nothing.
    _held: Option<OwnedMutexGuard<()>>,
}

fn refuse(cause: String, cure: &str) -> Result<(), Problem> {
    Err(Problem::new("slots", cause, cure))
}

/// A shared instrument has one driver and one state, so a key that only the later slot gives it would be ignored.
fn is_set_alike(name: &str, mine: &Rack, theirs: &Rack) -> bool {
    let (own, other) = (mine.settings(), theirs.settings());
    let is_driven_alike = match name {
        "meter" => own.meter.iter().zip(&other.meter).all(|(own, other)| {
            own.model.source().name == other.model.source().name
                && own.probe == other.probe
                && own.keep_sync == other.keep_sync
                && own.skip_spectrum == other.skip_spectrum
        }),
        "scope" => own
            .scope
            .iter()
            .zip(&other.scope)
            .all(|(own, other)| own.channel == other.channel),
        "ambient" => own.ambient == other.ambient,
        _ => true,
    };
    is_driven_alike && mine.wanted(name) == theirs.wanted(name)
}

impl Bench {
    /// Takes over from an earlier slot each instrument that both name. Whatever powers or drives a module must be a
    /// slot's own.
    pub fn share_with(&mut self, earlier: &Bench) -> Result<(), Problem> {
        let own_each = "give each slot its own, under [slots.N]";
        let (mine, theirs) = (self.rack(), earlier.rack());
        let (settings, other) = (mine.settings(), theirs.settings());
        if mine.is_desk() {
            return refuse(
                "a person cannot attend several slots".to_owned(),
                "use one station for each desk",
            );
        }
        let is_one_program = |own: &[String], other: &[String]| !own.is_empty() && own == other;
        let boards = settings.board.as_ref().zip(other.board.as_ref());
        let (patterns, its) = (&settings.patterns, &other.patterns);
        if is_one_program(&patterns.command, &its.command)
            || patterns.port.is_some() && patterns.port == its.port
            || patterns.is_window()
                && its.is_window()
                && patterns.monitor().eq_ignore_ascii_case(&its.monitor())
            || boards.is_some_and(|(own, other)| is_one_program(&own.command, &other.command))
        {
            return refuse(
                "two slots have the same [patterns] or [board]".to_owned(),
                own_each,
            );
        }
        if patterns.is_window()
            && its.is_window()
            && patterns.names_monitor() != its.names_monitor()
        {
            return refuse(
                "one slot names its monitor and another numbers it, so they could be the same"
                    .to_owned(),
                "give every patterns.monitor as a name",
            );
        }
        let cameras = settings.camera.as_ref().zip(other.camera.as_ref());
        let is_one_camera = cameras.is_some_and(|(own, other)| {
            (own.driver, &own.address, &own.command)
                == (other.driver, &other.address, &other.command)
        });
        let mut common = Vec::from_iter(is_one_camera.then(|| "camera".to_owned()));
        for (name, device) in self
            .devices
            .iter()
            .filter(|(_, device)| device.address.is_some())
        {
            let is_same = earlier
                .devices
                .get(name)
                .is_some_and(|twin| twin.address == device.address);
            if is_same && (OPTICS.contains(&name.as_str()) || name == "ambient") {
                common.push(name.clone());
            } else if let Some(twin) = earlier
                .devices
                .values()
                .find(|twin| twin.address == device.address)
            {
                return refuse(
                    format!("{name} is on the port of another slot's {}", twin.name),
                    own_each,
                );
            }
        }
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
        let (mine, theirs) = (self.rack(), earlier.rack());
        let (settings, other) = (mine.settings(), theirs.settings());
        if common.iter().any(|name| OPTICS.contains(&name.as_str())) {
            let stages = settings.stage.as_ref().zip(other.stage.as_ref());
            if !common.iter().any(|name| name == "stage")
                || stages.is_some_and(|(own, other)| own.centre_mm == other.centre_mm)
            {
                return refuse(
                    "two slots share optics that no stage carries from one to the other".to_owned(),
                    "share the [stage] too, and give each slot its own stage.centre_mm",
                );
            }
            if settings.meter.as_ref().is_some_and(|meter| {
                meter.model.source().name == MeterModel::Ca310.name() && !meter.zero_by_hand
            }) && common.iter().any(|name| name == "meter")
            {
                return refuse(
                    "a shared CA-310 meets no dark module to be zeroed on".to_owned(),
                    "set meter.zero_by_hand, or use a meter with a shutter",
                );
            }
            if Arc::strong_count(&self.turn) > 1 && !Arc::ptr_eq(&self.turn, &earlier.turn) {
                return refuse(
                    "a slot shares optics with two others that share none".to_owned(),
                    "give each stage its own slots",
                );
            }
            self.turn = earlier.turn.clone();
        }
        for name in common {
            if !is_set_alike(&name, &mine, &theirs) {
                return refuse(
                    format!("two slots share the {name}, and want it set differently"),
                    "move its keys out of [slots.N]",
                );
            }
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
        Turn {
            _held: Some(self.turn.clone().lock_owned().await),
        }
    }
}
