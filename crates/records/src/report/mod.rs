//! Self-contained, printable pages: of a unit, of a lot, and of a line's statistics.

mod colour;
mod curves;
mod defects;
mod details;
mod lot;
pub(crate) mod lots;
mod maps;
mod overview;
mod page;
mod sweeps;
pub(crate) mod unit;
mod verdict;

pub use lot::lot;
pub(crate) use overview::charts;
pub use overview::overview_in;
pub use unit::report_in;

pub use crate::released::{overview, report};
