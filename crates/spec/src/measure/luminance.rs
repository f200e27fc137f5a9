//! Luminance, uniformity and contrast.

use nitpick_metrology::Estimate;

use super::{Found, Missing, Seen, Value, all};
use crate::{Pattern, Place};

const OUT_OF_RANGE: &str = "the readings are out of the meter's range";

fn mean(seen: &Seen, pattern: Pattern, places: &[Place]) -> Found<Estimate> {
    let readings = all(
        places.iter().map(|&place| seen.luminance(pattern, place)),
        "points",
    )?;
    Estimate::mean(&readings).ok_or(Missing::unusable(OUT_OF_RANGE))
}

pub(super) fn luminance(seen: &Seen) -> Vec<Value> {
    let places = seen.profile.places(seen.profile.method.luminance);
    vec![Value::new(
        "luminance",
        "cd/m²",
        mean(seen, Pattern::WHITE, &places),
    )]
}

pub(super) fn uniformity(seen: &Seen) -> Vec<Value> {
    let points = seen.profile.points();
    let over = |places: &[Place]| {
        let readings = all(
            places
                .iter()
                .map(|&place| seen.luminance(Pattern::WHITE, place)),
            "points",
        )?;
        Estimate::min_over_max(&readings)
            .map(|ratio| ratio.scaled(100.0))
            .ok_or(Missing::unusable(OUT_OF_RANGE))
    };
    let colours = all(
        points.iter().map(|&place| seen.xy(Pattern::WHITE, place)),
        "points",
    );
    let spread = colours.map(|xy| {
        xy.iter()
            .flat_map(|a| xy.iter().map(|b| a.uv().distance(b.uv())))
            .fold(0.0, f64::max)
    });
    let mut values = vec![Value::new("uniformity", "%", over(&points))];
    if points.len() == 9 {
        let corners_and_centre: Vec<Place> = points.iter().copied().step_by(2).collect();
        values.push(Value::new("uniformity-5", "%", over(&corners_and_centre)).extra());
    }
    values.push(Value::exact("colour-uniformity", "Δu'v'", spread).extra());
    values
}

pub(super) fn contrast(seen: &Seen) -> Vec<Value> {
    let places = seen.profile.places(seen.profile.method.contrast);
    let black = mean(seen, Pattern::BLACK, &places);
    let ratio = black.clone().and_then(|black| {
        mean(seen, Pattern::WHITE, &places)?
            .over(black)
            .ok_or(Missing::unusable(OUT_OF_RANGE))
    });
    vec![
        Value::new("contrast", "", ratio),
        Value::new("black-luminance", "cd/m²", black).extra(),
    ]
}
