//! What a command can ask for, beyond the [`Step`](crate::Step)s.

use nitpick_spec::profile::Reported;

use nitpick_spec::{Pattern, Picture, Place};

/// One such thing.
#[derive(Debug, Clone, PartialEq)]
pub enum Action {
    /// Drive the LED string of this name at so many milliamps.
    SetCurrent(String, f64),
    /// Have the board set the backlight to a percentage or, with `None`, back to its own level.
    Backlight(Option<u8>),
    /// Read every rail.
    ReadRails,
    /// Put a question of yes or no to the operator.
    Ask(String),
    /// Ask the operator for a number.
    Enter(String),
    /// Give a value of a step of the user's own.
    Report(String, Reported),
    /// One after the other.
    Sweeps(Vec<Sweep>),
}

impl Action {
    /// What a screen and the log call it.
    pub fn name(&self) -> String {
        match self {
            Self::SetCurrent(name, milliamps) => format!("set {name} to {milliamps} mA"),
            Self::Backlight(Some(percent)) => format!("set the backlight to {percent} %"),
            Self::Backlight(None) => "put the backlight back".to_owned(),
            Self::ReadRails => "rails".to_owned(),
            Self::Ask(text) | Self::Enter(text) => format!("ask {text}"),
            Self::Report(name, _) => format!("report {name}"),
            Self::Sweeps(sweeps) => {
                let names = Vec::from_iter(sweeps.iter().map(|sweep| sweep.name.as_str()));
                format!("sweep {}", names.join(", "))
            }
        }
    }
}

/// The state of the bench for one reading.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Setting {
    Pattern(Pattern),
    Volts(String, f64),
    Milliamps(String, f64),
    Backlight(u8),
    Point(Place),
    /// Degrees toward the right, and toward the top.
    Tilt([f64; 2]),
    /// Seconds from the start of the sweep.
    Time(f64),
}

/// Readings at one value after another.
#[derive(Debug, Clone, PartialEq)]
pub struct Sweep {
    /// What is varied.
    pub(crate) name: String,
    /// Of the table's first column.
    pub(crate) heading: String,
    /// What is shown meanwhile, where the command says.
    pub(crate) picture: Option<Picture>,
    pub(crate) settings: Vec<(f64, Setting)>,
}
