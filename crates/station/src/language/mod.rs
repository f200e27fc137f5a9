//! The commands that act on the bench. A terminal, the page, `step --machine` and a step of the user's own all speak
//! them: [`parse`] makes a job of a line, and doing that job gives a [`Finding`].

mod finding;
mod parse;
mod sweep;
mod words;

pub use finding::{Drawn, Finding, Seen, as_json};
pub use parse::{BENCH_COMMANDS, misuse, parse, split};

pub use sweep::sweep_names;
