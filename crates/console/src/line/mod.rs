//! Which unit goes to which slot, and the one state of each slot.
//!
//! The rules are in the [`Dispatcher`], which has no I/O and no clock. A list, a scanner, the PLC and the page all
//! ask it through the [`Line`], and show what it holds.

mod dispatcher;
mod events;
mod label;
mod placing;
mod plc;
mod shell;
mod state;
#[cfg(test)]
mod tests;
mod typed;
pub(crate) mod unit;

pub use dispatcher::Dispatcher;
pub use events::{Backlog, Denial, News, Setup, Task};
pub(crate) use label::Label;
pub use plc::{Bin, PlcRequest};
pub use shell::{Line, Post};
pub use state::{Occupant, Outcome, Phase, SlotState};
pub use typed::Typed;
