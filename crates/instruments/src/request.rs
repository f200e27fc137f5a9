//! What can be asked of an instrument, and what can come back.

use std::time::Duration;

use nitpick_spec::{Capture, Climate, Output, Pattern, Reading};
use nitpick_vision::Frame;
use serde::{Deserialize, Serialize};

/// Magnitudes for one output of a supply.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Setpoint {
    /// The voltage.
    pub volts: f64,
    /// The current limit.
    pub amps: f64,
    /// Where over-voltage protection trips.
    pub trip_volts: f64,
    /// Where over-current protection trips.
    pub trip_amps: f64,
}

/// One thing for an instrument to do. Any others are [`Order`](crate::Order)s.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Request {
    /// Identify the instrument and set it up. It changes no output.
    Open,
    /// Hand it back to its front panel.
    Close,

    // Light meters.
    /// Take a dark reading.
    Zero,
    /// Read luminance and colour.
    Measure,
    /// Read flicker by the contrast method.
    MeasureFlicker,
    /// Send this as it is.
    Raw(String),

    // Supplies and relay boards. Channels count from 1, as on the case.
    /// Set protection, then the setpoints, and read all of them back.
    Configure {
        /// The output.
        channel: u8,
        /// What it is set to.
        setpoint: Setpoint,
    },
    /// Change a voltage alone, and read it back.
    SetVolts {
        /// The output.
        channel: u8,
        /// A magnitude.
        volts: f64,
    },
    /// Switch an output or a relay.
    Switch {
        /// Which.
        channel: u8,
        /// Which way.
        on: bool,
    },
    /// Ask whether an output or a relay is on.
    IsOn {
        /// Which.
        channel: u8,
    },
    /// Read an output's volts, amps and state.
    ReadOutput {
        /// Which.
        channel: u8,
    },
    /// Read the room's temperature and humidity.
    ReadClimate,

    // Pattern generators.
    /// Put a pattern up.
    Show(Pattern),
    /// Start or stop the signal.
    Video(bool),

    /// Move a stage to machine coordinates, and wait until it is there.
    MoveTo([f64; 2]),

    /// Take one frame with a camera.
    Expose {
        /// For how long.
        milliseconds: f64,
    },

    // Oscilloscopes.
    /// Start recording `span_s`, scaled for a signal of `volts`.
    Record {
        /// For how long.
        span_s: f64,
        /// The highest signal that is expected.
        volts: f64,
    },
    /// Wait until the recording ends.
    Finish,
    /// Read the recording out.
    Fetch,
}

/// What a [`Request`] gives.
#[derive(Debug, Clone, PartialEq)]
pub enum Reply {
    /// Nothing but success.
    Done,
    /// An identity, or a raw reply.
    Text(String),
    /// Whether something is on.
    State(bool),
    /// From a light meter.
    Reading(Reading),
    /// From a supply.
    Output(Output),
    /// From a thermometer.
    Climate(Climate),
    /// From a scope.
    Capture(Capture),
    /// From a camera.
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

/// Why an attempt failed. Its text follows the instrument's name.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Fault {
    /// No reply came.
    #[error("gave no reply to {asked} within {:.1} s; check the cable and the line settings", .waited.as_secs_f64())]
    Silent {
        /// What was sent.
        asked: String,
        /// For how long.
        waited: Duration,
    },
    /// The link failed, for this reason.
    #[error(
        "cannot be reached: {0}; check its cable, its power, and the port's name and permissions"
    )]
    Lost(String),
    /// What came is no valid reply.
    #[error(
        "answered {asked} with {reply:?}, which is no valid reply; check the line settings and the driver's name"
    )]
    Garbled {
        /// What was sent.
        asked: String,
        /// The start of what came.
        reply: String,
    },
    /// It understood, and would not or did not do it.
    #[error("refused {asked}: {why}")]
    Refused {
        /// What was sent.
        asked: String,
        /// What it said, or read back.
        why: String,
    },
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

    /// For a request that is not for this kind of instrument.
    pub fn unsupported() -> Self {
        Self::Setup("cannot do that".to_owned())
    }
}

/// What one attempt gives.
pub type Result<T> = std::result::Result<T, Fault>;

/// A finite number, whatever blanks stand around it.
pub(crate) fn number(text: &str) -> Option<f64> {
    text.trim()
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
}
