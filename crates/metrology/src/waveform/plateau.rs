//! The settled level on one side of an edge, and how it drifts.

use std::ops::Range;

use super::edge::Light;
use crate::stats;

/// A slope counts from this many times its own uncertainty.
const CLEAR: f64 = 3.0;
/// Of each period of ripple, this share is taken as lit.
const LIT_SHARE: f64 = 0.3;
/// Without ripple, a plateau is followed in so many parts.
const PARTS: usize = 32;

/// A straight line against sample number.
#[derive(Clone, Copy)]
pub(super) struct Plateau {
    /// At its middle.
    pub level: f64,
    pub middle: f64,
    /// Zero where it may be noise.
    pub slope: f64,
}

/// Each part's place and level. Under ripple that is the lit level: the mean beats against the sampling.
fn parts(light: Light, range: &Range<usize>) -> Vec<(f64, f64)> {
    let length = light
        .period
        .map_or(range.len().div_ceil(PARTS), |period| period.ceil() as usize);
    let mut parts = Vec::new();
    for (index, part) in light.samples[range.clone()]
        .chunks_exact(length.max(1))
        .enumerate()
    {
        let mut part = part.to_vec();
        if light.period.is_some() {
            part.sort_by(|a, b| b.total_cmp(a));
            part.truncate((LIT_SHARE * length as f64).ceil() as usize);
        }
        parts.push((
            (range.start + index * length + length / 2) as f64,
            stats::mean(&part),
        ));
    }
    parts
}

impl Plateau {
    /// `dark` is the level that ripple and drift multiply from.
    pub fn of(light: Light, range: &Range<usize>, dark: f64) -> Self {
        let (parts, level) = (
            parts(light, range),
            stats::mean(&light.smooth[range.clone()]),
        );
        let (slope, _) = stats::line(&parts);
        let (places, tops): (Vec<f64>, Vec<f64>) = parts.iter().copied().unzip();
        let scatter = Vec::from_iter(parts.iter().map(|(at, top)| top - slope * at));
        let unsure =
            stats::deviation(&scatter) / stats::deviation(&places) / (parts.len() as f64).sqrt();
        let is_clear = parts.len() > 3 && slope.abs() > CLEAR * unsure;
        let duty = if level > dark {
            (level - dark) / (stats::mean(&tops) - dark)
        } else {
            1.0
        };
        Self {
            level,
            middle: (range.start + range.end) as f64 / 2.0,
            slope: if is_clear {
                slope * duty.clamp(0.0, 1.0)
            } else {
                0.0
            },
        }
    }

    /// How far the line is from its level, at a sample.
    pub fn drift_at(&self, sample: usize) -> f64 {
        self.slope * (sample as f64 - self.middle)
    }

    /// Whether the line also holds for these earlier samples, as drift does and an edge's own tail does not.
    pub fn holds_over(&self, light: Light, range: Range<usize>) -> bool {
        let expected = self.drift_at(range.start.midpoint(range.end));
        let found = stats::mean(&light.smooth[range]) - self.level;
        (found - expected).abs() < 0.5 * expected.abs()
    }
}
