//! The angle, in each direction, at which contrast falls to the profile's threshold.

use libm::log;
use nitpick_metrology::Estimate;

use super::{Found, Measure, Missing, Seen, Value, each_at};
use crate::{Datasheet, Observation, Pattern, Place, Purpose, named_enum};

pub(super) struct ViewingAngle;

impl Measure for ViewingAngle {
    fn name(&self) -> &'static str {
        "viewing-angle"
    }

    fn readings(&self, _: &Datasheet) -> Vec<(Pattern, Place)> {
        each_at(&[Pattern::WHITE, Pattern::BLACK], &[Place::CENTRE])
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
        let mut values = Vec::new();
        for direction in Direction::ALL {
            let curve = direction.contrasts(seen.observed.observations);
            let degrees = angle(&curve, seen.profile.method.viewing_contrast);
            values.push(Value::new(
                format!("viewing-angle-{direction}"),
                "°",
                degrees,
            ));
        }
        values
    }
}

named_enum! {
    /// The side from which the module is seen.
    pub enum Direction {
        /// From its left.
        Left = "left",
        /// From its right.
        Right = "right",
        /// From above.
        Up = "up",
        /// From below.
        Down = "down",
    }
}

impl Direction {
    /// The centre, seen from this far round.
    pub fn place(self, degrees: f64) -> Place {
        let tilt = [
            [-degrees, 0.0],
            [degrees, 0.0],
            [0.0, degrees],
            [0.0, -degrees],
        ][self as usize];
        Place {
            tilt,
            ..Place::CENTRE
        }
    }

    /// Contrast against angle, from the normal outward.
    pub fn contrasts(self, observations: &[Observation]) -> Vec<(f64, Estimate)> {
        let lights = || {
            observations.iter().rev().filter_map(|seen| match seen {
                Observation::Light {
                    pattern,
                    place,
                    purpose: Purpose::Judged,
                    reading,
                } => Some((*pattern, *place, reading.luminance?)),
                _ => None,
            })
        };
        let contrast = |(_, place, black): (Pattern, Place, Estimate)| {
            let (degrees, white) = (
                place.tilt[0].abs().max(place.tilt[1].abs()),
                lights().find(|light| light.0 == Pattern::WHITE && light.1.is(place))?,
            );
            Some((degrees, white.2.over(black)?)).filter(|_| place.is(self.place(degrees)))
        };
        let mut curve: Vec<(f64, Estimate)> = lights()
            .filter(|light| light.0 == Pattern::BLACK)
            .filter_map(contrast)
            .collect();
        curve.sort_by(|a, b| a.0.total_cmp(&b.0));
        curve.dedup_by_key(|point| point.0);
        curve
    }
}

fn angle(curve: &[(f64, Estimate)], threshold: f64) -> Found<Estimate> {
    let &(furthest, _) = curve
        .last()
        .filter(|last| last.0 > 0.0)
        .ok_or(Missing::Absent)?;
    let Some(lost) = curve.iter().position(|point| point.1.value < threshold) else {
        return Ok(Estimate::at_least(furthest));
    };
    Ok(
        match (lost.checked_sub(1).map(|kept| curve[kept]), curve[lost]) {
            (None, (degrees, contrast)) if contrast.bound.is_none() => Estimate::at_most(degrees),
            (None, _) => {
                return Err(Missing::unusable(
                    "the light is too weak to show the contrast",
                ));
            }
            (Some((degrees, kept)), (_, lost)) if kept.bound.or(lost.bound).is_some() => {
                Estimate::at_least(degrees)
            }
            (Some((near, kept)), (far, lost)) => Estimate::exact(
                near + (far - near) * log(kept.value / threshold) / log(kept.value / lost.value),
            ),
        },
    )
}
