//! All of a steady picture's swing: the lines of its spectrum, what is too slow to be one, and its whole range.

use std::f64::consts::{LN_2, TAU};

use libm::{cos, log10, sin};
use nalgebra::{Matrix3, Vector3};

use super::drift::{self, Drift};
use super::flicker::{MOST_SAMPLES, lowest_hz};
use super::fourier::{samples_of, spectrum};
use super::{Flicker, Trace, WaveformError, flicker, moving_average, noise};
use crate::{Bound, stats};

/// A slow swing is fitted to this many means of the trace, at frequencies this ratio apart.
const SLOW_SAMPLES: usize = 512;
const SLOW_STEP: f64 = 1.02;
/// Of a cycle in the whole trace. Anything slower is a straight line there.
const LEAST_CYCLES: f64 = 0.15;
/// With this much of a cycle in the trace, its amplitude is known.
const WHOLE_CYCLE: f64 = 0.9;
/// Under this amplitude, a part of a cycle is the drift of a warming module.
const DRIFT: f64 = 0.002;
/// A bin is signal from this many times the median of them all.
const CLEAR: f64 = 5.0;
/// A line's skirt, in bins to each side.
const SKIRT: usize = 4;
/// Where the window is lower than this, undoing it would raise the noise too much.
const LEAST_WINDOW: f64 = 0.25;
/// Noise is left in a trace whose range is this many times larger.
const CLEAN: f64 = 400.0;
/// A converter's ripple on a stronger, slower swing is averaged out: over this part of the swing's period, and never
/// for longer than the time below.
const PARTS_OF_A_PERIOD: f64 = 83.0;
const LONGEST_RIPPLE_S: f64 = 1e-4;

/// How much a steady picture's light swings.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Modulation {
    /// Its `fma_percent` is of the whole signal, at whatever frequency.
    pub flicker: Flicker,
    /// FMA of the strongest line that the eye can follow, with its harmonics; 0 where there is none.
    pub visible_fma_percent: f64,
    /// Set where the trace holds only a part of its strongest swing.
    pub bound: Option<Bound>,
}

/// A sine that fits a trace's slow part.
struct Swing {
    hz: f64,
    /// As a share of the mean. Of a part of a cycle, half of the range that was seen.
    amplitude: f64,
    is_whole: bool,
    /// The root mean square of what it leaves of the trace's slow part.
    miss: f64,
}

/// The samples must be zero in the dark. In five seconds or more, a change in one direction is drift, and no flicker.
pub fn modulation(trace: &Trace) -> Result<Modulation, WaveformError> {
    trace.check()?;
    let is_cycle = |drift: &Drift| {
        slow_swing(trace).is_some_and(|swing| swing.is_whole && swing.miss < drift.miss)
    };
    match Drift::of(trace).filter(|drift| !is_cycle(drift)) {
        Some(drift) => modulation_with_drift(&drift.taken_from(trace)),
        None => modulation_with_drift(trace),
    }
}

/// As [`modulation`] was for logs of an edition before 3. It takes any drift for a part of a slow swing.
#[doc(hidden)]
pub fn modulation_with_drift(trace: &Trace) -> Result<Modulation, WaveformError> {
    const HIGHEST_VISIBLE_HZ: f64 = 62.0;
    let mut found = flicker(trace)?;
    // Slower sampling folds the eye's band over itself.
    if trace.interval_s * 2.0 * HIGHEST_VISIBLE_HZ > 1.0 - 1e-9 {
        found.jeita_db = None;
    }
    let is_visible =
        found.jeita_db.is_some() && found.frequency_hz.is_some_and(|hz| hz < HIGHEST_VISIBLE_HZ);
    let mut visible_fma_percent = if is_visible { found.fma_percent } else { 0.0 };
    let mut bound = None;
    let slow = slow_swing(trace).filter(|swing| swing.is_whole || swing.amplitude > DRIFT);
    if let (Some(swing), Some(lines_db)) = (&slow, found.jeita_db) {
        let slow_db = 20.0 * log10(swing.amplitude / 2_f64.sqrt());
        if slow_db > lines_db {
            found.jeita_db = Some(slow_db);
            found.frequency_hz = swing.is_whole.then_some(swing.hz);
            visible_fma_percent = 200.0 * swing.amplitude;
            bound = (!swing.is_whole).then_some(Bound::AtLeast);
        }
    }
    let (low, high) = range(&trace.decimated(MOST_SAMPLES));
    let whole = 200.0 * (high - low.max(0.0)) / (high + low.max(0.0));
    // Rebuilding loses a part of a line that is lower than the noise, and of a swing that is as long as the trace.
    let faint =
        visible_fma_percent.min(200.0 * noise(&trace.samples) / stats::mean(&trace.samples));
    found.fma_percent = whole
        .max(faint)
        .max(slow.map_or(0.0, |swing| 200.0 * swing.amplitude))
        .min(200.0);
    Ok(Modulation {
        flicker: found,
        visible_fma_percent,
        bound,
    })
}

fn hann(index: usize, count: usize) -> f64 {
    0.5 - 0.5 * cos(TAU * (index as f64 + 0.5) / count as f64)
}

/// The best sine under the spectrum's lowest line, by least squares. The weights keep faster lines out of it.
fn slow_swing(trace: &Trace) -> Option<Swing> {
    let Trace {
        interval_s,
        samples,
    } = trace.decimated(SLOW_SAMPLES);
    let span_s = interval_s * samples.len() as f64;
    let terms = |hz: f64, index: usize| {
        let turn = TAU * hz * interval_s * index as f64;
        Vector3::new(1.0, cos(turn), sin(turn))
    };
    // Through a long trace the steps are kept under a fraction of a cycle.
    let mut hz = LEAST_CYCLES / span_s;
    let mut best: Option<(f64, f64, Vector3<f64>)> = None;
    while hz < (1.5 * lowest_hz(span_s)).min(0.4 / interval_s) {
        let mut normal = Matrix3::zeros();
        let mut right = Vector3::zeros();
        for (index, sample) in samples.iter().enumerate() {
            let (terms, weight) = (terms(hz, index), hann(index, samples.len()));
            normal += terms * terms.transpose() * weight;
            right += terms * (sample * weight);
        }
        let parts = normal.try_inverse()? * right;
        let explained = parts.dot(&right);
        if best.is_none_or(|(most, ..)| explained > most) {
            best = Some((explained, hz, parts));
        }
        hz = (hz * SLOW_STEP).min(hz + 0.25 / span_s);
    }
    let (_, hz, parts) = best?;
    let fitted: Vec<f64> = (0..samples.len())
        .map(|index| parts.dot(&terms(hz, index)))
        .collect();
    let (low, high) = stats::range(&fitted);
    let left = Vec::from_iter(
        samples
            .iter()
            .zip(&fitted)
            .map(|(own, fitted)| own - fitted),
    );
    let left = Trace {
        interval_s,
        samples: left,
    }
    .decimated(drift::PARTS);
    (high + low > 0.0).then(|| Swing {
        miss: stats::deviation(&left.samples),
        hz,
        amplitude: (high - low) / (high + low),
        is_whole: hz * span_s >= WHOLE_CYCLE,
    })
}

/// The least and the most light. Noise would widen that, so a noisy trace is first rebuilt from the parts of its
/// spectrum that stand clear of the noise.
fn range(trace: &Trace) -> (f64, f64) {
    let samples = &trace.samples;

    let (count, mean) = (samples.len(), stats::mean(samples));
    let length = count.next_power_of_two();
    let windowed = samples
        .iter()
        .enumerate()
        .map(|(index, sample)| (sample - mean) * hann(index, count));
    let mut bins = spectrum(windowed, length);
    let sizes: Vec<f64> = bins.iter().map(|bin| bin.norm_sqr().sqrt()).collect();
    let least = CLEAR * stats::median(&sizes);
    // White noise gives each bin a Rayleigh size, through a window whose mean square is 3/8.
    let noise = stats::median(&sizes) / (LN_2 * 0.375 * count as f64).sqrt();
    let strongest = (1..length / 2).max_by(|&a, &b| sizes[a].total_cmp(&sizes[b]));
    let period = strongest.map_or(0.0, |bin| length as f64 / bin as f64);
    let width = (period / PARTS_OF_A_PERIOD).min(LONGEST_RIPPLE_S / trace.interval_s);
    let (smooth_low, smooth_high) = stats::range(&moving_average(samples, width));
    let (low, high) = stats::range(samples);
    if high - low >= CLEAN * noise {
        return (smooth_low, smooth_high);
    }

    for (index, bin) in bins.iter_mut().enumerate() {
        let near = &sizes[index.saturating_sub(SKIRT)..(index + SKIRT + 1).min(sizes.len())];
        if near.iter().all(|&size| size < least) {
            *bin *= 0.0;
        }
    }
    let mut rebuilt = Vec::new();
    for (index, swing) in samples_of(bins, length).into_iter().take(count).enumerate() {
        if hann(index, count) >= LEAST_WINDOW {
            rebuilt.push(mean + swing / hann(index, count));
        }
    }
    // A square wave that has lost its last harmonics overshoots, and no light lies outside what was sampled.
    let (least, most) = stats::range(&rebuilt);
    let blur = 2.0 * noise;
    (
        least.max(smooth_low).max((low + blur).min(mean)),
        most.min(smooth_high).min((high - blur).max(mean)),
    )
}
