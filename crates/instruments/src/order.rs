//! What can be asked of an instrument beyond a [`Request`]. Each is a call of its own, so that a request sends the
//! bytes that it always did, and old logs replay.

use indexmap::IndexMap;
use nitpick_metrology::Accuracy;
use nitpick_spec::Picture;
use serde::{Deserialize, Serialize};

use crate::{Fault, Reply, Request, Result, Setpoint};

/// One thing for a driver to do.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Order {
    /// Gives [`Outcome::Plain`].
    Plain(Request),
    /// Opens an instrument, puts it into a known state and reads that back. From then on its driver is strict about
    /// that state. Gives [`Outcome::Settings`].
    Commission(Wanted),
    /// Sees, before a later unit, that the state still holds. Gives [`Outcome::Settings`].
    Resume {
        /// Where a stage was left.
        at: Option<[f64; 2]>,
    },
    /// Switches off whatever in a supply could change or switch these outputs by itself, and reads that back.
    /// Send it only while they are off. Gives [`Outcome::Settings`].
    Disarm(Vec<Channel>),
    /// Fails unless every setpoint and every protection of these outputs is as given. Gives [`Outcome::Settings`].
    ReadBack(Vec<Channel>),
    /// Puts a box or a chequerboard up. Gives [`Outcome::Plain`].
    Draw(Picture),
    /// Changes a current limit alone, and reads it back. It leaves protection as it is. Gives [`Outcome::Plain`].
    #[doc(hidden)]
    SetAmps {
        /// From 1, as on the case.
        channel: u8,
        /// A magnitude.
        amps: f64,
    },
    /// Reads a relay board's eight inputs. Gives [`Outcome::Inputs`].
    #[doc(hidden)]
    ReadInputs,
    /// The voltage alone, which is quicker to read than the whole output. Gives [`Outcome::Volts`].
    ReadVolts {
        /// From 1, as on the case.
        channel: u8,
    },
}

impl Order {
    /// The request itself or, for readers that know only requests, a raw one that says what was done.
    pub fn as_request(&self) -> Request {
        let described = match self {
            Self::Plain(request) => return request.clone(),
            Self::Commission(_) => return Request::Open,
            Self::Draw(picture) => return Request::Raw(format!("(show {picture})")),
            Self::Resume { .. } => "(see that nothing has changed)",
            Self::Disarm(_) => "(switch left-over functions off)",
            Self::ReadBack(_) => "(read the settings back)",
            Self::SetAmps { .. } => "(set the current)",
            Self::ReadInputs => "(read the inputs)",
            Self::ReadVolts { .. } => "(read the voltage)",
        };
        Request::Raw(described.to_owned())
    }
}

impl From<Request> for Order {
    fn from(request: Request) -> Self {
        Self::Plain(request)
    }
}

/// The state that a station means an instrument to be in. The default is the factory's.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Wanted {
    /// A meter's calibration channel or correction factor; 0 is the maker's calibration.
    pub channel: u8,
    /// A BM-7's group of area corrections; 0 is none.
    pub area_group: u8,
    /// A CS-2000's external ND filter passes one part in this many; 0 is none.
    pub nd_filter: u8,
    /// A CS-2000 has its close-up lens on.
    pub close_up_lens: bool,
    /// By the field that a meter reports, the least luminance that it resolves there.
    pub floors: IndexMap<String, f64>,
    /// The program and its arguments, for a meter that is read through one.
    pub command: Vec<String>,
    /// The station's other serial ports, which such a program must leave alone.
    pub spared_ports: Vec<String>,
    /// A person covers the probe before it is told to zero.
    pub is_zeroed_by_hand: bool,
    /// A camera's gain, in its own unit.
    pub gain: f64,
    /// A camera's black level, if it is to be set.
    pub black_level: Option<f64>,
}

/// One output of a supply, and what it is to be set to.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Channel {
    /// From 1, as on the case.
    pub number: u8,
    /// Its voltage, its current and their trip levels.
    pub setpoint: Setpoint,
}

impl Channel {
    /// Output `number`, at `setpoint`.
    pub fn new(number: u8, setpoint: Setpoint) -> Self {
        Self { number, setpoint }
    }
}

/// What an [`Order`] gives.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Outcome {
    /// The reply to a request.
    Plain(Reply),
    /// What an instrument read back.
    Settings(Settings),
    /// A magnitude.
    Volts(f64),
    /// Whether each input is active, from the first.
    #[doc(hidden)]
    Inputs(Vec<bool>),
}

/// An instrument's state, as it read it back.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// Who it is, after [`Order::Commission`].
    pub identity: String,
    /// Each setting's name, and what it read.
    pub values: IndexMap<String, String>,
    /// The settings that were not as needed, and have been changed.
    pub changed: Vec<String>,
    /// How long its readings take to follow a change, where this variant differs from its model.
    pub settle_ms: Option<f64>,
    /// The same for the accuracy of its current reading, in amps.
    pub ammeter: Option<Accuracy>,
    /// The settings that could be neither read nor set.
    pub unknown: Vec<String>,
    /// A meter's dark reading has drifted.
    pub needs_zero: bool,
}

impl Settings {
    pub(crate) fn of(identity: String) -> Self {
        Self {
            identity,
            ..Self::default()
        }
    }

    pub(crate) fn note(&mut self, name: &str, value: impl ToString) {
        self.values.insert(name.to_owned(), value.to_string());
    }
}

impl TryFrom<Outcome> for Reply {
    type Error = Fault;

    fn try_from(outcome: Outcome) -> Result<Self> {
        match outcome {
            Outcome::Plain(reply) => Ok(reply),
            _ => Err(Fault::unsupported()),
        }
    }
}
