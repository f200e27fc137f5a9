//! Flicker, by the weighted spectrum (JEITA, VESA) and by contrast (FMA).

use std::f64::consts::TAU;

use libm::{cos, log10, sin};

use super::fourier::spectrum;
use super::{Trace, WaveformError, moving_average, vertex};
use crate::stats;

/// Hertz, and the eye's weight there. The factor is interpolated, not its decibels.
const WEIGHTS: [(f64, f64); 6] = [
    (20.0, 1.0),
    (30.0, 0.708),
    (40.0, 0.501),
    (50.0, 0.251),
    (60.0, 0.010),
    (62.0, 0.0),
];
/// A shorter trace cannot tell the weighted band's lines apart.
const SHORTEST_S: f64 = 0.2;
pub(super) const MOST_SAMPLES: usize = 1 << 19;

/// How much a steady picture's light swings.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Flicker {
    /// The strongest weighted line, as 20 log10(w a / (√2 DC)) for a peak amplitude a. `None` for a short trace.
    pub jeita_db: Option<f64>,
    /// 100 (max - min) / ((max + min) / 2).
    pub fma_percent: f64,
    /// The strongest weighted line that stands clear of the noise or, failing that, the strongest of all.
    pub frequency_hz: Option<f64>,
    /// The signal goes below zero, so an offset has not been taken out.
    pub has_offset: bool,
}

impl Flicker {
    /// As JEITA, from the peak amplitude in place of its RMS.
    pub fn vesa_db(&self) -> Option<f64> {
        self.jeita_db.map(|jeita| jeita + 10.0 * log10(2.0))
    }
}

fn weight(hz: f64) -> f64 {
    let between = WEIGHTS
        .windows(2)
        .find(|pair| (pair[0].0..=pair[1].0).contains(&hz));
    between.map_or(f64::from(hz < 20.0), |pair| {
        pair[0].1 + (pair[1].1 - pair[0].1) * (hz - pair[0].0) / (pair[1].0 - pair[0].0)
    })
}

/// The lowest line that the spectrum of a trace of this length tells from its mean.
pub(super) fn lowest_hz(span_s: f64) -> f64 {
    (1.8 / span_s).max(0.5)
}

/// By the spectrum's lines alone. [`modulation`](super::modulation) also
/// sees slower swings. The samples must be zero in the dark.
pub fn flicker(trace: &Trace) -> Result<Flicker, WaveformError> {
    trace.check()?;
    let Trace {
        interval_s,
        samples,
    } = trace.decimated(MOST_SAMPLES);
    let (count, length) = (
        samples.len() as f64,
        (2 * samples.len()).next_power_of_two(),
    );
    let hann: Vec<f64> = (0..samples.len())
        .map(|index| (1.0 - cos(TAU * (index as f64 + 0.5) / count)) / count)
        .collect();
    let mean: f64 = samples
        .iter()
        .zip(&hann)
        .map(|(sample, hann)| sample * hann)
        .sum();
    if mean <= 0.0 {
        return Err(WaveformError::Dark);
    }
    let swing: Vec<f64> = samples
        .iter()
        .zip(&hann)
        .map(|(sample, hann)| 2.0 * hann * (sample / mean - 1.0))
        .collect();
    let amplitudes: Vec<f64> = spectrum(swing.iter().copied(), length)[..length / 2]
        .iter()
        .map(|bin| bin.norm_sqr().sqrt())
        .collect();
    let (bin_hz, span_s) = (1.0 / (length as f64 * interval_s), count * interval_s);
    // The cosine and sine parts at an exact frequency, so that nothing is lost between bins.
    let parts = |hz: f64| {
        let turn = |index: usize| TAU * hz * interval_s * index as f64;
        swing
            .iter()
            .enumerate()
            .fold((0.0, 0.0), |(a, b), (index, swing)| {
                (a + swing * cos(turn(index)), b + swing * sin(turn(index)))
            })
    };
    let first = ((lowest_hz(span_s) / bin_hz) as usize).max(1);
    let strongest = |last: usize, weight: &dyn Fn(f64) -> f64| {
        let bins = first..last.min(amplitudes.len() - 1);
        let score = |bin: &usize| amplitudes[*bin] * weight(*bin as f64 * bin_hz);
        let peaks = bins
            .clone()
            .filter(|&bin| amplitudes[bin] >= amplitudes[bin - 1].max(amplitudes[bin + 1]));
        let bin = peaks.max_by(|a, b| score(a).total_cmp(&score(b)))?;
        let is_clear = amplitudes[bin] > (6.0 * stats::median(&amplitudes[bins])).max(2e-5);
        Some((
            (bin as f64 + vertex(amplitudes[bin - 1], amplitudes[bin], amplitudes[bin + 1]))
                * bin_hz,
            is_clear,
        ))
    };
    let visible = strongest((62.0 / bin_hz) as usize, &weight).filter(|_| span_s >= SHORTEST_S);
    let weighted = visible.map_or(0.0, |(hz, _)| {
        libm::hypot(parts(hz).0, parts(hz).1) * weight(hz)
    });
    // With no line at all, the floor stands in for minus infinity.
    let jeita_db =
        (span_s >= SHORTEST_S).then(|| 20.0 * log10((weighted / 2_f64.sqrt()).max(1e-7)));
    let visible = visible.filter(|line| line.1).map(|line| line.0);
    let frequency_hz = visible.or(strongest(usize::MAX, &|_| 1.0)
        .filter(|line| line.1)
        .map(|line| line.0));
    let (low, high) = match visible {
        // One period, rebuilt from the harmonics that the eye can follow; refresh dips and PWM are not among them.
        Some(hz) => {
            let harmonics: Vec<(f64, (f64, f64))> = (1..=8)
                .map(f64::from)
                .filter(|n| *n == 1.0 || n * hz < 55.0)
                .map(|n| (n, parts(n * hz)))
                .collect();
            let at = |turn: f64| {
                1.0 + harmonics
                    .iter()
                    .map(|(n, (a, b))| a * cos(n * turn) + b * sin(n * turn))
                    .sum::<f64>()
            };
            stats::range(
                &(0..256)
                    .map(|step| mean * at(TAU * f64::from(step) / 256.0))
                    .collect::<Vec<_>>(),
            )
        }
        None => {
            let period = frequency_hz.map_or(count / 3.5, |hz| 1.0 / (hz * interval_s));
            stats::range(&moving_average(&samples, period / 83.0))
        }
    };
    Ok(Flicker {
        jeita_db,
        fma_percent: 200.0 * (high - low.max(0.0)) / (high + low.max(0.0)),
        frequency_hz,
        has_offset: low < -0.005 * high,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sine(hz: f64, amplitude: f64, seconds: f64) -> Flicker {
        let samples = (0..(seconds * 1e4) as u32)
            .map(|index| 1.0 + amplitude * sin(TAU * hz * f64::from(index) * 1e-4))
            .collect();
        flicker(&Trace {
            interval_s: 1e-4,
            samples,
        })
        .unwrap()
    }

    #[test]
    fn one_percent_at_30_hz_has_the_closed_form_values_whatever_the_length() {
        for seconds in [0.37, 1.0, 1.013, 2.25] {
            let found = sine(30.0, 0.01, seconds);
            assert!(
                (found.jeita_db.unwrap() + 46.01).abs() < 0.02
                    && (found.vesa_db().unwrap() + 43.0).abs() < 0.02,
                "{found:?}"
            );
            assert!(
                (found.fma_percent - 2.0).abs() < 0.005
                    && (found.frequency_hz.unwrap() - 30.0).abs() < 0.02,
                "{found:?}"
            );
        }
    }

    #[test]
    fn the_weight_is_interpolated_as_a_factor() {
        for (hz, factor) in [(10.0, 1.0), (25.0, 0.854), (45.0, 0.376), (55.0, 0.1305)] {
            assert!((weight(hz) - factor).abs() < 1e-9);
        }
    }

    #[test]
    fn a_short_trace_of_mains_ripple_has_a_frequency_and_no_jeita() {
        let found = sine(120.0, 0.1, 0.028);
        assert!(
            found.jeita_db.is_none()
                && (found.frequency_hz.unwrap() - 120.0).abs() < 1.0
                && (found.fma_percent - 20.0).abs() < 0.1,
            "{found:?}"
        );
    }
}
