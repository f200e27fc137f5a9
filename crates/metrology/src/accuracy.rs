//! How far an instrument's reading may be from the truth.

use serde::{Deserialize, Serialize};

/// An accuracy as makers state it: a share of the reading, plus an offset in the reading's unit.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Accuracy {
    /// Percent of the reading.
    pub percent: f64,
    /// The offset, in the unit of the reading.
    pub plus: f64,
}

impl Accuracy {
    /// An accuracy of `percent` of the reading, plus `plus`.
    pub const fn new(percent: f64, plus: f64) -> Self {
        Self { percent, plus }
    }

    /// The most by which a reading of `value` may be wrong, either way.
    pub fn margin(self, value: f64) -> f64 {
        value.abs() * self.percent / 100.0 + self.plus
    }
}
