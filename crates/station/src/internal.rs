//! What sister crates need. Nothing here is promised to other programs.

pub use crate::power::PowerState;
pub use crate::raw_readings::{RawReading, raw_readings};
