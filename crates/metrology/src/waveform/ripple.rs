//! Finds a backlight's PWM period in a trace.

use super::fourier::autocorrelation;
use super::{moving_average, vertex};
use crate::stats;

/// The shortest period, in samples, with which the samples repeat by at least `least` (an amplitude).
///
/// The mean squared difference between the trace and its shifted self dips at every whole period, whatever the
/// ripple's shape.
pub(super) fn period(samples: &[f64], least: f64) -> Option<f64> {
    // Ripple goes both up and down. Most traces only ever go one way, and are spared the transforms.
    if setback(samples, 1.0).min(setback(samples, -1.0)) < least {
        return None;
    }
    let differences = differences(samples);
    let chance = 12.0 * differences.get(1)? / (samples.len() as f64).sqrt();
    let (mut crest, mut trough): (f64, Option<usize>) = (0.0, None);
    for (lag, &difference) in differences.iter().enumerate().skip(1) {
        match trough {
            None if crest - difference > (0.25 * crest).max(least * least).max(chance) => {
                trough = Some(lag)
            }
            None => crest = crest.max(difference),
            Some(at) if difference < differences[at] => trough = Some(lag),
            Some(at) if difference > (crest + differences[at]) / 2.0 => {
                return Some(refine(&differences, at));
            }
            Some(_) => {}
        }
    }
    None
}

/// The furthest that the samples ever go against the direction of `sign`.
fn setback(samples: &[f64], sign: f64) -> f64 {
    let (mut furthest, mut setback) = (f64::MIN, 0.0_f64);
    for sample in samples {
        furthest = furthest.max(sign * sample);
        setback = setback.max(furthest - sign * sample);
    }
    setback
}

/// Follows the dip out to ever higher multiples: a period has to hold its phase across a whole edge.
fn refine(differences: &[f64], first: usize) -> f64 {
    let turn =
        |at: usize| at as f64 + vertex(differences[at - 1], differences[at], differences[at + 1]);
    let (mut period, mut multiple) = (turn(first), 1.0_f64);
    loop {
        let next = (2.0 * multiple).min((differences.len() as f64 / period - 0.6).floor());
        let (from, to) = (
            ((next - 0.3) * period) as usize,
            ((next + 0.3) * period).ceil() as usize,
        );
        if next <= multiple || from < 1 || to + 1 >= differences.len() {
            return period;
        }
        match (from..=to).min_by(|&a, &b| differences[a].total_cmp(&differences[b])) {
            Some(at) if at > from && at < to => (period, multiple) = (turn(at) / next, next),
            _ => return period,
        }
    }
}

/// The mean squared difference at each lag, up to 60 % of the trace.
fn differences(samples: &[f64]) -> Vec<f64> {
    let (count, mean) = (samples.len(), stats::mean(samples));
    let centred: Vec<f64> = samples.iter().map(|sample| sample - mean).collect();
    let square = |index: usize| centred[index] * centred[index];
    let mut energy = 2.0 * (0..count).map(square).sum::<f64>();
    let at_lag = |(lag, correlation): (usize, f64)| {
        let difference = (energy - 2.0 * correlation) / (count - lag) as f64;
        energy -= square(lag) + square(count - 1 - lag);
        difference
    };
    autocorrelation(&centred, count * 3 / 5)
        .into_iter()
        .enumerate()
        .map(at_lag)
        .collect()
}

/// The backlight's waveform at each of `at`, with mean 1, folded from a bright plateau that starts at `start`.
/// Without a `steady_level` it is taken against the nearest periods' own, which beats against the sampling.
pub(super) fn fold(
    plateau: &[f64],
    steady_level: Option<f64>,
    start: usize,
    period: f64,
    at: std::ops::Range<usize>,
) -> Vec<f64> {
    let smooth = moving_average(plateau, period);
    let value = |index: usize| {
        let phase = (index as f64 - start as f64).rem_euclid(period);
        let last = ((plateau.len() as f64 - 2.0 - phase) / period)
            .floor()
            .max(0.0) as usize;
        // The nearest periods drift least in phase.
        let turns = if index > start {
            last.saturating_sub(7)..=last
        } else {
            0..=last.min(7)
        };
        let (mut sum, mut level) = (0.0, 0.0);
        for turn in turns {
            let position = phase + turn as f64 * period;
            let whole = (position as usize).min(plateau.len() - 2);
            sum +=
                plateau[whole] + (position - whole as f64) * (plateau[whole + 1] - plateau[whole]);
            level += steady_level.unwrap_or(smooth[whole]);
        }
        sum / level
    };
    at.map(value).collect()
}
