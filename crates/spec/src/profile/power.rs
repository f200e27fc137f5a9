//! Rails and the order in which they switch.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Output;

/// The step of a power sequence that starts or stops the picture.
pub const VIDEO: &str = "video";
/// The step that sends the initialisation code.
pub const INIT: &str = "init";

/// Negative rails carry their sign in every voltage.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Rail {
    /// The setpoint or, for a constant-current rail, the most that the supply may rise to.
    pub volts: f64,
    pub min_v: Option<f64>,
    pub max_v: Option<f64>,
    /// The absolute maximum rating. Without one, nothing past the operating range is ever set.
    pub absolute_max_v: Option<f64>,
    /// Makes this a constant-current rail.
    pub constant_ma: Option<f64>,
    pub typical_ma: Option<f64>,
    /// The datasheet's limit on the current, on white.
    pub max_ma: Option<f64>,
    /// Power is cut at this current. It protects the module and is no datasheet limit.
    pub trip_ma: f64,
    /// This rail feeds the backlight.
    #[serde(default)]
    pub backlight: bool,
    #[serde(default)]
    pub section: String,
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
        (self.range_v().1 * 1.05).min(self.absolute_max_v.map_or(f64::MAX, f64::abs))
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

    /// Why power must be cut, if it must.
    pub fn breach(&self, output: &Output) -> Option<String> {
        let (milliamps, volts) = (output.amps.value * 1e3, output.volts);
        let (low, high) = self.range_v();
        // A supply reads its own output to a percent or so, which must not trip a rail set at the end of its range.
        let is_in_range = volts >= low * 0.98 - 0.02 && volts <= high * 1.02 + 0.02;
        match self.constant_ma {
            _ if output.tripped => Some("tripped the supply's protection".to_owned()),
            _ if milliamps >= self.trip_ma * 0.98 => Some(format!(
                "draws {milliamps:.0} mA, at its limit of {} mA",
                self.trip_ma
            )),
            _ if !is_in_range => Some(format!("is at {volts:.2} V, outside {low} to {high} V")),
            Some(set) if (milliamps / set - 1.0).abs() > 0.1 => {
                Some(format!("takes {milliamps:.0} mA in place of {set} mA"))
            }
            _ => None,
        }
    }
}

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

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Power {
    /// Enable and reset inputs; on means high.
    #[serde(default)]
    pub lines: Vec<String>,
    pub on: Vec<Switch>,
    pub off: Vec<Switch>,
    /// The least time between power-down and the next power-up.
    #[serde(default)]
    pub rest_ms: f64,
    #[serde(default)]
    pub section: String,
    pub note: Option<String>,
}
