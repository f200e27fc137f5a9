//! What the sequencer knows of a module's rails and of the supplies behind them.

use std::time::Duration;

use indexmap::IndexMap;
use nitpick_metrology::Accuracy;
use nitpick_spec::profile::{Condition, INIT, Rail, Switch, VIDEO};
use nitpick_spec::{Output, Profile, Stop};

use crate::Rack;
use crate::config::supply_key;
use crate::role::BOX_POWER;

/// A current under this share of the trip level is none, as far as a backlight goes.
const STOPPED_SHARE: f64 = 0.05;
/// A supply whose current is within this share of its limit may be limiting.
const LIMITING_SHARE: f64 = 0.9;

pub(super) fn millis(milliseconds: f64) -> Duration {
    Duration::from_secs_f64(milliseconds.max(0.0) / 1e3)
}

/// To the microsecond.
pub(super) fn as_millis(time: Duration) -> f64 {
    time.as_micros() as f64 / 1e3
}

#[derive(Debug, Clone)]
pub(super) struct Circuit {
    pub rails: IndexMap<String, Fed>,
    pub on: Vec<Switch>,
    pub off: Vec<Switch>,
}

/// A rail, and how its supply behaves.
#[derive(Debug, Clone)]
pub(super) struct Fed {
    pub rail: Rail,
    /// The supply's key in the station file.
    pub supply: String,
    /// How long its readings take to follow a change.
    pub settle: Duration,
    /// Whether a reading may be that old.
    pub readings_lag: bool,
    pub rise: Duration,
    /// As its maker gives it. It stands in where the readings do not show the fall.
    pub usual_fall: Duration,
    /// As the station file gives it. It is always waited for.
    pub fixed_fall: Option<Duration>,
    pub ammeter: Accuracy,
}

/// A reason to power down.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Alarm {
    pub stop: Stop,
    /// The module is coming to harm, so the power-down waits for nothing.
    pub is_urgent: bool,
    /// For the record: what the rail read.
    pub reading: Option<String>,
}

impl From<Stop> for Alarm {
    fn from(stop: Stop) -> Self {
        Self {
            is_urgent: matches!(stop, Stop::Protection(_)),
            stop,
            reading: None,
        }
    }
}

impl Circuit {
    /// A rail with no supply is left out. Nothing is switched on while there is one.
    pub fn new(profile: &Profile, rack: &Rack) -> Self {
        let mut rails = IndexMap::new();
        for (name, rail) in &profile.rails {
            let Some(feed) = rack.settings().rails.get(name) else {
                continue;
            };
            let Some(keys) = rack.settings().supplies.get(&feed.supply) else {
                continue;
            };
            let model = &keys.model;
            let fed = Fed {
                rail: rail.clone(),
                supply: supply_key(&feed.supply),
                settle: millis(keys.settle_ms.unwrap_or(model.settle_ms)),
                readings_lag: model.readings_lag,
                rise: millis(model.rise_ms),
                usual_fall: millis(model.fall_ms),
                fixed_fall: keys.fall_ms.map(millis),
                ammeter: keys.ammeter.unwrap_or(model.ammeter),
            };
            rails.insert(name.clone(), fed);
        }
        if rack.is_powered_by_box() {
            return Self::behind_a_box(profile, rack);
        }
        Self {
            rails,
            on: profile.power.on.clone(),
            off: profile.power.off.clone(),
        }
    }

    /// The box has the rails and their order. A board of the user's may still have to send the initialisation code.
    fn behind_a_box(profile: &Profile, rack: &Rack) -> Self {
        let step = |name: &str| Switch {
            switch: name.to_owned(),
            after_ms: 0.0,
            within_ms: None,
        };
        let has_board = rack.settings().board.is_some();
        let mut on = vec![step(BOX_POWER)];
        let init = profile
            .power
            .on
            .iter()
            .find(|own| own.switch == INIT && has_board);
        on.extend(init.map(|own| Switch {
            within_ms: None,
            ..own.clone()
        }));
        on.push(step(VIDEO));
        Self {
            rails: IndexMap::new(),
            on,
            off: vec![step(VIDEO), step(BOX_POWER)],
        }
    }
}

impl Fed {
    /// How old a reading may be.
    pub fn lag(&self) -> Duration {
        if self.readings_lag {
            self.settle
        } else {
            Duration::ZERO
        }
    }

    pub fn condition(&self, output: &Output) -> Condition {
        self.rail.condition(output, self.ammeter).0
    }

    /// An LED string holds its voltage at its knee, so a backlight is down once its current stops.
    pub fn is_down(&self, output: &Output) -> bool {
        let has_stopped =
            output.amps.value <= self.rail.trip_ma / 1e3 * STOPPED_SHARE + self.ammeter.plus;
        output.volts < self.rail.down_v() || self.rail.backlight && has_stopped
    }

    /// What is wrong with a rail that should be up, and whether the module or the station is to blame.
    pub fn alarm(&self, name: &str, output: &Output) -> Option<Alarm> {
        let (condition, why) = self.rail.condition(output, self.ammeter);
        let why = why?;
        let is_module_s = match condition {
            Condition::Overload => true,
            // An open string takes no current, and a shorted one no voltage. With neither, nothing is driving it.
            Condition::Low if self.rail.constant_ma.is_some() => {
                output.volts >= self.rail.down_v() || self.is_limiting(output)
            }
            Condition::Low => self.is_limiting(output),
            _ => false,
        };
        let stop = if is_module_s {
            Stop::Protection(format!("{name} {why}"))
        } else if condition == Condition::Off {
            Stop::Error(format!(
                "{} has {name} switched off, and reports no trip",
                self.supply
            ))
        } else {
            Stop::Error(format!(
                "{name} {why}, though it is not overloaded; check {} and its leads",
                self.supply
            ))
        };
        let reading = format!(
            "{name} read {} V and {} A when power was cut",
            output.volts, output.amps.value
        );
        Some(Alarm {
            stop,
            is_urgent: true,
            reading: Some(reading),
        })
    }

    fn is_limiting(&self, output: &Output) -> bool {
        let limit = self.rail.constant_ma.unwrap_or(self.rail.trip_ma) / 1e3;
        output.amps.value + self.ammeter.margin(limit) >= limit * LIMITING_SHARE
    }
}
