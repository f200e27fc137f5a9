//! A slow change in one direction, as of a module that warms up.

use libm::exp;
use nalgebra::{Matrix3, Vector3};

use super::Trace;
use crate::stats;

/// In a shorter trace, a change in one direction may be a part of a slow swing.
const SHORTEST_S: f64 = 5.0;
/// The drift is fitted to this many means of the trace.
pub(super) const PARTS: usize = 128;
/// Of the trace's length: the times in which a warm-up may settle.
const SETTLING: [f64; 8] = [0.05, 0.08, 0.13, 0.2, 0.3, 0.5, 1.0, 3.0];
/// A drift ends at least this share of its whole range from where it began.
const ONE_WAY: f64 = 0.85;

/// A straight line and an exponential, against the share of the trace that has passed.
pub(super) struct Drift {
    settling: f64,
    weights: Vector3<f64>,
    /// The root mean square of what it leaves of those means.
    pub miss: f64,
}

fn terms(share: f64, settling: f64) -> Vector3<f64> {
    Vector3::new(1.0, share, exp(-share / settling))
}

impl Drift {
    /// `None` for a short trace, and for one whose slow change turns back.
    pub fn of(trace: &Trace) -> Option<Self> {
        if trace.interval_s * (trace.samples.len() as f64) < SHORTEST_S * (1.0 - 1e-6) {
            return None;
        }
        let means = trace.decimated(PARTS).samples;
        let run = trace.samples.len().div_ceil(PARTS) as f64;
        let share = |index: usize| (index as f64 + 0.5) * run / trace.samples.len() as f64;
        let fit = |settling: f64| {
            let (mut normal, mut right) = (Matrix3::zeros(), Vector3::zeros());
            for (index, mean) in means.iter().enumerate() {
                let terms = terms(share(index), settling);
                normal += terms * terms.transpose();
                right += terms * *mean;
            }
            let weights = normal.try_inverse()? * right;
            let left =
                |(index, mean): (usize, &f64)| mean - weights.dot(&terms(share(index), settling));
            let miss = stats::deviation(&Vec::from_iter(means.iter().enumerate().map(left)));
            Some(Self {
                settling,
                weights,
                miss,
            })
        };
        let best = SETTLING
            .into_iter()
            .filter_map(fit)
            .min_by(|a, b| a.miss.total_cmp(&b.miss))?;
        let levels = Vec::from_iter((0..means.len()).map(|index| best.at(share(index))));
        let (low, high) = stats::range(&levels);
        let is_one_way = (best.at(1.0) - best.at(0.0)).abs() >= ONE_WAY * (high - low);
        (is_one_way && low > 0.0).then_some(best)
    }

    fn at(&self, share: f64) -> f64 {
        self.weights.dot(&terms(share, self.settling))
    }

    /// The trace as it would be at the level of its middle.
    pub fn taken_from(&self, trace: &Trace) -> Trace {
        let (count, middle) = (trace.samples.len() as f64, self.at(0.5));
        let steadied = |(index, sample): (usize, &f64)| {
            sample * middle / self.at((index as f64 + 0.5) / count)
        };
        Trace {
            interval_s: trace.interval_s,
            samples: trace.samples.iter().enumerate().map(steadied).collect(),
        }
    }
}
