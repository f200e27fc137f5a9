//! What a command gives.

use indexmap::IndexMap;
use nitpick_spec::{Listing, Output, Picture, Place, Profile, Reading};
use serde::Serialize;
use serde_json::{Value, json};

/// The result of one job. In JSON its fields stand beside `ok`.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Finding {
    /// It was done, and there is no more to say.
    Nothing,
    /// Of `measure`.
    Light(Seen),
    /// Of `rails`.
    Rails {
        /// By name.
        rails: IndexMap<String, Drawn>,
    },
    /// Of `sweep`.
    Tables {
        /// By the names that they have in the record.
        tables: IndexMap<String, Listing>,
    },
    /// Of `capture frame`.
    Frame {
        /// Its path.
        file: String,
    },
    /// Of `raw`.
    Raw {
        /// What the meter said.
        reply: String,
    },
    /// Of `ask`.
    Answer {
        /// Whether the operator said yes.
        answer: bool,
    },
    /// Of `enter`.
    Number {
        /// What the operator typed.
        number: f64,
    },
}

/// One reading of light. What the meter could not give is `None`.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Seen {
    /// What was on the module.
    pub pattern: Picture,
    /// From 1, where the probe was on a numbered point.
    pub point: Option<usize>,
    /// From the left.
    pub x_mm: f64,
    /// From the top.
    pub y_mm: f64,
    /// In cd/m².
    pub luminance: Option<f64>,
    /// The light was under the meter's range, so the luminance is only the most that it can be.
    pub under_range: bool,
    /// Its chromaticity.
    pub x: Option<f64>,
    /// Its chromaticity.
    pub y: Option<f64>,
}

impl Seen {
    /// A reading of a module of this profile.
    pub fn new(profile: &Profile, pattern: Picture, place: Place, reading: &Reading) -> Self {
        let upright = Place::new(place.x, place.y);
        let point = profile.points().iter().position(|point| point.is(upright));
        let micrometres = |mm: f64| (mm * 1e3).round() / 1e3;
        Self {
            pattern,
            point: point.map(|index| index + 1),
            x_mm: micrometres(place.x * profile.panel.width_mm),
            y_mm: micrometres(place.y * profile.panel.height_mm),
            luminance: reading.luminance.map(|luminance| luminance.value),
            under_range: reading
                .luminance
                .is_some_and(|luminance| luminance.bound.is_some()),
            x: reading.xy.map(|xy| xy.x),
            y: reading.xy.map(|xy| xy.y),
        }
    }
}

/// What a rail's supply reads, as magnitudes.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Drawn {
    /// Its voltage.
    pub volts: f64,
    /// Its current.
    pub milliamps: f64,
    /// The current is under what the supply resolves, so that figure is only the most that it can be.
    pub under_range: bool,
}

impl From<Output> for Drawn {
    fn from(output: Output) -> Self {
        Self {
            volts: output.volts,
            milliamps: (output.amps.value * 1e9).round() / 1e6,
            under_range: output.amps.bound.is_some(),
        }
    }
}

/// The one line that a program gets for a command.
pub fn as_json(outcome: Result<&impl Serialize, &str>) -> Value {
    match outcome {
        Ok(result) => {
            let mut reply = json!(result);
            reply["ok"] = true.into();
            reply
        }
        Err(why) => json!({"ok": false, "error": why}),
    }
}
