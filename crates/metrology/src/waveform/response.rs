//! Finds the edges of a trace and their settled plateaus.

use super::blanking::Filled;
use super::edge::{self, Edge, Light, Rough};
use super::{Trace, WaveformError, change, moving_average, noise, ripple};
use crate::{Bound, Estimate, stats};

/// Longer traces are averaged down first; a million points still put hundreds on any edge of a display.
const MOST_SAMPLES: usize = 1 << 20;
/// Further edges add time and no accuracy.
const MOST_EDGES: usize = 64;

/// What a trace shows of a module's speed.
#[derive(Debug, Clone, PartialEq)]
pub struct Response {
    /// In the order of time.
    pub edges: Vec<Edge>,
    /// The frequency of the backlight's ripple or of the blanking, if one was found and taken out.
    pub ripple_hz: Option<f64>,
}

impl Response {
    fn of(
        edges: impl Iterator<Item = Edge>,
        period: Option<f64>,
        interval_s: f64,
    ) -> Result<Self, WaveformError> {
        let edges = Vec::from_iter(edges.take(MOST_EDGES));
        if edges.is_empty() {
            return Err(WaveformError::NoEdge);
        }
        Ok(Self {
            edges,
            ripple_hz: period.map(|period| 1.0 / (period * interval_s)),
        })
    }

    /// The time of the dark-to-bright edges, or of the others: their mean, less any far from the median.
    pub fn time_ms(&self, rising: bool) -> Option<Estimate> {
        let mut times: Vec<Estimate> = self
            .edges
            .iter()
            .filter(|e| e.rising == rising)
            .map(|e| e.duration_ms)
            .collect();
        times.sort_by(|a, b| a.value.total_cmp(&b.value));
        let middle = *times.get(times.len() / 2)?;
        times.retain(|time| {
            time.bound == middle.bound && (time.value / middle.value - 1.0).abs() < 0.15
        });
        Estimate::mean(&times)
    }
}

/// Times every edge from 10 to 90 %, between two levels that are each held. Blanking, a backlight's ripple and slight
/// drift are found and taken out.
pub fn response(trace: &Trace) -> Result<Response, WaveformError> {
    trace.check()?;
    let Trace {
        interval_s,
        samples,
    } = trace.decimated(MOST_SAMPLES);
    let ms = interval_s * 1e3;
    let mut filled = Filled::new(samples, ms);
    let mut found = survey(&filled.samples)?;
    if let Some(period) = found.period {
        filled.fill_under_ripple(period);
        found = survey(&filled.samples)?;
    }
    let light = Light {
        samples: &filled.samples,
        smooth: &found.smooth,
        period: found.period,
        is_hidden: &filled.is_hidden,
        is_steadied: false,
        ms,
    };
    let timed = |rough| change::time(light, rough, filled.is_deep);
    let mut was_unsettled = false;
    let edges = found.edges.iter().filter_map(timed).map(|mut edge| {
        // The level that it starts from is then not known either.
        let bound = &mut edge.duration_ms.bound;
        if std::mem::replace(&mut was_unsettled, *bound == Some(Bound::AtLeast)) {
            bound.get_or_insert(Bound::AtLeast);
        }
        edge
    });
    let mut response = Response::of(edges, found.period.or(filled.period), interval_s)?;
    // An edge that is cut short adds nothing to one that is whole.
    let is_whole = |edge: &Edge| edge.duration_ms.bound != Some(Bound::AtLeast);
    let has_whole = [false, true].map(|rising| {
        response
            .edges
            .iter()
            .any(|edge| edge.rising == rising && is_whole(edge))
    });
    response
        .edges
        .retain(|edge| is_whole(edge) || !has_whole[usize::from(edge.rising)]);
    Ok(response)
}

/// As [`response`] was for logs of an edition before 3. It takes every passage between dark and bright for an edge.
#[doc(hidden)]
pub fn response_of_any_passage(trace: &Trace) -> Result<Response, WaveformError> {
    trace.check()?;
    let Trace {
        interval_s,
        samples,
    } = trace.decimated(MOST_SAMPLES);
    let found = survey(&samples)?;
    let light = Light {
        samples: &samples,
        smooth: &found.smooth,
        period: found.period,
        is_hidden: &[],
        is_steadied: false,
        ms: interval_s * 1e3,
    };
    let edges = found
        .edges
        .iter()
        .filter_map(|rough| edge::time(light, rough));
    Response::of(edges, found.period, interval_s)
}

/// What a first pass over a trace finds.
struct Survey {
    smooth: Vec<f64>,
    /// Of the ripple, in samples.
    period: Option<f64>,
    edges: Vec<Rough>,
}

fn survey(samples: &[f64]) -> Result<Survey, WaveformError> {
    let swing = |values: &[f64]| {
        let [low, high] = levels(values);
        high - low
    };
    let (sigma, raw_swing) = (noise(samples), swing(samples));
    // Deep ripple looks like edges. A period whose average leaves no step is the black-white cycle itself.
    let deep = ripple::period(samples, 0.1 * raw_swing)
        .filter(|&period| swing(&moving_average(samples, period)) > 0.08 * raw_swing)
        .filter(|&period| is_ripple(samples, period));
    let calm = (2500.0 * sigma * sigma / (raw_swing * raw_swing))
        .clamp(1.0, 1.0 + samples.len() as f64 / 100.0);
    let first_pass = moving_average(samples, deep.unwrap_or(calm));
    let [low, high] = levels(&first_pass);
    if high - low <= 8.0 * sigma / deep.unwrap_or(calm).sqrt() {
        return Err(WaveformError::NoEdge);
    }
    let seen = rough_edges(&first_pass, [low, high]);
    let plateaus = seen.iter().map(|edge| {
        if edge.rising {
            &edge.after
        } else {
            &edge.before
        }
    });
    let lit = plateaus
        .max_by_key(|plateau| plateau.len())
        .ok_or(WaveformError::NoEdge)?;
    let period = ripple::period(&samples[lit.clone()], 0.004 * raw_swing).or(deep);

    let (smooth, seen) = match period
        .filter(|_| period != deep)
        .map(|period| moving_average(samples, period))
    {
        Some(smooth) => {
            let seen = rough_edges(&smooth, levels(&smooth));
            (smooth, seen)
        }
        None => (first_pass, seen),
    };
    Ok(Survey {
        smooth,
        period,
        edges: seen,
    })
}

/// Ripple goes on for many periods at one level; two or three cycles of black and white do not.
fn is_ripple(samples: &[f64], period: f64) -> bool {
    let (low, high) = stats::range(&moving_average(samples, period));
    let floor = stats::quantile(samples, 0.02);
    samples.len() as f64 > 8.0 * period
        || low - floor < 0.1 * (high - floor) && samples.len() as f64 > 5.0 * period
}

/// Dark and bright, clear of stray samples.
fn levels(values: &[f64]) -> [f64; 2] {
    [0.02, 0.98].map(|share| stats::quantile(values, share))
}

fn rough_edges(smooth: &[f64], [low, high]: [f64; 2]) -> Vec<Rough> {
    let share = smooth.iter().map(|s| (s - low) / (high - low));
    // Each edge as: rising, the sample where it leaves the outer 30 %, the sample where it enters the other.
    let mut passages: Vec<(bool, usize, usize)> = Vec::new();
    let mut rest: Option<(bool, usize)> = None;
    for (index, value) in share
        .enumerate()
        .filter(|(_, value)| !(0.3..=0.6).contains(value))
    {
        let bright = value > 0.6;
        if let Some((_, left)) = rest.filter(|&(was, _)| was != bright) {
            passages.push((bright, left, index));
        }
        rest = Some((bright, index));
    }
    // From 30 to 60 % is between a quarter and a third of the way from 10 to 90 %, by the edge's shape.
    let duration = |&(_, left, entered): &(bool, usize, usize)| 3.3 * (entered - left) as f64;
    let plateau = |gap: usize| {
        let start = gap.checked_sub(1).map(|previous| passages[previous].2);
        let next = passages
            .get(gap)
            .map(|next| (next.1, (0.8 * duration(next)) as usize + 1));
        let (end, lead) = next.unwrap_or((smooth.len(), 0));
        let end = end - lead.min((end - start.unwrap_or(0)) / 3);
        let settling = |start: usize| {
            let (room, edge) = (end - start, duration(&passages[gap - 1]) as usize);
            start + (room * 3 / 4).min((12 * edge).max(room / 3))
        };
        start.map_or(0, settling)..end
    };
    let rough = |(index, passage): (usize, &(bool, usize, usize))| Rough {
        rising: passage.0,
        middle: (passage.1 + passage.2) / 2,
        duration: duration(passage),
        before: plateau(index),
        after: plateau(index + 1),
        since: index.checked_sub(1).map(|previous| passages[previous].2),
        until: passages.get(index + 1).map(|next| next.1),
    };
    passages
        .iter()
        .enumerate()
        .map(rough)
        .filter(|edge| edge.before.len() >= 3 && edge.after.len() >= 3)
        .collect()
}
