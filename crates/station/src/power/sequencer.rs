//! How a power-up or a power-down talks to whatever runs it.

use std::time::Duration;

use indexmap::IndexMap;
use nitpick_spec::profile::Switch;
use nitpick_spec::{Observation, Output, Ramp, Stop, Switched};

use super::circuit::as_millis;

/// Between two readings of a rail that is rising or falling.
pub(super) const POLL: Duration = Duration::from_millis(10);
/// Rails that are up are read this often. The supplies' own protection acts at once; this finds out that it has, and
/// catches what it cannot.
pub(super) const WATCH: Duration = Duration::from_millis(500);
/// No such reading starts this shortly before a step that has a window.
pub(super) const CLEARANCE: Duration = Duration::from_millis(100);

/// Poll it, do what it asks, and hand it the event. Times count from any one moment.
pub(super) trait Sequencer {
    fn poll(&mut self, now: Duration) -> Action;
    /// What came of the last action, other than a wait.
    fn handle(&mut self, now: Duration, event: Event);
    /// What belongs in the log, since this was last called.
    fn take_notes(&mut self) -> Vec<Note>;
}

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Action {
    /// A rail, a line, the video or the initialisation code. Gives [`Event::Switched`].
    Switch {
        name: String,
        on: bool,
    },
    /// Gives [`Event::Read`].
    Read(String),
    /// Gives [`Event::Volts`].
    ReadVolts(String),
    /// Asks every output and relay whether it is on. Gives [`Event::NotOff`].
    Audit,
    WaitUntil(Duration),
    Done,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Event {
    Switched,
    Read(Output),
    Volts(f64),
    /// Those that are on, or did not answer.
    NotOff(Vec<String>),
    Failed(Stop),
}

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Note {
    Seen(Observation),
    Ramp(Ramp),
}

impl Note {
    /// `delay` is `None` for a sequence's first step, which has no step before it.
    pub fn switched(step: &Switch, on: bool, delay: Option<Duration>) -> Self {
        Self::Seen(Observation::Switched(Switched {
            name: step.switch.clone(),
            on,
            delay_ms: delay.map_or(step.after_ms, as_millis),
            min_ms: step.after_ms,
            max_ms: step.within_ms,
        }))
    }

    pub fn warning(text: String) -> Self {
        Self::Seen(Observation::Warning(text))
    }
}

/// What is known of a rail that may have a voltage on it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Level {
    /// It was switched on, or could not be read. Its readings may yet be from before that.
    Unsure,
    /// It has read as up.
    Up,
}

/// A rail that is not here is down.
pub(super) type Levels = IndexMap<String, Level>;
