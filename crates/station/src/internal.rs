//! What sister crates need. Nothing here is promised to other programs.

pub use crate::power::PowerState;
