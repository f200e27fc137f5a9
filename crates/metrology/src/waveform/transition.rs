//! One change of grey: its time, and how far the light runs past its end.

use super::{Edge, Response, Trace, WaveformError, moving_average, noise, response};
use crate::{Estimate, stats};

const MOST_SAMPLES: usize = 1 << 20;
/// Noise is averaged over at most this share of the edge, which leaves its peak whole.
const MOST_SMOOTHING: f64 = 0.25;
/// Noise is averaged down to this share of the step, where that can be done.
const QUIET: f64 = 1e-3;
/// A peak under this many times the noise may be noise.
const CLEAR: f64 = 4.5;
/// The light has settled once it stays within this share of the step from its end.
const SETTLED: f64 = 0.1;

/// What one edge shows.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Transition {
    /// The signal before it.
    pub from: f64,
    /// The signal after it.
    pub to: f64,
    /// From 10 to 90 % of the step.
    pub duration_ms: Estimate,
    /// As a share of the step. It is a bound where noise could hide or fake it.
    pub overshoot: Estimate,
    /// From the start of the trace until the light stays within a tenth of the step.
    pub settled_ms: f64,
}

/// The first edge of a trace.
pub fn transition(trace: &Trace) -> Result<Transition, WaveformError> {
    transitions(trace, &response(trace)?)
        .into_iter()
        .next()
        .ok_or(WaveformError::NoEdge)
}

/// Each edge that [`response`] found in the trace.
pub fn transitions(trace: &Trace, found: &Response) -> Vec<Transition> {
    let trace = trace.decimated(MOST_SAMPLES);
    let index = |ms: f64| ((ms / 1e3 / trace.interval_s) as usize).min(trace.samples.len());
    let mut all = Vec::new();
    for (number, edge) in found.edges.iter().enumerate() {
        // The next edge leaves the plateau a little before it has gone a tenth of its way.
        let end = found
            .edges
            .get(number + 1)
            .map_or(f64::MAX, |next| next.start_ms - next.duration_ms.value);
        let (start, end) = (index(edge.start_ms), index(end));
        if start < end {
            all.push(follow(
                edge,
                &trace.samples[start..end],
                trace.interval_s * 1e3,
                found.ripple_hz,
            ));
        }
    }
    all
}

/// `samples` begin where the edge does, and `ms` is their interval.
fn follow(edge: &Edge, samples: &[f64], ms: f64, ripple_hz: Option<f64>) -> Transition {
    let (from, to) = if edge.rising {
        (edge.dark, edge.bright)
    } else {
        (edge.bright, edge.dark)
    };
    let progress: Vec<f64> = samples
        .iter()
        .map(|sample| (sample - from) / (to - from))
        .collect();
    let sigma = noise(&progress[progress.len() / 2..]).max(0.0);
    let quiet = (sigma / QUIET)
        .powi(2)
        .min(MOST_SMOOTHING * edge.duration_ms.value / ms)
        .max(1.0);
    let width = ripple_hz.map_or(quiet, |hz| 1e3 / (hz * ms));
    let smooth = moving_average(&progress, width);
    let peak = (stats::range(&smooth).1 - 1.0).max(0.0);
    let floor = CLEAR * sigma / width.max(1.0).sqrt();
    let unsettled = smooth
        .iter()
        .rposition(|share| (share - 1.0).abs() > SETTLED)
        .unwrap_or(0);
    let excess = |at: usize| {
        smooth
            .get(at)
            .map_or(0.0, |share| (share - 1.0).abs() - SETTLED)
    };
    let between = (excess(unsettled) / (excess(unsettled) - excess(unsettled + 1))).clamp(0.0, 1.0);
    Transition {
        from,
        to,
        duration_ms: edge.duration_ms,
        overshoot: if peak < floor {
            Estimate::at_most(floor + peak)
        } else {
            Estimate::exact(peak)
        },
        settled_ms: ((edge.start_ms / ms).floor() + unsettled as f64 + between) * ms,
    }
}
