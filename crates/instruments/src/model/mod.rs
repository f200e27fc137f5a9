//! Instruments as data. A model file says what an instrument can do, and how its family's driver speaks to it.

mod file;
mod meter;
mod pattern_box;
mod standing;
mod supply;

pub use file::{FORMAT, Model, Source, check_accuracy};
pub use meter::Meter;
pub(crate) use pattern_box::{Dialogue, Query};
#[doc(hidden)]
pub use pattern_box::{PatternBox, StoredAs};
pub use supply::{Rating, Supply};
