//! Whether a trace has run into the end of its recorder's range.

use super::Trace;
use crate::stats;

/// Fewer equal samples in a row come by chance.
const SHORTEST_RUN: usize = 8;
/// A level that holds less of the trace than this changes no figure.
const LEAST_SHARE: f64 = 0.03;
/// Noise of this many of the recorder's steps cannot rest on one of them.
const LIVELY_STEPS: f64 = 0.8;
/// Of the trace's range. Less is the rounding of a computed curve.
const LEAST_NOISE: f64 = 2e-4;
/// Samples this near to the level, as a share of the range, show the noise that it should have.
const NEAR: f64 = 0.25;
/// A curve that still has this share of its steepest slope has not settled by itself.
const STILL_MOVING: f64 = 0.07;
/// The way to a level is cut into this many parts, to see its slope change.
const PARTS: usize = 8;

/// The level that the trace runs into and loses its noise at, if there is one. A curve that settles is not clipped.
pub fn clipped_at(trace: &Trace) -> Option<f64> {
    let samples = &trace.samples;
    let (low, high) = stats::range(samples);
    if low >= high {
        return samples.first().copied();
    }
    let steps = samples.windows(2).map(|pair| (pair[1] - pair[0]).abs());
    let step = steps.filter(|&step| step > 0.0).fold(f64::MAX, f64::min);
    let least_noise = (LIVELY_STEPS * step).max(LEAST_NOISE * (high - low));
    [high, low].into_iter().find(|&level| {
        let runs = samples
            .chunk_by(|a, b| a == b)
            .filter(|run| run[0] == level && run.len() >= SHORTEST_RUN);
        if (runs.map(<[f64]>::len).sum::<usize>() as f64) < LEAST_SHARE * samples.len() as f64 {
            return false;
        }
        let everywhere = roughness(samples, |sample| sample != level);
        // Noise may fall with the light, and never rises as it does; so only the dark end must show its own.
        let near = roughness(samples, |sample| {
            sample != level && (sample - level).abs() < NEAR * (high - low)
        });
        let is_noisy = everywhere > least_noise && (level == high || near > everywhere / 2.0);
        is_noisy || runs_into(samples, level, high - low, step)
    })
}

/// The noise of the chosen samples, from fourth differences, in which a smooth curve leaves next to nothing.
fn roughness(samples: &[f64], is_chosen: impl Fn(f64) -> bool) -> f64 {
    const SPREAD_PER_SIGMA: f64 = 5.64;
    let chosen = samples
        .windows(5)
        .filter(|five| five.iter().all(|&sample| is_chosen(sample)));
    let differences: Vec<f64> = chosen
        .map(|w| (w[0] - 4.0 * w[1] + 6.0 * w[2] - 4.0 * w[3] + w[4]).abs())
        .collect();
    if differences.len() < SHORTEST_RUN {
        0.0
    } else {
        stats::median(&differences) / SPREAD_PER_SIGMA
    }
}

/// Whether a bending curve is cut off while it is still on its way. A straight ramp ends so by itself.
fn runs_into(samples: &[f64], level: f64, range: f64, step: f64) -> bool {
    let arrives = |w: &[f64]| w[0] != level && w[1..].iter().all(|&sample| sample == level);
    let Some(last) = samples.windows(SHORTEST_RUN + 1).position(arrives) else {
        return false;
    };
    let left = |index: usize| (samples[index] - level).abs();
    let Some(first) = (0..last).rfind(|&index| left(index) > 0.8 * range) else {
        return false;
    };
    let part = (last - first) / PARTS;
    if part < 2 {
        return false;
    }
    // From the last part backward.
    let gains: Vec<f64> = (0..PARTS)
        .map(|back| left(last - (back + 1) * part) - left(last - back * part))
        .collect();
    let steepest = stats::range(&gains).1;
    let at_end = gains[0] - (gains[1] - gains[0]) / 2.0;
    // Where each step of the recorder is a sample's whole gain, it is the curve's own and no rounding.
    let rounding = if step < gains[0] / part as f64 {
        0.0
    } else {
        2.0 * step
    };
    at_end - rounding > STILL_MOVING * steepest && gains[0] + rounding < 0.8 * steepest
}
