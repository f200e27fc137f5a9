//! How even white is across the points, in brightness and in colour.

use nitpick_metrology::Estimate;

use super::{Measure, Missing, Seen, Value, all, each_at};
use crate::{Datasheet, Pattern, Picture, Place};

const BY_CAMERA: &str =
    "by camera, which sees the balance of red, green and blue, and no shift in their wavelengths";

pub(super) struct Uniformity;

impl Measure for Uniformity {
    fn name(&self) -> &'static str {
        "uniformity"
    }

    fn readings(&self, sheet: &Datasheet) -> Vec<(Pattern, Place)> {
        each_at(&[Pattern::WHITE], &sheet.profile.points())
    }

    fn basis(&self, sheet: &Datasheet, id: &str) -> Vec<(Picture, Place)> {
        let points = sheet.profile.points();
        let places = centre_and_corners(&points)
            .filter(|_| id == "uniformity-5")
            .unwrap_or(points);
        places
            .into_iter()
            .map(|place| (Pattern::WHITE.into(), place))
            .collect()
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
            let five = if seen.is_strict() {
                centre_and_corners(&points)
            } else {
                Some(points.iter().copied().step_by(2).collect())
            };
            let five = five.ok_or(Missing::unusable(
                "the points have no centre and four corners",
            ));
            values.push(Value::new("uniformity-5", "%", five.and_then(|five| over(&five))).extra());
        }
        let is_imaged = |&place: &Place| seen.observed.is_imaged(Pattern::WHITE.into(), place);
        let remark = (spread.is_ok() && points.iter().any(is_imaged)).then(|| BY_CAMERA.to_owned());
        values.push(Value {
            remark,
            ..Value::exact("colour-uniformity", "Δu'v'", spread).extra()
        });
        values
    }
}

/// The point nearest to the middle, and the one that lies furthest toward each corner, in the order that they are
/// listed. `None` where those are not five.
pub(crate) fn centre_and_corners(points: &[Place]) -> Option<Vec<Place>> {
    const CLEARLY: f64 = 1e-3;
    let best = |score: &dyn Fn(&Place) -> f64| {
        let most = points.iter().map(score).fold(f64::MIN, f64::max);
        let mut best = points.iter().filter(|point| score(point) > most - CLEARLY);
        best.next().filter(|_| best.next().is_none())
    };
    let mut five = vec![best(&|point| -libm::hypot(point.x - 0.5, point.y - 0.5))?];
    for (across, down) in [(-1.0, -1.0), (1.0, -1.0), (-1.0, 1.0), (1.0, 1.0)] {
        five.push(best(&|point| across * point.x + down * point.y)?);
    }
    let found: Vec<Place> = points
        .iter()
        .filter(|point| five.contains(point))
        .copied()
        .collect();
    (found.len() == 5).then_some(found)
}
