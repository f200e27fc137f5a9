//! Power: every switch of a rail, a line or the video is decided here.
//!
//! The rules are in two state machines, [`up`] and [`down`], which have no I/O and no clock. [`runner`] does what
//! they ask on a bench, for plans, step mode, signals, the guardian and recovery alike.

mod circuit;
mod down;
mod lookout;
mod proof;
#[cfg(test)]
mod properties;
mod runner;
mod sequencer;
mod setup;
mod state;
mod up;
mod watch;

pub(crate) use down::Haste;
pub(crate) use proof::prove;
pub(crate) use runner::Power;
pub use state::PowerState;
