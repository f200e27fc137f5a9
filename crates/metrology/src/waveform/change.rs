//! Whether a passage from dark to bright is a change of picture between two settled levels, and how to time it.

use std::ops::Range;

use super::edge::{self, Edge, Gated, Light, Rough};
use super::plateau::Plateau;
use super::stairs;
use crate::{Bound, Estimate, stats};

/// A picture stays for longer than this. What does not is blanking, or a backlight's pulse.
const SHORTEST_HOLD_MS: f64 = 10.0;
/// An OLED may need two more frames to reach its level.
const SETTLING_MS: f64 = 40.0;
/// What pauses for longer is no edge in steps, but a disturbed recording.
const LONGEST_STAIRS_MS: f64 = 150.0;
/// In its own durations. An edge that the next one follows sooner has not shown its level.
const LEAST_HOLD: f64 = 3.6;
/// A level is taken within so many ms of its edge, or so many durations. Later the picture may be another.
const NEAR: (f64, f64) = (600.0, 25.0);
/// Of the brighter level. A smaller step is flicker.
const LEAST_STEP: f64 = 0.02;
/// Of the step. A level that sags further was recorded through a capacitor, or has not settled.
const MOST_DRIFT: f64 = 0.05;
/// Of the step: what an edge's own tail may still move, from a plateau's middle to its end.
const MOST_TAIL: f64 = 0.02;

/// `None` where the passage is no such change.
pub(super) fn time(light: Light, rough: &Rough, is_blanking_deep: bool) -> Option<Edge> {
    let is_brief =
        |other: usize| (other.abs_diff(rough.middle) as f64) * light.ms < SHORTEST_HOLD_MS;
    if rough.since.into_iter().chain(rough.until).any(is_brief) {
        return None;
    }
    let (mut rough, duration) = (rough.clone(), rough.duration);
    let reach = (NEAR.0 / light.ms).max(NEAR.1 * duration) as usize;
    rough.before.start = rough
        .before
        .start
        .max(rough.before.end.saturating_sub(reach));
    if rough.after.end > rough.middle + reach {
        rough.after = rough.after.start.min(rough.middle + reach / 2)..rough.middle + reach;
    }
    // The next edge may have begun in the last part of a plateau.
    let trim = |range: &mut Range<usize>| {
        range.end -= (range.len() / 4)
            .min(range.len() - 3)
            .min(duration as usize)
    };
    trim(&mut rough.before);
    if rough.until.is_some() {
        trim(&mut rough.after);
    }
    let settled = rough.middle + (SETTLING_MS / light.ms) as usize;
    rough.after.start = settled
        .min(rough.after.end - rough.after.len().div_ceil(2).max(3))
        .max(rough.after.start);
    let dark = if rough.rising {
        &rough.before
    } else {
        &rough.after
    };
    let dark = stats::mean(&light.smooth[dark.clone()]);
    let [mut before, mut after] =
        [&rough.before, &rough.after].map(|range| Plateau::of(light, range, dark));
    let step = after.level - before.level;
    if (step > 0.0) != rough.rising
        || step.abs() < LEAST_STEP * before.level.abs().max(after.level.abs())
    {
        return None;
    }
    for (plateau, range, since) in [
        (&mut before, &rough.before, rough.since),
        (&mut after, &rough.after, Some(rough.middle)),
    ] {
        let is_slight = (plateau.drift_at(range.end) / step).abs() < MOST_TAIL;
        let is_tail =
            |since: usize| !plateau.holds_over(light, since.midpoint(range.start)..range.start);
        if is_slight && since.is_some_and(is_tail) {
            plateau.slope = 0.0;
        }
    }
    // Each as a share of the step, forward.
    let [came, went] = [before, after].map(|plateau| plateau.drift_at(rough.middle) / step);
    if came.abs() > MOST_DRIFT || went > MOST_DRIFT {
        return None;
    }
    let is_unsettled = went < -MOST_DRIFT;
    if is_unsettled {
        after.slope = 0.0;
    }

    let span = rough.before.start..rough.after.end;
    let [samples, smooth] = [light.samples, light.smooth]
        .map(|values| without_drift(values, span.clone(), before, after));
    let light = Light {
        samples: &samples,
        smooth: &smooth,
        is_hidden: &light.is_hidden[span.clone()],
        is_steadied: true,
        ..light
    };
    let own = |range: &Range<usize>| range.start - span.start..range.end - span.start;
    let rough = Rough {
        middle: rough.middle - span.start,
        before: own(&rough.before),
        after: own(&rough.after),
        ..rough
    };
    let lead = (SETTLING_MS / light.ms + 2.0 * rough.duration) as usize;
    let gated = Gated::new(
        light,
        &rough,
        rough.middle.saturating_sub(lead)..rough.after.start + 1,
    );
    let mut edge = in_steps(&gated, light).or_else(|| edge::time(light, &rough))?;
    if is_blanking_deep && is_mostly_hidden(light, &edge) {
        edge.duration_ms = Estimate::at_most(stairs::longest(&gated)? * light.ms);
    }
    // A stair that is still to come, or a slow tail, would only add to it.
    let held_ms = rough
        .until
        .map(|next| (next - span.start) as f64 * light.ms - edge.start_ms);
    let is_cut_short = held_ms.is_some_and(|held| held < LEAST_HOLD * edge.duration_ms.value);
    if (is_unsettled || is_cut_short) && edge.duration_ms.bound.is_none() {
        edge.duration_ms.bound = Some(Bound::AtLeast);
    }
    edge.start_ms += span.start as f64 * light.ms;
    Some(edge)
}

/// As they would be if both levels stood still.
fn without_drift(values: &[f64], span: Range<usize>, before: Plateau, after: Plateau) -> Vec<f64> {
    let step = after.level - before.level;
    let steadied = |at: usize| {
        // Far from its own plateau a line says nothing, and does not matter.
        let [from, to] = [before, after].map(|plateau| {
            let most = 2.0 * MOST_DRIFT * step.abs();
            plateau.level + plateau.drift_at(at).clamp(-most, most)
        });
        before.level + step * (values[at] - from) / (to - from)
    };
    span.map(steadied).collect()
}

fn in_steps(gated: &Gated, light: Light) -> Option<Edge> {
    let (start, duration) = stairs::time(gated)?;
    // Within one period of ripple, a pause is the light's own.
    let plausible = light.period.unwrap_or(0.0)..LONGEST_STAIRS_MS / light.ms;
    plausible
        .contains(&duration.value)
        .then(|| gated.edge(start, duration, light.ms))
}

/// Blanking that lies on an edge and is half as long leaves only a bound.
fn is_mostly_hidden(light: Light, edge: &Edge) -> bool {
    let (start, length) = (edge.start_ms / light.ms, edge.duration_ms.value / light.ms);
    let mut end = 0.0;
    light.is_hidden.chunk_by(|a, b| a == b).any(|run| {
        let count = run.len() as f64;
        end += count;
        run[0] && count > length / 2.0 && end > start && end - count <= start + length + 1.0
    })
}
