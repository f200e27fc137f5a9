//! A person at the bench: the engineer's commands, and the station's web page.

#![warn(missing_docs)]

mod command;
mod stepper;
pub mod web;

pub use command::{HELP, completions};
pub use stepper::{Refusal, Stepper, Tap};
