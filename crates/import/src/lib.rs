//! Files as people really save them. Each reads the same as a clean one, or is refused with the cause.

#![warn(missing_docs)]

mod answers;
mod decode;
mod number;
mod pairs;
mod readings;
mod released;
mod table;
mod waveform;
mod words;

pub use answers::{Given, answers};
pub use decode::Source;
pub use pairs::pairs;
pub use readings::{Hints, Levels, MOST_READINGS_BYTES, Readings, Seen, read_units};
pub use released::{readings, waveform};
pub use waveform::{MOST_WAVEFORM_BYTES, Recording, TimeBase, Waveform, recording, seconds_in};
