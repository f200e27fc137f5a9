//! What passes between the fronts, the dispatcher and the slots.

use std::fmt;

use nitpick_station::internal::{Contacts, PowerState};

use super::plc::PlcRequest;
use super::state::Outcome;
use super::typed::Typed;
use crate::web::Unit;

/// The fronts that a line has, where they change its rules.
#[derive(Debug, Clone, Copy, Default)]
pub struct Setup {
    /// A PLC starts the units, and a scan only names the next.
    pub has_plc: bool,
    /// A page shows the slots.
    pub has_page: bool,
    /// The people at the page live on the virtual clock too, so it need not keep pace with the wall's for them.
    pub has_simulated_people: bool,
}

/// What a slot is to do.
#[derive(Debug)]
pub enum Task {
    /// Take this unit through the plan.
    Test(Unit),
    /// Carry out an engineer's command.
    Command(Typed),
    /// A person has seen to it that the module is off.
    TakeAsOff,
}

/// What the dispatcher wants done.
#[derive(Debug)]
pub(super) enum Order {
    Give {
        slot: usize,
        task: Task,
    },
    Abort {
        slot: usize,
        why: &'static str,
    },
    /// Tell the person at the scanner that this unit was not taken.
    TurnAway(String),
}

/// What a slot tells the dispatcher.
#[derive(Debug)]
pub enum News {
    /// Its bench is open.
    Opened,
    /// The PLC's last request of the process before this one.
    Remembered(PlcRequest),
    /// The serial of its golden sample.
    Golden(String),
    /// Why it would refuse a production unit now, if it would.
    Blocked(Option<String>),
    /// The unit waits for its fixture.
    Waiting {
        /// The id that its run will have.
        id: String,
        /// What a person must do.
        need: String,
    },
    /// The fixture's inputs have changed. `None` while they are not known.
    Contacts(Option<Contacts>),
    /// The unit's log has begun, under this id.
    Started(String),
    /// Its module's power has changed.
    Power(PowerState),
    /// The engineer's command is done, and their session goes on.
    Paused,
    /// The unit or the engineer has left it.
    Ended {
        /// `None` for an engineer who never touched the bench.
        outcome: Option<Outcome>,
        /// Why it takes no more units, if it does not.
        halt: Option<String>,
    },
    /// It has let go of its bench.
    Closed,
}

/// Why a unit or a command was given to no slot.
#[derive(Debug, Clone, PartialEq)]
pub enum Denial {
    /// The line has no slot of that number.
    NoSuchSlot,
    /// A unit or an engineer has the slot, or every slot.
    InUse,
    /// Another slot is testing a unit of that serial.
    Twice,
    /// The slot has halted, for this reason.
    Halted(String),
    /// The line is opening or closing.
    Closed,
}

impl fmt::Display for Denial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoSuchSlot => f.write_str("no such slot"),
            Self::InUse => f.write_str("the bench is in use"),
            Self::Twice => f.write_str("that serial is being tested already"),
            Self::Halted(why) => write!(f, "the slot has halted: {why}"),
            Self::Closed => f.write_str("the station is stopping"),
        }
    }
}

/// Runs that wait for one of the factory's systems.
#[derive(Debug, Clone, PartialEq, serde::Serialize)]
pub struct Backlog {
    /// Its name.
    pub system: &'static str,
    /// How many.
    pub waiting: u32,
    /// What is wrong.
    pub why: String,
}
