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

    /// Whether its value lies within its limits, whatever its verdict.
    fn is_inside(&self) -> bool {
        self.value.is_some_and(|value| {
            let is_over = self
                .min
                .is_none_or(|min| value > min || value == min && !self.min_exclusive);
            is_over
                && self
                    .max
                    .is_none_or(|max| value < max || value == max && !self.max_exclusive)
        })
    }

    /// The station can give only a bound for it, and has waived it.
    fn is_waived(&self) -> bool {
        self.verdict == CheckVerdict::Info && self.class.is_some()
    }

    /// The limit, as it stands beside the verdict. A count may be allowed, and yet break another part of its rule.
    #[doc(hidden)]
    pub fn limit_shown(&self) -> String {
        if self.is_waived() {
            format!("{}, waived", self.limit_text())
        } else if self.verdict == CheckVerdict::Fail && self.is_inside() && !self.defects.is_empty()
        {
            "by rule".to_owned()
        } else {
            self.limit_text()
        }
    }

    /// `None` without a value or a limit, and where the value's place is not what decided the verdict.
    /// A bar with one limit reaches to zero, so that it shows proportions.
    pub fn scale(&self) -> Option<Scale> {
        let value = self.value.filter(|value| value.is_finite())?;
        self.min.or(self.max)?;
        let agrees = match self.verdict {
            CheckVerdict::Pass => self.is_inside(),
            CheckVerdict::Fail => !self.is_inside(),
            CheckVerdict::Incomplete => false,
            CheckVerdict::Info => !self.is_waived() && self.bound.is_none(),
        };
        if !agrees {
            return None;
        }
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
            let passes = random.bool();
            let verdict = if passes { "pass" } else { "fail" };
            let check: Check = serde_json::from_value(json!({"id": "a", "unit": "", "verdict": verdict, "value": value, "min": min, "max": max})).unwrap();
            let is_within =
                min.is_none_or(|min| value >= min) && max.is_none_or(|max| value <= max);
            assert_eq!(
                check.scale().is_some(),
                min.or(max).is_some() && passes == is_within
            );
            let Some(scale) = check.scale() else {
                continue;
            };
            assert_eq!(
                (scale.from..=scale.to).contains(&scale.at),
                is_within,
                "{check:?}"
            );
            assert!((0.0..=1.0).contains(&scale.at), "{check:?}");
        }
    }
}
