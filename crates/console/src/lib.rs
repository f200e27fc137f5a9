//! A person at the bench: the engineer's commands, and the station's web page.

#![warn(missing_docs)]

mod command;
#[doc(hidden)]
pub mod internal;
mod line;
mod released;
mod stepper;
pub mod web;

pub use command::HELP;
pub use released::completions;
pub use stepper::{Refusal, Stepper, Tap};
