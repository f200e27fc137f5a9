//! Light against time: response time and flicker.

mod blanking;
mod change;
mod clipping;
mod drift;
mod edge;
mod flicker;
mod fourier;
mod modulation;
mod plateau;
mod response;
mod ripple;
mod shape;
mod stairs;
mod transition;

pub use clipping::clipped_at;
pub use edge::Edge;
pub use flicker::{Flicker, flicker};
pub use modulation::{Modulation, modulation, modulation_with_drift};
pub use response::{Response, response, response_of_any_passage};
pub use transition::{Transition, transition, transitions};

/// Evenly spaced samples of a photodetector, in any linear unit.
#[derive(Debug, Clone, PartialEq)]
pub struct Trace {
    /// From one sample to the next.
    pub interval_s: f64,
    /// In any unit that is proportional to light.
    pub samples: Vec<f64>,
}

/// Why a trace gives no result.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum WaveformError {
    /// It is too short, or holds what is no number.
    #[error("the trace has too few samples, or samples that are not numbers")]
    Unusable,
    /// The light does not change enough.
    #[error("the trace holds no step between dark and bright that stands clear of its noise")]
    NoEdge,
    /// There is no light in it.
    #[error("the trace's mean is not above zero, so its modulation is undefined")]
    Dark,
}

impl Trace {
    fn check(&self) -> Result<(), WaveformError> {
        let is_sound = self.samples.len() >= 16
            && self.interval_s.is_normal()
            && self.interval_s > 0.0
            && self.samples.iter().all(|sample| sample.abs() < 1e30);
        if is_sound {
            Ok(())
        } else {
            Err(WaveformError::Unusable)
        }
    }

    /// Means of equal runs of samples, so that at most `most` remain.
    pub fn decimated(&self, most: usize) -> Trace {
        let run = self.samples.len().div_ceil(most).max(1);
        let samples = self
            .samples
            .chunks_exact(run)
            .map(crate::stats::mean)
            .collect();
        Trace {
            interval_s: self.interval_s * run as f64,
            samples,
        }
    }
}

/// A centred moving average over `width` samples, which need not be a whole number.
fn moving_average(samples: &[f64], width: f64) -> Vec<f64> {
    if width <= 1.0 {
        return samples.to_vec();
    }
    let count = samples.len();
    let mut sums = vec![0.0; count + 1];
    for (index, sample) in samples.iter().enumerate() {
        sums[index + 1] = sums[index] + sample;
    }
    let integral = |to: f64| {
        let whole = (to as usize).min(count - 1);
        sums[whole] + (to - whole as f64) * samples[whole]
    };
    let width = width.min(count as f64);
    let mean_around = |index: usize| {
        // Near the ends the window slides inward and keeps its width, so that it still spans a whole period.
        let from = (index as f64 + 0.5 - width / 2.0).clamp(0.0, count as f64 - width);
        (integral(from + width) - integral(from)) / width
    };
    (0..count).map(mean_around).collect()
}

/// Where the parabola through three evenly spaced values turns, relative to the middle one.
fn vertex(before: f64, at: f64, after: f64) -> f64 {
    let shift = 0.5 * (before - after) / (before - 2.0 * at + after);
    if shift.is_finite() {
        shift.clamp(-0.5, 0.5)
    } else {
        0.0
    }
}

/// The noise of one sample, from neighbours' differences. The largest are left out: they are edges.
fn noise(samples: &[f64]) -> f64 {
    let steps: Vec<f64> = samples
        .windows(2)
        .map(|pair| (pair[1] - pair[0]).abs())
        .collect();
    let cut = 2.5 * crate::stats::quantile(&steps, 0.8);
    let squares: Vec<f64> = steps
        .iter()
        .filter(|&&step| step <= cut)
        .map(|step| step * step)
        .collect();
    (crate::stats::mean(&squares) / 2.0).sqrt()
}
