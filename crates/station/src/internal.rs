//! What sister crates need. Nothing here is promised to other programs.

pub use crate::fixture::Contacts;
pub use crate::log::review::{Overruling, file_review};
pub use crate::power::PowerState;
pub use crate::raw_readings::{RawReading, raw_readings};
