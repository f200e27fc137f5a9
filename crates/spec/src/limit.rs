//! A limit, and whether a value meets it.

use nitpick_metrology::{Bound, Estimate};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{CheckVerdict, named_enum};

named_enum! {
    /// How grave a failure is; lots are accepted class by class.
    #[derive(Default)]
    pub enum Class {
        /// It makes the module unsafe.
        Critical = "critical",
        /// It makes the module unfit for use.
        #[default]
        Major = "major",
        /// It is a blemish.
        Minor = "minor",
    }
}

/// What a datasheet asks of one value.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Limit {
    /// The least value that passes.
    pub min: Option<f64>,
    /// The greatest value that passes.
    pub max: Option<f64>,
    /// The value must be greater than this.
    pub above: Option<f64>,
    /// The value must be less than this.
    pub below: Option<f64>,
    /// Reported with the deviation from it; never a limit.
    pub typical: Option<f64>,
    /// Where the datasheet says so.
    pub section: String,
    /// How a failure counts against a lot.
    pub class: Class,
    /// An assumption, printed in every record.
    pub note: Option<String>,
}

/// Whether `a <= b`, where binary rounding may have pushed equal decimals apart.
pub(crate) fn at_most(a: f64, b: f64) -> bool {
    a <= b + 1e-12 * a.abs().max(b.abs())
}

impl Limit {
    /// The stricter of `min` and `above`.
    pub fn lower(&self) -> Option<f64> {
        [self.min, self.above]
            .into_iter()
            .flatten()
            .reduce(f64::max)
    }

    /// The stricter of `max` and `below`.
    pub fn upper(&self) -> Option<f64> {
        [self.max, self.below]
            .into_iter()
            .flatten()
            .reduce(f64::min)
    }

    /// Whether any value could fail it.
    pub fn binds(&self) -> bool {
        self.lower().or(self.upper()).is_some()
    }

    /// A bound passes or fails only where the bound itself proves it.
    pub fn judge(&self, found: Estimate) -> CheckVerdict {
        let value = found.value;
        let is_low = self.min.is_some_and(|min| !at_most(min, value))
            || self.above.is_some_and(|a| at_most(value, a));
        let is_high = self.max.is_some_and(|max| !at_most(value, max))
            || self.below.is_some_and(|b| at_most(b, value));
        let (fails, is_open) = match found.bound {
            None => (is_low || is_high, false),
            Some(Bound::AtLeast) => (is_high, is_low || self.upper().is_some()),
            Some(Bound::AtMost) => (is_low, is_high || self.lower().is_some()),
        };
        match () {
            () if !value.is_finite() => CheckVerdict::Incomplete,
            () if !self.binds() => CheckVerdict::Info,
            () if fails => CheckVerdict::Fail,
            () if is_open => CheckVerdict::Incomplete,
            () => CheckVerdict::Pass,
        }
    }

    /// The guard band is a share of the window's width or, with one end only, of that end.
    pub(crate) fn is_marginal(&self, value: f64, guard_percent: f64) -> bool {
        let ends = [self.lower(), self.upper()];
        let scale = |end: f64| {
            ends[0]
                .zip(ends[1])
                .map_or(end.abs(), |(low, high)| high - low)
        };
        ends.into_iter()
            .flatten()
            .any(|end| (value - end).abs() < scale(end) * guard_percent / 100.0)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::CheckVerdict::{Fail, Incomplete, Info, Pass};

    #[test]
    fn a_value_on_the_limit_meets_an_inclusive_one_only() {
        let on_it = Estimate::exact(0.1 + 0.2);
        assert_eq!(
            Limit {
                max: Some(0.3),
                ..Limit::default()
            }
            .judge(on_it),
            Pass
        );
        assert_eq!(
            Limit {
                below: Some(0.3),
                ..Limit::default()
            }
            .judge(on_it),
            Fail
        );
        assert_eq!(
            Limit {
                above: Some(0.3),
                ..Limit::default()
            }
            .judge(on_it),
            Fail
        );
        assert_eq!(
            Limit {
                max: Some(0.299_999_999),
                ..Limit::default()
            }
            .judge(on_it),
            Fail
        );
        assert_eq!(
            Limit {
                typical: Some(9.0),
                ..Limit::default()
            }
            .judge(on_it),
            Info
        );
    }

    #[test]
    fn what_is_not_a_number_never_passes() {
        for value in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
            assert_eq!(
                Limit {
                    min: Some(1.0),
                    ..Limit::default()
                }
                .judge(Estimate::exact(value)),
                Incomplete
            );
            assert_eq!(
                Limit {
                    max: Some(1.0),
                    ..Limit::default()
                }
                .judge(Estimate::at_most(value)),
                Incomplete
            );
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_bound_s_verdict_holds_for_every_value_it_allows(
            min in proptest::option::of(-9.0..0.0), max in proptest::option::of(0.0..9.0),
            edge in -12.0..12.0, beyond in 0.0..30.0,
        ) {
            let limit = Limit { min, max, ..Limit::default() };
            for (bound, truth) in [(Estimate::at_least(edge), edge + beyond), (Estimate::at_most(edge), edge - beyond)] {
                prop_assert!([Incomplete, limit.judge(Estimate::exact(truth))].contains(&limit.judge(bound)));
            }
        }
    }
}
