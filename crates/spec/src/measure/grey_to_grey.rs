//! How long the light takes from each grey to each other, and how far it runs past.

use libm::{exp, log};
use nitpick_metrology::waveform::{Transition, WaveformError, transitions};
use nitpick_metrology::{Bound, Estimate, stats};
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Deserialize;

use super::response_time::{edges, trace};
use super::{Found, Measure, Missing, Seen, Value, all};
use crate::document::{Mistake, require};
use crate::{Datasheet, Evidence, Listing, Pattern, Picture, Place};

/// The measurement, and the check of its mean.
pub const GREY_TO_GREY: &str = "grey-to-grey";
const MOST_LEVELS: usize = 17;

/// What overshoot is a part of.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Overshoot {
    /// In % of the step.
    Step,
    /// In % of the final luminance.
    Final,
    /// In grey levels, by the module's own ramp.
    Levels,
}

/// How grey-to-grey response is measured.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Keys {
    /// Every ordered pair of these is timed.
    levels: Vec<u8>,
    /// `step`, `final` or `levels`.
    overshoot: Overshoot,
}

impl Default for Keys {
    fn default() -> Self {
        Self {
            levels: vec![0, 64, 128, 192, 255],
            overshoot: Overshoot::Step,
        }
    }
}

impl Datasheet {
    /// Each change of grey that is timed, as its two levels.
    pub fn grey_steps(&self) -> Vec<[u8; 2]> {
        let keys: Keys = self.method(GREY_TO_GREY).unwrap_or_default();
        let mut steps = Vec::new();
        for (index, &low) in keys.levels.iter().enumerate() {
            for &high in &keys.levels[index + 1..] {
                steps.extend([[low, high], [high, low]]);
            }
        }
        steps
    }
}

type Cell = ([u8; 2], Transition);

fn cell(seen: &Seen, wanted: [u8; 2]) -> Found<Cell> {
    let capture = seen.attested(|evidence| match evidence {
        Evidence::Transition { levels, capture } if *levels == wanted => Some(capture),
        _ => None,
    })?;
    let [from, to] = wanted;
    let trace = trace(capture)?;
    let first = |all| {
        transitions(&trace, &all)
            .first()
            .copied()
            .ok_or(WaveformError::NoEdge)
    };
    let found = edges(seen, &trace)
        .and_then(first)
        .map_err(|error| Missing::Unusable(format!("from {from} to {to}: {error}")))?;
    if (found.to > found.from) != (to > from) {
        return Err(Missing::Unusable(format!(
            "from {from} to {to} the light changed in the wrong direction"
        )));
    }
    Ok((wanted, found))
}

/// Each level's signal, rising.
fn ramp(cells: &[Cell]) -> Vec<(f64, f64)> {
    let mut ramp = Vec::new();
    for level in 0..=255 {
        let ends = cells.iter().filter(|([_, to], _)| *to == level);
        let signals: Vec<f64> = ends.map(|(_, found)| found.to).collect();
        if !signals.is_empty() {
            ramp.push((f64::from(level), stats::mean(&signals)));
        }
    }
    ramp
}

/// The level that would give a signal. Between two that were measured, and past the ends, the ramp is a power law.
fn level_of(ramp: &[(f64, f64)], signal: f64) -> f64 {
    let (black, greys) = (ramp[0].1, &ramp[1..]);
    if signal <= black {
        return 0.0;
    }
    let upper = greys
        .iter()
        .position(|grey| grey.1 >= signal)
        .unwrap_or(usize::MAX)
        .clamp(1, greys.len() - 1);
    let (low, high) = (greys[upper - 1], greys[upper]);
    let share = log((signal - black) / (low.1 - black)) / log((high.1 - black) / (low.1 - black));
    low.0 * exp(share * log(high.0 / low.0))
}

fn overshoot(&([_, level], found): &Cell, kind: Overshoot, ramp: &[(f64, f64)]) -> Estimate {
    let past = found.overshoot.value * (found.to - found.from);
    let value = match kind {
        Overshoot::Step => 100.0 * found.overshoot.value,
        // Light cannot run past black, whose own signal is mostly the sensor's offset.
        _ if level == 0 => 0.0,
        Overshoot::Final => 100.0 * past.abs() / (found.to - ramp[0].1),
        Overshoot::Levels => (level_of(ramp, found.to + past) - level_of(ramp, found.to)).abs(),
    };
    Estimate {
        value,
        ..found.overshoot
    }
}

fn greatest(values: &[Estimate]) -> Found<Estimate> {
    let most = *values
        .iter()
        .max_by(|a, b| a.value.total_cmp(&b.value))
        .ok_or(Missing::Absent)?;
    let is_open = values
        .iter()
        .any(|value| value.bound == Some(Bound::AtLeast));
    most.plus(Estimate {
        value: 0.0,
        bound: is_open.then_some(Bound::AtLeast),
    })
    .ok_or(mixed())
}

fn mixed() -> Missing {
    Missing::unusable("some edges are too fast and others too slow for their captures")
}

fn matrix(levels: &[u8], cells: &[Cell], values: &[Estimate]) -> Listing {
    let mut listing = Listing::new(
        ["from \\ to".to_owned()]
            .into_iter()
            .chain(levels.iter().map(u8::to_string)),
    );
    for &from in levels {
        let value =
            |&to: &u8| Some(values[cells.iter().position(|cell| cell.0 == [from, to])?].value);
        listing.rows.push(
            [Some(from.into())]
                .into_iter()
                .chain(levels.iter().map(value))
                .collect(),
        );
    }
    listing
}

pub(super) struct GreyToGrey;

impl Measure for GreyToGrey {
    fn name(&self) -> &'static str {
        GREY_TO_GREY
    }

    fn basis(&self, sheet: &Datasheet, _: &str) -> Vec<(Picture, Place)> {
        sheet
            .grey_steps()
            .into_iter()
            .map(|[from, _]| (Pattern::gray(from).into(), Place::CENTRE))
            .collect()
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
        let keys: Keys = seen.sheet.method(GREY_TO_GREY).unwrap_or_default();
        let found = all(
            seen.sheet
                .grey_steps()
                .into_iter()
                .map(|step| cell(seen, step)),
            "edges",
        );
        let cells = found.as_deref().unwrap_or_default();
        let ramp = ramp(cells);
        let times: Vec<Estimate> = cells.iter().map(|(_, found)| found.duration_ms).collect();
        let overshoots: Vec<Estimate> = cells
            .iter()
            .map(|cell| overshoot(cell, keys.overshoot, &ramp))
            .collect();
        let if_read = |value: Found<Estimate>| found.clone().and(value);
        let unit = if matches!(keys.overshoot, Overshoot::Levels) {
            "levels"
        } else {
            "%"
        };
        let mut mean = Value::new(
            GREY_TO_GREY,
            "ms",
            if_read(Estimate::mean(&times).ok_or(mixed())),
        );
        let mut past = Value::new(
            "grey-to-grey-overshoot",
            unit,
            if_read(greatest(&overshoots)),
        );
        if found.is_ok() {
            mean.listing = Some(matrix(&keys.levels, cells, &times));
            past.listing = Some(matrix(&keys.levels, cells, &overshoots));
        }
        vec![
            mean,
            Value::new("grey-to-grey-worst", "ms", if_read(greatest(&times))),
            past,
        ]
    }

    fn validate(&self, sheet: &Datasheet) -> Result<(), Mistake> {
        let Keys { levels, overshoot } = sheet.method(GREY_TO_GREY)?;
        let key = "method.grey-to-grey.levels";
        require(
            (2..=MOST_LEVELS).contains(&levels.len()) && levels.is_sorted_by(|a, b| a < b),
            key,
            "not a rising list of greys",
            format!("list from 2 to {MOST_LEVELS} levels, the darkest first"),
        )?;
        require(
            matches!(overshoot, Overshoot::Step) || levels[0] == 0 && levels.len() >= 3,
            key,
            "this kind of overshoot is taken from the ramp",
            "list level 0 and at least two others",
        )
    }

    fn schema(&self, generator: &mut SchemaGenerator) -> Option<Schema> {
        Some(generator.subschema_for::<Keys>())
    }
}
