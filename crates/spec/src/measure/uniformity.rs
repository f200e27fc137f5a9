//! How even white is across the points, in brightness and in colour.

use nitpick_metrology::Estimate;

use super::{Measure, Missing, Seen, Value, all, each_at};
use crate::{Datasheet, Pattern, Place};

pub(super) struct Uniformity;

impl Measure for Uniformity {
    fn name(&self) -> &'static str {
        "uniformity"
    }

    fn readings(&self, sheet: &Datasheet) -> Vec<(Pattern, Place)> {
        each_at(&[Pattern::WHITE], &sheet.profile.points())
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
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
                .ok_or(Missing::out_of_range())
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
}
