//! How far an instrument's reading may be from the truth.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// An accuracy as makers state it: a share of the reading, plus an offset in the reading's unit.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Accuracy {
    /// Percent of the reading.
    pub percent: f64,
    /// The offset, in the unit of the reading.
    #[serde(default)]
    pub plus: f64,
    /// Another accuracy, for small readings.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub low_range: Option<LowRange>,
}

/// The accuracy of an instrument's readings under some level.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct LowRange {
    /// That level, in the unit of the reading.
    pub under: f64,
    /// Percent of the reading.
    pub percent: f64,
    /// The offset.
    #[serde(default)]
    pub plus: f64,
}

impl Accuracy {
    /// An accuracy of `percent` of the reading, plus `plus`.
    pub const fn new(percent: f64, plus: f64) -> Self {
        Self {
            percent,
            plus,
            low_range: None,
        }
    }

    /// The most by which a reading of `value` may be wrong, either way.
    pub fn margin(self, value: f64) -> f64 {
        match self.low_range {
            Some(low) if value.abs() < low.under => Self::new(low.percent, low.plus).margin(value),
            _ => value.abs() * self.percent / 100.0 + self.plus,
        }
    }

    /// Whether no figure is negative, no share is over a half and no offset over `most_plus`.
    pub fn is_plausible(self, most_plus: f64) -> bool {
        let holds =
            |percent, plus| (0.0..=50.0).contains(&percent) && (0.0..=most_plus).contains(&plus);
        holds(self.percent, self.plus)
            && self
                .low_range
                .is_none_or(|low| low.under > 0.0 && holds(low.percent, low.plus))
    }
}
