//! A value that may be only a bound.

use serde::{Deserialize, Serialize};

/// The side of a value on which the truth lies.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Bound {
    /// The truth is the value, or more.
    AtLeast,
    /// The truth is the value, or less.
    AtMost,
}

/// A measured value, or a bound where the instrument could not resolve it.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    /// The value, or the edge of what it can be.
    pub value: f64,
    /// `None` for a value that was resolved.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bound: Option<Bound>,
}

impl Estimate {
    /// A value that was resolved.
    pub fn exact(value: f64) -> Self {
        Self { value, bound: None }
    }

    /// A lower bound.
    pub fn at_least(value: f64) -> Self {
        Self {
            value,
            bound: Some(Bound::AtLeast),
        }
    }

    /// An upper bound.
    pub fn at_most(value: f64) -> Self {
        Self {
            value,
            bound: Some(Bound::AtMost),
        }
    }

    /// Times a positive factor.
    pub fn scaled(self, factor: f64) -> Self {
        Self {
            value: self.value * factor,
            ..self
        }
    }

    /// `None` where the two are bounded in opposite directions, which proves nothing about the sum.
    pub fn plus(self, other: Self) -> Option<Self> {
        match (self.bound, other.bound) {
            (Some(a), Some(b)) if a != b => None,
            (a, b) => Some(Self {
                value: self.value + other.value,
                bound: a.or(b),
            }),
        }
    }

    /// The ratio of two positive quantities, or `None` where their bounds say nothing about it.
    pub fn over(self, divisor: Self) -> Option<Self> {
        let flipped = divisor.bound.map(|bound| {
            if bound == Bound::AtMost {
                Bound::AtLeast
            } else {
                Bound::AtMost
            }
        });
        let bound = self
            .plus(Self {
                value: 0.0,
                bound: flipped,
            })?
            .bound;
        (divisor.value > 0.0).then(|| Self {
            value: self.value / divisor.value,
            bound,
        })
    }

    /// `None` for no values, or for ones bounded in opposite directions.
    pub fn mean(values: &[Self]) -> Option<Self> {
        let (first, rest) = values.split_first()?;
        let sum = rest.iter().try_fold(*first, |sum, next| sum.plus(*next))?;
        Some(Self {
            value: sum.value / values.len() as f64,
            ..sum
        })
    }

    /// The smallest value over the largest.
    pub fn min_over_max(values: &[Self]) -> Option<Self> {
        let order = |a: &&Self, b: &&Self| a.value.total_cmp(&b.value);
        let (low, high) = (values.iter().min_by(order)?, values.iter().max_by(order)?);
        let ratio = low.over(*high)?;
        // A bounded reading between the extremes could lie beyond them, which would only lower the ratio.
        let hidden = values.iter().any(|value| value.bound.is_some());
        ratio.plus(Self {
            value: 0.0,
            bound: hidden.then_some(Bound::AtMost),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::Estimate as E;

    #[test]
    fn a_black_under_the_floor_bounds_the_contrast_from_below() {
        assert_eq!(
            E::exact(300.0).over(E::at_most(0.5)),
            Some(E::at_least(600.0))
        );
        assert_eq!(E::at_most(1.0).over(E::at_most(0.5)), None);
        assert_eq!(E::exact(300.0).over(E::exact(0.0)), None);
    }

    #[test]
    fn one_bounded_point_bounds_the_uniformity() {
        assert_eq!(
            E::min_over_max(&[E::exact(80.0), E::exact(100.0)]),
            Some(E::exact(0.8))
        );
        assert_eq!(
            E::min_over_max(&[E::exact(80.0), E::at_least(90.0), E::exact(100.0)]),
            Some(E::at_most(0.8))
        );
        assert_eq!(E::min_over_max(&[E::at_most(0.1), E::at_most(0.1)]), None);
    }
}
