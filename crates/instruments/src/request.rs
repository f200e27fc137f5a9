//! What can be asked of an instrument, and what can come back.

use std::time::Duration;

use nitpick_spec::{Capture, Climate, Output, Pattern, Reading};
use nitpick_vision::Frame;
use serde::{Deserialize, Serialize};

/// Magnitudes for one output of a supply.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Setpoint {
    pub volts: f64,
    pub amps: f64,
    pub trip_volts: f64,
    pub trip_amps: f64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Request {
    /// Identify the instrument and set it up. It changes no output.
    Open,
    /// Hand it back to its front panel.
    Close,

    // Light meters.
    Zero,
    Measure,
    MeasureFlicker,
    Raw(String),

    // Supplies and relay boards. Channels count from 1, as on the case.
    /// Set protection, then the setpoints, and read all of them back.
    Configure {
        channel: u8,
        setpoint: Setpoint,
    },
    SetVolts {
        channel: u8,
        volts: f64,
    },
    Switch {
        channel: u8,
        on: bool,
    },
    IsOn {
        channel: u8,
    },
    ReadOutput {
        channel: u8,
    },
    ReadClimate,

    // Pattern generators.
    Show(Pattern),
    Video(bool),

    /// Move a stage to machine coordinates, and wait until it is there.
    MoveTo([f64; 2]),

    /// Take one frame with a camera.
    Expose {
        milliseconds: f64,
    },

    // Oscilloscopes.
    /// Start recording `span_s`, scaled for a signal of `volts`.
    Record {
        span_s: f64,
        volts: f64,
    },
    /// Wait until the recording ends.
    Finish,
    Fetch,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Reply {
    Done,
    Text(String),
    State(bool),
    Reading(Reading),
    Output(Output),
    Climate(Climate),
    Capture(Capture),
    Frame(Frame),
}

macro_rules! replies {
    ($($variant:ident($inner:ty)),+) => {$(
        impl TryFrom<Reply> for $inner {
            type Error = Fault;

            fn try_from(reply: Reply) -> Result<Self> {
                match reply {
                    Reply::$variant(inner) => Ok(inner),
                    _ => Err(Fault::unsupported()),
                }
            }
        }
    )+};
}

replies!(
    Text(String),
    State(bool),
    Reading(Reading),
    Output(Output),
    Climate(Climate),
    Capture(Capture),
    Frame(Frame)
);

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Fault {
    #[error("gave no reply to {asked} within {:.1} s; check the cable and the line settings", .waited.as_secs_f64())]
    Silent { asked: String, waited: Duration },
    #[error(
        "cannot be reached: {0}; check its cable, its power, and the port's name and permissions"
    )]
    Lost(String),
    #[error(
        "answered {asked} with {reply:?}, which is no valid reply; check the line settings and the driver's name"
    )]
    Garbled { asked: String, reply: String },
    #[error("refused {asked}: {why}")]
    Refused { asked: String, why: String },
    /// Asking again cannot help.
    #[error("{0}")]
    Setup(String),
}

impl Fault {
    pub(crate) fn garbled(asked: &str, reply: &str) -> Self {
        Self::Garbled {
            asked: asked.to_owned(),
            reply: reply.chars().take(120).collect(),
        }
    }

    pub(crate) fn refused(asked: &str, why: impl Into<String>) -> Self {
        Self::Refused {
            asked: asked.to_owned(),
            why: why.into(),
        }
    }

    pub fn unsupported() -> Self {
        Self::Setup("cannot do that".to_owned())
    }
}

pub type Result<T> = std::result::Result<T, Fault>;

/// A finite number, whatever blanks stand around it.
pub(crate) fn number(text: &str) -> Option<f64> {
    text.trim()
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
}
