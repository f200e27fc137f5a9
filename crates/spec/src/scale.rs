//! Where a value stands among its limits, for drawing it as a bar.

use serde::Serialize;

use crate::Check;

/// Room beyond the limits, as a share of what is shown.
const MARGIN: f64 = 0.15;

/// Places along a bar, each from 0 at its left end to 1 at its right.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Scale {
    /// Where the values that pass begin.
    pub from: f64,
    /// Where they end.
    pub to: f64,
    /// The value.
    pub at: f64,
    /// The datasheet's typical value.
    pub typical: Option<f64>,
}

impl Check {
    /// `None` without a value or a limit. A bar with one limit reaches to zero, so that it shows proportions.
    pub fn scale(&self) -> Option<Scale> {
        let value = self.value.filter(|value| value.is_finite())?;
        self.min.or(self.max)?;
        let marks = [
            value,
            self.min.unwrap_or(0.0),
            self.max.unwrap_or(0.0),
            self.typical.unwrap_or(value),
        ];
        let (low, high) = nitpick_metrology::stats::range(&marks);
        let span = if high > low { high - low } else { 1.0 };
        let share = |mark: f64| ((mark - low) / span + MARGIN) / (1.0 + 2.0 * MARGIN);
        Some(Scale {
            from: self.min.map_or(0.0, share),
            to: self.max.map_or(1.0, share),
            at: share(value),
            typical: self.typical.map(share),
        })
    }
}
