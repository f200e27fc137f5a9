//! Instruments as data. A model file says what an instrument can do, and how its family's driver speaks to it.

mod file;
mod meter;
mod standing;
mod supply;

pub use file::{FORMAT, Model, Source, check_accuracy};
pub use meter::Meter;
pub use supply::{Rating, Supply};
