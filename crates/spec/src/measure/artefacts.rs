//! Crosstalk, afterimage and transmittance: ratios of spot readings.

use super::{Found, Missing, Seen, Value, all};
use crate::{Figure, Observation, Pattern, Place, Purpose};

/// Midway between the centred box and the rim, on each side.
pub const BESIDE_BOX: [Place; 4] = [
    Place::new(0.125, 0.5),
    Place::new(0.5, 0.125),
    Place::new(0.875, 0.5),
    Place::new(0.5, 0.875),
];
pub(super) const CROSSTALK_PATTERNS: [Pattern; 3] = [
    Pattern::GRAY,
    Pattern::Figure(Figure::WhiteOnGray),
    Pattern::Figure(Figure::BlackOnGray),
];

fn exact(seen: &Seen, pattern: Pattern, place: Place, purpose: Purpose) -> Found<f64> {
    let luminance = seen.luminance_for(pattern, place, purpose)?;
    luminance.bound.map_or(Ok(luminance.value), |_| {
        Err(Missing::unusable("a reading is out of the meter's range"))
    })
}

pub(super) fn crosstalk(seen: &Seen) -> Vec<Value> {
    // Each reading over that of plain grey at the same place, so that uneven brightness is not counted.
    let change = |boxed: Pattern, place: Place| {
        Ok(exact(seen, boxed, place, Purpose::Judged)?
            / exact(seen, Pattern::GRAY, place, Purpose::Judged)?)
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

pub(super) fn afterimage(seen: &Seen) -> Vec<Value> {
    let ratio = |purpose| {
        Ok(exact(seen, Pattern::GRAY, Place::CENTRE, purpose)?
            / exact(seen, Pattern::GRAY, BESIDE_BOX[0], purpose)?)
    };
    let left = ratio(Purpose::AfterBurn)
        .and_then(|after: f64| Ok(100.0 * (after / ratio(Purpose::BeforeBurn)? - 1.0).abs()));
    vec![Value::exact("afterimage", "%", left)]
}

pub(super) fn transmittance(seen: &Seen) -> Vec<Value> {
    let entered = seen.last(|seen| {
        if let Observation::Backlight(luminance) = seen {
            Some(*luminance)
        } else {
            None
        }
    });
    let backlight = entered.or_else(|absent| seen.profile.method.backlight_luminance.ok_or(absent));
    let share =
        backlight.and_then(
            |backlight| match seen.luminance(Pattern::WHITE, Place::CENTRE)? {
                white if backlight > white.value => Ok(white.scaled(100.0 / backlight)),
                _ => Err(Missing::unusable(
                    "the backlight's luminance is no more than the module's",
                )),
            },
        );
    vec![Value::new("transmittance", "%", share)]
}
