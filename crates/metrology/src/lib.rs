//! Pure arithmetic of display measurement: no clock and no I/O.
//!
//! Transcendental functions come from `libm` and transforms are scalar, so that a log gives the same bits on
//! every machine that replays it.

#![warn(missing_docs)]

mod accuracy;
pub mod area;
pub mod colour;
pub mod correction;
pub mod difference;
mod estimate;
pub mod gamma;
pub mod gamut;
mod observer;
pub mod process;
pub mod stats;
pub mod waveform;

pub use accuracy::{Accuracy, LowRange};
pub use estimate::{Bound, Estimate};
