//! How much a white or a black box changes the grey beside it.

use super::{Found, Measure, Seen, Value, all, each_at};
use crate::{Datasheet, Figure, Pattern, Place, Purpose};

/// Midway between the centred box and the rim, on each side.
pub const BESIDE_BOX: [Place; 4] = [
    Place::new(0.125, 0.5),
    Place::new(0.5, 0.125),
    Place::new(0.875, 0.5),
    Place::new(0.5, 0.875),
];

const CROSSTALK_PATTERNS: [Pattern; 3] = [
    Pattern::GRAY,
    Pattern::Figure(Figure::WhiteOnGray),
    Pattern::Figure(Figure::BlackOnGray),
];

pub(super) struct Crosstalk;

impl Measure for Crosstalk {
    fn name(&self) -> &'static str {
        "crosstalk"
    }

    fn readings(&self, _: &Datasheet) -> Vec<(Pattern, Place)> {
        each_at(&CROSSTALK_PATTERNS, &BESIDE_BOX)
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
        // Each reading over that of plain grey at the same place, so that uneven brightness is not counted.
        let change = |boxed: Pattern, place: Place| {
            Ok(seen.exact_luminance(boxed, place, Purpose::Judged)?
                / seen.exact_luminance(Pattern::GRAY, place, Purpose::Judged)?)
        };
        let changes = CROSSTALK_PATTERNS[1..]
            .iter()
            .map(|&boxed| all(BESIDE_BOX.map(|place| change(boxed, place)), "points"));
        let ranges: Found<Vec<(f64, f64)>> = changes
            .map(|four| four.map(|four| nitpick_metrology::stats::range(&four)))
            .collect();
        let worst = |of: fn((f64, f64)) -> f64| {
            ranges
                .clone()
                .map(|ranges| ranges.into_iter().map(of).fold(0.0, f64::max))
        };
        vec![
            Value::exact("crosstalk", "", worst(|(low, high)| high / low)),
            Value::exact(
                "crosstalk-percent",
                "%",
                worst(|(low, high)| 100.0 * (high - 1.0).max(1.0 - low)),
            )
            .extra(),
        ]
    }
}
