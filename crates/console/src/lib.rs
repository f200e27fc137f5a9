//! A person at the bench: the engineer's commands, and the station's web page.

#![warn(missing_docs)]

mod command;
#[doc(hidden)]
pub mod internal;
mod line;
mod released;
mod reply;
mod script;
mod stepper;
mod tap;
pub mod web;

pub use released::{HELP, completions};
pub use stepper::{Refusal, Stepper};
pub use tap::Tap;
