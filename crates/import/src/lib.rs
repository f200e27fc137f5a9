//! Files as people really save them. Each reads the same as a clean one, or is refused with the cause.

#![warn(missing_docs)]

mod number;
mod readings;
mod table;
mod waveform;

pub use readings::{MOST_READINGS_BYTES, readings};
pub use table::pairs;
pub use waveform::{MOST_WAVEFORM_BYTES, Waveform, waveform};
