//! Arithmetic on numbers that may be only bounds.

use nitpick_metrology::{Bound, Estimate};

use crate::measure::{Found, Missing};

/// A number as it was read, and the least and the most that it can stand for.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Interval {
    pub value: f64,
    low: f64,
    high: f64,
}

impl From<Estimate> for Interval {
    fn from(Estimate { value, bound }: Estimate) -> Self {
        let (low, high) = match bound {
            None => (value, value),
            // A figure in decibels has no floor. Everything else is a magnitude.
            Some(Bound::AtMost) if value < 0.0 => (f64::NEG_INFINITY, value),
            Some(Bound::AtMost) => (0.0, value),
            Some(Bound::AtLeast) => (value, f64::INFINITY),
        };
        Self { value, low, high }
    }
}

impl Interval {
    pub fn exact(value: f64) -> Self {
        Estimate::exact(value).into()
    }

    pub fn estimate(self) -> Found<Estimate> {
        if self.low == self.high || !self.value.is_finite() {
            Ok(Estimate::exact(self.value))
        } else if self.value == self.low {
            Ok(Estimate::at_least(self.low))
        } else if self.value == self.high {
            Ok(Estimate::at_most(self.high))
        } else {
            Err(Missing::out_of_range())
        }
    }

    fn unbounded(value: f64) -> Self {
        Self {
            value,
            low: f64::NEG_INFINITY,
            high: f64::INFINITY,
        }
    }

    /// For an operation whose extremes lie at the ends of its operands.
    fn join(self, other: Self, operation: fn(f64, f64) -> f64) -> Self {
        let value = operation(self.value, other.value);
        let mut joined = Self::exact(value);
        for own in [self.low, self.high] {
            for theirs in [other.low, other.high] {
                let corner = operation(own, theirs);
                if corner.is_nan() {
                    return Self::unbounded(value);
                }
                joined.low = joined.low.min(corner);
                joined.high = joined.high.max(corner);
            }
        }
        joined
    }

    pub fn plus(self, other: Self) -> Self {
        self.join(other, |a, b| a + b)
    }

    pub fn minus(self, other: Self) -> Self {
        self.join(other, |a, b| a - b)
    }

    pub fn times(self, other: Self) -> Self {
        self.join(other, |a, b| a * b)
    }

    pub fn over(self, other: Self) -> Self {
        if other.low < 0.0 && other.high >= 0.0 {
            return Self::unbounded(self.value / other.value);
        }
        self.join(other, |a, b| a / b)
    }

    pub fn power(self, other: Self) -> Self {
        if self.low < 0.0 && self.high > 0.0 {
            return Self::unbounded(libm::pow(self.value, other.value));
        }
        self.join(other, libm::pow)
    }

    pub fn min(self, other: Self) -> Self {
        self.join(other, |a, b| if a.is_nan() || a < b { a } else { b })
    }

    pub fn max(self, other: Self) -> Self {
        self.join(other, |a, b| if a.is_nan() || a > b { a } else { b })
    }

    pub fn abs(self) -> Self {
        let zero = Self::exact(0.0);
        self.max(zero.minus(self)).max(zero)
    }
}
