//! Rails and the order in which they switch.

use nitpick_metrology::Accuracy;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Output;

/// The step of a power sequence that starts or stops the picture.
pub const VIDEO: &str = "video";
/// The step that sends the initialisation code.
pub const INIT: &str = "init";

/// Allowed for a supply's reading of its own output, so that a rail set at the end of its range is not cut. It is
/// several times what makers state, as bench supplies are seldom calibrated.
const VOLTMETER: Accuracy = Accuracy::new(2.0, 0.02);
/// A supply that limits its current reads this share of the limit, or more.
const AT_LIMIT: f64 = 0.98;
/// The share by which a constant current may be off.
const CURRENT_WINDOW: f64 = 0.1;
/// Over-voltage protection trips this far past the range.
const TRIP_HEADROOM: f64 = 1.05;
/// A rail is down under this share of its setpoint or under [`DOWN_V`], whichever is more.
const DOWN_SHARE: f64 = 0.1;
/// Too little to bias a junction.
const DOWN_V: f64 = 0.5;

/// What one reading says of a rail that should be on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Condition {
    /// In its range.
    Up,
    /// Under its range, or short of its constant current. It may still be rising.
    Low,
    /// Over its range, or over its constant current.
    High,
    /// At its current limit, or the supply's protection has tripped.
    Overload,
    /// The supply has it switched off, and reports no trip.
    Off,
}

/// Negative rails carry their sign in every voltage.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Rail {
    /// The setpoint or, for a constant-current rail, the most that the supply may rise to.
    pub volts: f64,
    /// The lower end of the operating range.
    pub min_v: Option<f64>,
    /// The upper end.
    pub max_v: Option<f64>,
    /// The absolute maximum rating. Without one, nothing past the operating range is ever set.
    pub absolute_max_v: Option<f64>,
    /// Makes this a constant-current rail.
    pub constant_ma: Option<f64>,
    /// The datasheet's typical current.
    pub typical_ma: Option<f64>,
    /// The datasheet's limit on the current, on white.
    pub max_ma: Option<f64>,
    /// Power is cut at this current. It protects the module and is no datasheet limit.
    pub trip_ma: f64,
    /// This rail feeds the backlight.
    #[serde(default)]
    pub backlight: bool,
    /// Where the datasheet says this.
    #[serde(default)]
    pub section: String,
    /// An assumption, printed in every record.
    pub note: Option<String>,
}

impl Rail {
    /// The magnitudes between which it may be set; an end that the datasheet leaves open is the setpoint.
    pub fn range_v(&self) -> (f64, f64) {
        let [a, b] = [self.min_v, self.max_v].map(|end| end.unwrap_or(self.volts).abs());
        (a.min(b), a.max(b))
    }

    /// Where the supply's over-voltage protection trips: just past the range, and never past the rating.
    pub fn trip_v(&self) -> f64 {
        (self.range_v().1 * TRIP_HEADROOM).min(self.absolute_max_v.map_or(f64::MAX, f64::abs))
    }

    /// Whether the rail of this name may be set to `volts`.
    pub fn admit(&self, name: &str, volts: f64) -> Result<(), String> {
        let (low, high) = self.range_v();
        if volts.signum() == self.volts.signum() && (low..=high).contains(&volts.abs()) {
            return Ok(());
        }
        Err(format!(
            "{volts} V is outside {name}'s range of {} to {} V",
            low.copysign(self.volts),
            high.copysign(self.volts)
        ))
    }

    /// Whether the LED string of this name may be driven at `milliamps`. It is never driven past its rated current.
    #[doc(hidden)]
    pub fn admit_current(&self, name: &str, milliamps: f64) -> Result<(), String> {
        match self.constant_ma {
            None => Err(format!(
                "{name} is driven by voltage, so its current cannot be set"
            )),
            Some(rated) if milliamps > 0.0 && milliamps <= rated => Ok(()),
            Some(rated) => Err(format!(
                "{milliamps} mA is outside {name}'s range, which is above 0 and up to {rated} mA"
            )),
        }
    }

    /// Why power must be cut, if it must.
    pub fn breach(&self, output: &Output) -> Option<String> {
        let output = Output {
            on: true,
            ..*output
        };
        self.condition(&output, Accuracy::default()).1
    }

    /// What a reading says of the rail, with the words for it unless all is well. `ammeter` is the supply's.
    pub fn condition(&self, output: &Output, ammeter: Accuracy) -> (Condition, Option<String>) {
        let milliamps = output.amps.value * 1e3;
        let volts = output.volts;
        let (mut low, high) = self.range_v();
        let inner_end = if self.volts > 0.0 {
            self.min_v
        } else {
            self.max_v
        };
        if self.constant_ma.is_some() && inner_end.is_none() {
            // Its setpoint is only a ceiling.
            low = 0.0;
        }
        let outside = || Some(format!("is at {volts:.2} V, outside {low} to {high} V"));
        if output.tripped {
            return (
                Condition::Overload,
                Some("tripped the supply's protection".to_owned()),
            );
        }
        if !output.on {
            return (Condition::Off, Some("is switched off".to_owned()));
        }
        if milliamps >= self.trip_ma * AT_LIMIT {
            return (
                Condition::Overload,
                Some(format!(
                    "draws {milliamps:.0} mA, at its limit of {} mA",
                    self.trip_ma
                )),
            );
        }
        if volts > high + VOLTMETER.margin(high) {
            return (Condition::High, outside());
        }
        if volts < low - VOLTMETER.margin(low) {
            return (Condition::Low, outside());
        }
        if let Some(set) = self.constant_ma
            && (milliamps - set).abs() > set * CURRENT_WINDOW + ammeter.margin(set / 1e3) * 1e3
        {
            let condition = if milliamps < set {
                Condition::Low
            } else {
                Condition::High
            };
            return (
                condition,
                Some(format!("takes {milliamps:.0} mA in place of {set} mA")),
            );
        }
        (Condition::Up, None)
    }

    /// The reading at which a rising rail has reached its range. Only a setpoint at the very end of the range is
    /// allowed the voltmeter's error.
    pub fn risen_v(&self) -> f64 {
        let set = self.volts.abs();
        self.range_v().0.min(set - VOLTMETER.margin(set))
    }

    /// The reading under which a rail that was switched off is down.
    pub fn down_v(&self) -> f64 {
        (self.volts.abs() * DOWN_SHARE).max(DOWN_V)
    }
}

/// One step of a power sequence.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Switch {
    /// A rail, one of `lines`, `video` or `init`.
    pub switch: String,
    /// The least time since the step before.
    #[serde(default)]
    pub after_ms: f64,
    /// The most time since the step before.
    pub within_ms: Option<f64>,
}

/// How a module is switched on and off.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Power {
    /// Enable and reset inputs; on means high.
    #[serde(default)]
    pub lines: Vec<String>,
    /// The power-up, in order.
    pub on: Vec<Switch>,
    /// The power-down, in order.
    pub off: Vec<Switch>,
    /// The least time between power-down and the next power-up.
    #[serde(default)]
    pub rest_ms: f64,
    /// Where the datasheet says this.
    #[serde(default)]
    pub section: String,
    /// An assumption, printed in every record.
    pub note: Option<String>,
}
