//! Brief dips in the light, as where an OLED goes dark while each frame is written.

use std::collections::VecDeque;
use std::ops::Range;

use super::noise;
use crate::stats;

/// No blanking lasts longer, comes sooner again, or takes more of the time. Dips that do are a backlight's ripple.
const LONGEST_MS: f64 = 3.5;
const SOONEST_MS: f64 = 4.0;
const MOST_SHARE: f64 = 0.22;
/// A dip stands out by this many times the noise, and by this share of the trace's swing.
const CLEAR: f64 = 8.0;
const LEAST_DEPTH: f64 = 0.04;
/// From this share of the swing, a dip may hide a whole edge.
const DEEP: f64 = 0.5;

/// A trace with its dips filled in.
pub(super) struct Filled {
    pub samples: Vec<f64>,
    /// By sample, whether it tells nothing of the picture.
    pub is_hidden: Vec<bool>,
    /// In samples, where the dips come evenly.
    pub period: Option<f64>,
    pub is_deep: bool,
    ms: f64,
}

/// For each sample, the greatest of it and the `reach` before it.
fn greatest_so_far(samples: impl Iterator<Item = f64>, reach: usize) -> Vec<f64> {
    let (mut rivals, mut greatest) = (VecDeque::<(usize, f64)>::new(), Vec::new());
    for (at, sample) in samples.enumerate() {
        while rivals.back().is_some_and(|rival| rival.1 <= sample) {
            rivals.pop_back();
        }
        rivals.push_back((at, sample));
        if rivals[0].0 + reach < at {
            rivals.pop_front();
        }
        greatest.push(rivals[0].1);
    }
    greatest
}

impl Filled {
    /// `ms` is the interval of the samples. A dip lies under the light on both sides of it, as no part of an edge does.
    pub fn new(samples: Vec<f64>, ms: f64) -> Self {
        let reach = (2.0 * LONGEST_MS / ms).ceil() as usize;
        let before = greatest_so_far(samples.iter().copied(), reach);
        let after = greatest_so_far(samples.iter().rev().copied(), reach);
        let around = before.iter().zip(after.iter().rev());
        let tops = Vec::from_iter(around.map(|(before, after)| before.min(*after)));
        let mut filled = Self {
            is_hidden: vec![false; samples.len()],
            period: None,
            is_deep: false,
            samples,
            ms,
        };
        for dip in filled.hide_dips_under(&tops) {
            let (before, after) = (filled.samples[dip.start - 1], filled.samples[dip.end]);
            for at in dip.clone() {
                let share = (at + 1 - dip.start) as f64 / (dip.len() + 1) as f64;
                filled.samples[at] = before + share * (after - before);
            }
        }
        filled
    }

    /// Fills the dips that ripple of this period has hidden. They lie under the light of a period before and after.
    pub fn fill_under_ripple(&mut self, period: f64) {
        let lag = ((LONGEST_MS / 2.0 / self.ms / period).ceil() * period).round() as usize;
        let mut tops = self.samples.clone();
        // A sample where the ripple switches may fall on either side.
        let least_near = |at: usize| stats::range(&self.samples[at - 1..=at + 1]).0;
        for at in lag + 1..tops.len().saturating_sub(lag + 1) {
            tops[at] = least_near(at - lag).min(least_near(at + lag));
        }
        for at in self.hide_dips_under(&tops).into_iter().flatten() {
            self.samples[at] = tops[at];
        }
    }

    /// Gives the dips, or none where they are no blanking.
    fn hide_dips_under(&mut self, tops: &[f64]) -> Vec<Range<usize>> {
        let samples = &self.samples;
        let swing = stats::quantile(samples, 0.98) - stats::quantile(samples, 0.002);
        let depths = Vec::from_iter(tops.iter().zip(samples).map(|(top, own)| top - own));
        let deepest = stats::quantile(&depths, 0.999);
        let least = (CLEAR * noise(samples))
            .max(LEAST_DEPTH * swing)
            .max(0.4 * deepest);
        let (mut dips, mut start) = (Vec::new(), 0);
        for run in depths.chunk_by(|a, b| (*a > least) == (*b > least)) {
            // A sample to each side is on the dip's flank.
            if run[0] > least && start > 1 && start + run.len() + 1 < depths.len() {
                dips.push(start - 1..start + run.len() + 1);
            }
            start += run.len();
        }
        let starts = Vec::from_iter(dips.iter().map(|dip| dip.start as f64));
        let gaps = Vec::from_iter(starts.windows(2).map(|pair| pair[1] - pair[0]));
        let length = stats::quantile(
            &Vec::from_iter(dips.iter().map(|dip| dip.len() as f64)),
            0.7,
        );
        let (gap, dark) = (stats::median(&gaps), length - 2.0);
        if gaps.is_empty()
            || dark * self.ms > LONGEST_MS
            || gap * self.ms < SOONEST_MS
            || dark > MOST_SHARE * gap
        {
            return Vec::new();
        }
        for dip in &dips {
            self.is_hidden[dip.clone()].fill(true);
        }
        self.is_deep |= deepest > DEEP * swing;
        if let Some(period) = even_spacing(&gaps) {
            self.hide_unseen(&dips, period);
        }
        dips
    }

    /// Blanking goes on in the dark, where it hardly shows, and may hide the start of a rise.
    fn hide_unseen(&mut self, dips: &[Range<usize>], rough_period: f64) {
        let (mut middles, mut turn) = (Vec::<(f64, f64)>::new(), 0.0);
        for dip in dips {
            let middle = (dip.start + dip.end) as f64 / 2.0;
            turn += middles
                .last()
                .map_or(0.0, |last| ((middle - last.1) / rough_period).round());
            middles.push((turn, middle));
        }
        let (period, first) = stats::line(&middles);
        // Ripple or an edge hides a part of some dips, so the widest count.
        let reach = |(dip, (turn, middle)): (&Range<usize>, &(f64, f64))| {
            (middle - first - turn * period).abs() + dip.len() as f64 / 2.0
        };
        let reach = stats::quantile(&Vec::from_iter(dips.iter().zip(&middles).map(reach)), 0.8);
        if !(period > 0.0 && reach < MOST_SHARE * period) {
            return;
        }
        self.period = Some(period);
        let (count, mut middle) = (self.samples.len(), first.rem_euclid(period));
        while middle < count as f64 {
            self.is_hidden
                [(middle - reach) as usize..((middle + reach).ceil() as usize).min(count)]
                .fill(true);
            middle += period;
        }
    }
}

/// The period of which nearly every gap is a whole multiple.
fn even_spacing(gaps: &[f64]) -> Option<f64> {
    let usual = stats::median(gaps);
    let slack = 1.5 + 0.08 * usual;
    let singles = Vec::from_iter(
        gaps.iter()
            .copied()
            .filter(|gap| (gap - usual).abs() <= slack),
    );
    let period = stats::mean(&singles);
    let is_whole = |gap: &&f64| (*gap - period * (*gap / period).round()).abs() <= slack;
    let whole = gaps.iter().filter(is_whole).count();
    (gaps.len() >= 2 && 5 * whole >= 4 * gaps.len()).then_some(period)
}
