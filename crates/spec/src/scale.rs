//! Where a value stands among its limits, for drawing it as a bar.

use serde::Serialize;

use crate::{Check, CheckVerdict};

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
    /// Whether the datasheet gives it a limit or a typical value.
    pub fn is_specified(&self) -> bool {
        self.verdict != CheckVerdict::Info || self.min.or(self.max).or(self.typical).is_some()
    }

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

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_value_is_drawn_on_the_bar_and_inside_the_zone_just_when_it_is_within_its_limits() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let [value, low, width] = [(); 3].map(|()| f64::from(random.i8(-5..6)));
            let (min, max) = (
                random.bool().then_some(low),
                random.bool().then_some(low + width.abs()),
            );
            let check: Check = serde_json::from_value(json!({"id": "a", "unit": "", "verdict": "pass", "value": value, "min": min, "max": max})).unwrap();
            let Some(scale) = check.scale() else {
                assert_eq!((min, max), (None, None));
                continue;
            };
            let is_within =
                min.is_none_or(|min| value >= min) && max.is_none_or(|max| value <= max);
            assert_eq!(
                (scale.from..=scale.to).contains(&scale.at),
                is_within,
                "{check:?}"
            );
            assert!((0.0..=1.0).contains(&scale.at), "{check:?}");
        }
    }
}
