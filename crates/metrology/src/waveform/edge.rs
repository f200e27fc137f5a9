//! Times one edge between 10 and 90 % of its two plateaus.

use std::ops::Range;

use super::shape::{Point, Step};
use super::{moving_average, noise, ripple};
use crate::{Estimate, stats};

/// One change of the light.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Edge {
    /// From dark to bright.
    pub rising: bool,
    /// When it passed 10 % of its way, from the start of the trace.
    pub start_ms: f64,
    /// From 10 % to 90 % of the step.
    pub duration_ms: Estimate,
    /// The lower plateau, in the trace's unit.
    pub dark: f64,
    /// The upper plateau.
    pub bright: f64,
}

/// An edge as the first pass saw it, in sample numbers.
#[derive(Clone)]
pub(super) struct Rough {
    pub rising: bool,
    pub middle: usize,
    pub duration: f64,
    pub before: Range<usize>,
    pub after: Range<usize>,
    /// Where the passage before it ended, and where the next begins.
    pub since: Option<usize>,
    pub until: Option<usize>,
}

/// The last passage through `low` before `middle`, and the first through `high` after that.
pub(super) fn crossings(values: &[f64], middle: usize, low: f64, high: f64) -> Option<(f64, f64)> {
    let half = middle + values.get(middle..)?.iter().position(|&v| v >= 0.5)?;
    let from = values[..half].iter().rposition(|&v| v <= low)?;
    let to = from + values[from + 1..].iter().position(|&v| v >= high)?;
    let between =
        |at: usize, level: f64| at as f64 + (level - values[at]) / (values[at + 1] - values[at]);
    Some((between(from, low), between(to, high)))
}

/// A trace, as each of its edges is timed.
#[derive(Clone, Copy)]
pub(super) struct Light<'a> {
    pub samples: &'a [f64],
    /// Averaged over one ripple `period`, where there is one.
    pub smooth: &'a [f64],
    pub period: Option<f64>,
    /// By sample, whether blanking hides it; or empty.
    pub is_hidden: &'a [bool],
    /// Its drift has been taken out. It never has for a log of an edition before 3.
    pub is_steadied: bool,
    /// From one sample to the next.
    pub ms: f64,
}

/// The samples around one edge. Their light is the backlight times the picture's step.
pub(super) struct Gated {
    rising: bool,
    first: usize,
    from: f64,
    to: f64,
    /// From 0 on the first plateau to 1 on the second.
    progress: Vec<f64>,
    /// The step from 0 to 1, times the backlight.
    pub lit: Vec<f64>,
    /// With a mean of 1.
    pub backlight: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Gated {
    pub fn new(light: Light, rough: &Rough, span: Range<usize>) -> Self {
        let level = |plateau: &Range<usize>| stats::mean(&light.smooth[plateau.clone()]);
        let (from, to) = (level(&rough.before), level(&rough.after));
        let share = |sample: &f64| (sample - from) / (to - from);
        let progress = Vec::from_iter(light.samples[span.clone()].iter().map(share));
        let bright = if rough.rising {
            &rough.after
        } else {
            &rough.before
        };
        let backlight = match light
            .period
            .filter(|period| bright.len() as f64 >= period + 2.0)
        {
            Some(period) => {
                let above_dark = |sample: &f64| sample - from.min(to);
                let plateau = Vec::from_iter(light.samples[bright.clone()].iter().map(above_dark));
                let level = light.is_steadied.then_some((to - from).abs());
                ripple::fold(&plateau, level, bright.start, period, span.clone())
            }
            None => vec![1.0; span.len()],
        };
        let mut lit = progress.clone();
        if !rough.rising {
            for (lit, backlight) in lit.iter_mut().zip(&backlight) {
                *lit = *lit - 1.0 + backlight;
            }
        }
        let mut weights = weights(&backlight);
        for (weight, &is_hidden) in weights
            .iter_mut()
            .zip(light.is_hidden.iter().skip(span.start))
        {
            *weight *= f64::from(!is_hidden);
        }
        Self {
            rising: rough.rising,
            first: span.start,
            from,
            to,
            progress,
            lit,
            backlight,
            weights,
        }
    }

    /// From a start and a duration in its own samples, which are `ms` apart.
    pub fn edge(&self, start: f64, duration: Estimate, ms: f64) -> Edge {
        Edge {
            rising: self.rising,
            start_ms: (self.first as f64 + start) * ms,
            duration_ms: duration.scaled(ms),
            dark: self.from.min(self.to),
            bright: self.from.max(self.to),
        }
    }
}

/// By the smooth step that fits it best.
pub(super) fn time(light: Light, rough: &Rough) -> Option<Edge> {
    let Light {
        smooth, period, ms, ..
    } = light;
    let reach = (2.5 * rough.duration + 8.0) as usize;
    let span = rough.middle.saturating_sub(reach).max(rough.before.start)
        ..(rough.middle + reach).min(rough.after.end);
    let middle = rough.middle.checked_sub(span.start)?;
    let gated = Gated::new(light, rough, span);
    let Gated {
        from,
        to,
        progress,
        lit,
        backlight,
        weights,
        ..
    } = &gated;
    let edge = |start: f64, duration: Estimate| gated.edge(start, duration, ms);
    let goes_dark = stats::quantile(backlight, 0.05) < 0.25;
    // A perfect step reads 0.8 of a sample, so two samples or fewer is only a bound.
    let is_seen = |start: &f64| light.is_hidden.get(gated.first + *start as usize) != Some(&true);
    // The flank of a dip is as steep, and the light is on both sides of it.
    let is_only = |start: &f64| {
        let (before, after) = progress.split_at((*start as usize + 4).min(progress.len()));
        let is_early = before.iter().rev().skip(4).any(|&share| share > 0.5);
        !light.is_steadied || !is_early && (rough.rising || after.iter().all(|&share| share > 0.5))
    };
    if !goes_dark && let Some(start) = jump(progress).filter(is_seen).filter(is_only) {
        return Some(edge(start, Estimate::at_most(2.0)));
    }

    // The fit ends soon after the edge, so that an overshoot does not drag it.
    let fitted = progress
        .len()
        .min(middle + (1.15 * rough.duration + period.unwrap_or(0.0) + 4.0) as usize);
    let run = fitted.div_ceil(120);
    let bin = |first: usize| {
        let mean =
            |of: &dyn Fn(usize) -> f64| (first..first + run).map(of).sum::<f64>() / run as f64;
        Point {
            at: mean(&|i| i as f64),
            value: mean(&|i| weights[i] * lit[i]),
            gain: mean(&|i| weights[i] * backlight[i]),
        }
    };
    let points: Vec<Point> = (0..fitted / run).map(|index| bin(index * run)).collect();
    let mut step = Step::fit(&points, middle as f64, rough.duration);
    if light.is_steadied {
        step = step.or_plainer(&points, middle as f64, rough.duration);
    }
    let model: Vec<f64> = (0..progress.len())
        .map(|index| step.at(index as f64))
        .collect();
    let residual: Vec<f64> = (0..model.len())
        .map(|i| weights[i] * (lit[i] - backlight[i] * model[i]))
        .collect();

    // What the fit missed is smoothed and added back, so the answer does not rest on the choice of shape.
    let sigma = noise(&residual);
    let width = period
        .unwrap_or_else(|| (sigma * sigma / 1.5e-6).clamp(1.0, (0.3 * rough.duration).max(1.0)));
    let once = moving_average(&residual, width);
    let missed: Vec<f64> = once
        .iter()
        .zip(moving_average(&once, width))
        .map(|(a, b)| 2.0 * a - b)
        .collect();
    let power = stats::mean(&once[..fitted].iter().map(|r| r * r).collect::<Vec<_>>());
    let trust = (1.0 - 2.0 * sigma * sigma / width / power).max(0.0);
    let curve: Vec<f64> = model
        .iter()
        .zip(&missed)
        .map(|(model, missed)| model + trust * missed)
        .collect();
    let (start, end) = crossings(
        &curve,
        middle.saturating_sub(rough.duration as usize),
        0.1,
        0.9,
    )?;

    let duration = end - start;
    // A plateau that is still moving hides the rest of the edge.
    let (early, late) = smooth[rough.after.clone()].split_at(rough.after.len() / 2);
    let drift = (stats::mean(late) - stats::mean(early)) / (to - from);
    Some(match period {
        _ if drift > 0.012 + 8.0 * sigma / (late.len() as f64).sqrt() => {
            edge(start, Estimate::at_least(duration))
        }
        Some(period) if goes_dark && duration < period => {
            edge(start, Estimate::at_most(duration + period))
        }
        _ if duration <= 2.0 => edge(start, Estimate::at_most(2.0)),
        _ => edge(start, Estimate::exact(duration)),
    })
}

/// Zero where the backlight switches, since a sample there may fall on either side; else one.
fn weights(backlight: &[f64]) -> Vec<f64> {
    let (low, high) = stats::range(backlight);
    let is_steady = |index: usize| {
        let (least, most) =
            stats::range(&backlight[index.saturating_sub(1)..(index + 2).min(backlight.len())]);
        most - least <= (0.15 * (high - low)).max(0.03)
    };
    let weights: Vec<f64> = (0..backlight.len())
        .map(|index| f64::from(is_steady(index)))
        .collect();
    if stats::mean(&weights) > 0.5 {
        weights
    } else {
        vec![1.0; backlight.len()]
    }
}

/// Where the samples go from 10 to 90 % within two intervals, if they do.
fn jump(progress: &[f64]) -> Option<f64> {
    let leaps = progress
        .windows(4)
        .position(|w| w[0] <= 0.1 && w[1..].iter().any(|&v| v >= 0.9))?;
    let (start, end) = crossings(progress, leaps, 0.1, 0.9)?;
    (end - start <= 2.0).then_some(start)
}
