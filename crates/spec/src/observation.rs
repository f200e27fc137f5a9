//! What was seen on the bench. Observations hold no verdicts.

use nitpick_metrology::Estimate;
use nitpick_metrology::colour::{Spectrum, Xy, Xyz};
use nitpick_metrology::waveform::Trace;
use serde::{Deserialize, Serialize};

use crate::{Pattern, Place};

/// One reading of a light meter. What the meter could not give is `None`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Reading {
    /// In cd/m².
    pub luminance: Option<Estimate>,
    /// Its chromaticity.
    pub xy: Option<Xy>,
    /// Flicker by the contrast method, from a meter that measures it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fma_percent: Option<f64>,
    /// What the meter said beside its values.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// From a spectroradiometer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub spectrum: Option<Spectrum>,
    /// What the meter said, where a correction matrix has changed it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub raw: Option<Xyz>,
}

impl Reading {
    /// `None` for a bound, or without a chromaticity.
    pub fn xyz(&self) -> Option<Xyz> {
        Some(
            self.xy?.with_luminance(
                self.luminance
                    .filter(|luminance| luminance.bound.is_none())?
                    .value,
            ),
        )
    }

    /// Through a correction matrix. A reading with no colour is left as it is.
    pub fn corrected(self, matrix: &nitpick_metrology::correction::Matrix) -> Self {
        let Some(raw) = self.xyz() else { return self };
        let xyz = nitpick_metrology::correction::apply(matrix, raw);
        Self {
            luminance: Some(Estimate::exact(xyz.y)),
            xy: xyz.xy(),
            raw: Some(raw),
            ..self
        }
    }
    /// Under a meter's floor the luminance is only a bound and the chromaticity is noise.
    pub fn floored(self, floor: f64) -> Self {
        match self.luminance {
            Some(luminance) if luminance.value < floor => Self {
                luminance: Some(Estimate::at_most(floor)),
                xy: None,
                ..self
            },
            _ => self,
        }
    }
}

/// What a supply reports of one output, as magnitudes.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Output {
    /// As measured.
    pub volts: f64,
    /// A bound where it is under the supply's resolution.
    pub amps: Estimate,
    /// The output is switched on.
    pub on: bool,
    /// Over-voltage or over-current protection has switched it off.
    pub tripped: bool,
}

/// The room.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Climate {
    /// Its temperature.
    pub celsius: f64,
    /// Its relative humidity.
    pub humidity_percent: f64,
}

/// A photodiode's signal as the scope's 8-bit codes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Capture {
    /// From one code to the next.
    pub interval_s: f64,
    /// The scope's scale.
    pub volts_per_code: f64,
    /// The code of 0 V.
    pub zero_code: f64,
    /// The samples.
    #[serde(with = "hex")]
    pub codes: Vec<u8>,
}

impl Capture {
    /// In volts.
    pub fn trace(&self) -> Trace {
        let volts = |&code: &u8| (f64::from(code) - self.zero_code) * self.volts_per_code;
        Trace {
            interval_s: self.interval_s,
            samples: self.codes.iter().map(volts).collect(),
        }
    }

    /// Whether more than a two-hundredth of it is off the scale.
    pub fn is_clipped(&self) -> bool {
        self.codes
            .iter()
            .filter(|&&code| code == 0 || code == 255)
            .count()
            * 200
            > self.codes.len()
    }
}

/// Why a reading was taken.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Purpose {
    /// To be held against the limits.
    #[default]
    Judged,
    /// Watching the module warm up, or an engineer's live reading.
    Watched,
    /// It may be of the previous pattern, and was taken again.
    Stale,
    /// For its flicker only.
    Flicker,
    /// On grey, before and after the pattern that provokes an afterimage.
    BeforeBurn,
    /// The second of those two.
    AfterBurn,
}

/// What ended a warm-up.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum WarmedBy {
    /// The datasheet's time had passed.
    DatasheetTime,
    /// The plan's fixed time had passed.
    FixedTime,
    /// White had stopped drifting.
    StableReading,
    /// The time allowed ran out while the reading still drifted.
    TimeLimit,
}

/// How a module was warmed up.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct WarmUp {
    /// For how long.
    pub seconds: f64,
    /// What ended it.
    pub ended_by: WarmedBy,
}

/// One step of a power sequence as achieved, beside the datasheet's window.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Switched {
    /// A rail, a line, `video` or `init`.
    pub name: String,
    /// Whether it went on.
    pub on: bool,
    /// Since the step before was done: a rail read in range or down, or anything else acknowledged.
    pub delay_ms: f64,
    /// The least delay that the datasheet allows.
    pub min_ms: f64,
    /// The most, if it sets one.
    pub max_ms: Option<f64>,
}

impl Switched {
    /// Whether the delay was one that the datasheet allows.
    pub fn is_in_window(&self) -> bool {
        self.delay_ms >= self.min_ms && self.max_ms.is_none_or(|max| self.delay_ms <= max)
    }
}

/// Why a run ended before its plan did.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Stop {
    /// The module drew too much or pulled a rail out of range.
    Protection(String),
    /// A person or a signal stopped it.
    Aborted(String),
    /// The station failed.
    Error(String),
    /// Nothing broke, and nothing can be concluded: the room is too warm, or the log breaks off.
    Incomplete(String),
}

impl std::fmt::Display for Stop {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (Self::Protection(why) | Self::Aborted(why) | Self::Error(why) | Self::Incomplete(why)) =
            self;
        f.write_str(why)
    }
}

/// One thing that was seen, or that happened, in a run.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Observation {
    /// An instrument said who it is.
    Instrument {
        /// Its key in the station file.
        device: String,
        /// What it said.
        identity: String,
    },
    /// The room was read.
    Climate(Climate),
    /// A step of a power sequence was taken.
    Switched(Switched),
    /// The warm-up ended.
    WarmUp(WarmUp),
    /// A light meter was read.
    Light {
        /// What was on the module.
        pattern: Pattern,
        /// Where the meter looked.
        place: Place,
        /// Why.
        purpose: Purpose,
        /// What it read.
        reading: Reading,
    },
    /// A rail was read on white.
    Rail {
        /// The rail.
        name: String,
        /// What its supply read.
        output: Output,
    },
    /// The photodiode while the picture changed to white (`rising`) or to black.
    Edge {
        /// The picture changed to white.
        rising: bool,
        /// What the scope recorded.
        capture: Capture,
    },
    /// The photodiode on the flicker pattern (`lit`), or on black for its offset.
    Steady {
        /// The flicker pattern was up.
        lit: bool,
        /// What the scope recorded.
        capture: Capture,
    },
    /// One trial of VCOM tuning.
    Vcom {
        /// The setpoint.
        volts: f64,
        /// The flicker there.
        fma_percent: f64,
    },
    /// One rail in one display mode.
    Draw {
        /// Its name under `[modes]`.
        mode: String,
        /// The rail.
        name: String,
        /// What its supply read.
        output: Output,
    },
    /// The bare backlight's luminance, as the operator entered it.
    Backlight(f64),
    /// The operator judged an item of the checklist.
    Answer {
        /// The item.
        id: String,
        /// Whether the module meets it.
        meets: bool,
    },
    /// The camera's frames were analysed.
    Inspection(crate::Inspection),
    /// The frames that were kept, in the folder `frames` beside the log.
    Frames(crate::Manifest),
    /// Something that a person should know, and that changes no verdict.
    Warning(String),
    /// The run departed from its plan by hand, so it cannot pass.
    Deviation(String),
    /// The run ended before its plan did.
    Stopped(Stop),
    /// Power-down ran. These could not be confirmed off.
    PoweredDown {
        /// The names of rails and lines.
        unconfirmed: Vec<String>,
    },
}
