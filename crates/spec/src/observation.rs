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
    pub xy: Option<Xy>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fma_percent: Option<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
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
    pub volts: f64,
    pub amps: Estimate,
    pub on: bool,
    /// Over-voltage or over-current protection has switched it off.
    pub tripped: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Climate {
    pub celsius: f64,
    pub humidity_percent: f64,
}

/// A photodiode's signal as the scope's 8-bit codes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Capture {
    pub interval_s: f64,
    pub volts_per_code: f64,
    pub zero_code: f64,
    #[serde(with = "hex")]
    pub codes: Vec<u8>,
}

impl Capture {
    pub fn trace(&self) -> Trace {
        let volts = |&code: &u8| (f64::from(code) - self.zero_code) * self.volts_per_code;
        Trace {
            interval_s: self.interval_s,
            samples: self.codes.iter().map(volts).collect(),
        }
    }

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
    AfterBurn,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum WarmedBy {
    DatasheetTime,
    FixedTime,
    StableReading,
    /// The time allowed ran out while the reading still drifted.
    TimeLimit,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct WarmUp {
    pub seconds: f64,
    pub ended_by: WarmedBy,
}

/// One step of a power sequence as achieved, beside the datasheet's window.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Switched {
    pub name: String,
    pub on: bool,
    /// Since the step before was done: a rail read in range or down, or anything else acknowledged.
    pub delay_ms: f64,
    pub min_ms: f64,
    pub max_ms: Option<f64>,
}

impl Switched {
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
    Aborted(String),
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

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Observation {
    Instrument {
        device: String,
        identity: String,
    },
    Climate(Climate),
    Switched(Switched),
    WarmUp(WarmUp),
    Light {
        pattern: Pattern,
        place: Place,
        purpose: Purpose,
        reading: Reading,
    },
    Rail {
        name: String,
        output: Output,
    },
    /// The photodiode while the picture changed to white (`rising`) or to black.
    Edge {
        rising: bool,
        capture: Capture,
    },
    /// The photodiode on the flicker pattern (`lit`), or on black for its offset.
    Steady {
        lit: bool,
        capture: Capture,
    },
    /// One trial of VCOM tuning.
    Vcom {
        volts: f64,
        fma_percent: f64,
    },
    /// One rail in one display mode.
    Draw {
        mode: String,
        name: String,
        output: Output,
    },
    /// The bare backlight's luminance, as the operator entered it.
    Backlight(f64),
    Answer {
        id: String,
        meets: bool,
    },
    Inspection(crate::Inspection),
    /// The frames that were kept, in the folder `frames` beside the log.
    Frames(crate::Manifest),
    /// Something that a person should know, and that changes no verdict.
    Warning(String),
    /// The run departed from its plan by hand, so it cannot pass.
    Deviation(String),
    Stopped(Stop),
    /// Power-down ran. These could not be confirmed off.
    PoweredDown {
        unconfirmed: Vec<String>,
    },
}
