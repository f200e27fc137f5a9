//! What the lens and the viewing angle add, as learnt from a golden unit that was read both ways.

use nitpick_metrology::colour::Xy;
use nitpick_spec::internal::Shading;
use nitpick_spec::{Defect, Kind, Pattern, Place};
use serde::{Deserialize, Serialize};

use super::SPOT_MM;
use crate::image::map::{Map, dot, least_squares};
use crate::{Findings, Subject, usual};

/// How far the distance may differ from the golden unit's, and how far the picture's size or turn may.
const SAME_DISTANCE: f64 = 0.02;
const SAME_VIEW: f64 = 0.04;
/// No lens and no viewing angle does more than this to a point; a wrong reading does.
const PLAUSIBLE_GAIN: std::ops::Range<f64> = 0.3..1.5;
/// An angle only adds to black. Under this share of the meter's black, the camera's and the meter's are not of one light.
const LEAST_BLACK_SEEN: f64 = 0.85;

/// Deeper mura is not taken as the bench's, since every later unit would be let off it.
const MOST_SHADING_PERCENT: f64 = 25.0;

/// It holds for one kind of module, lens, distance and way up.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Correction {
    /// From the lens to the golden unit.
    pub distance_mm: Option<f64>,
    /// How far one display pixel across moved on the sensor.
    view: [f64; 2],
    points: Vec<Learnt>,
    /// A file of format 1 has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    shading: Option<Shading>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Learnt {
    at: [f64; 2],
    /// What the camera sees of white there, against the centre.
    gain: f64,
    /// The share of white that is added to black there. Not known where black is under the meter's floor.
    glow: Option<f64>,
    /// The meter's u' and v' of white there, less the centre's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    tint: Option<[f64; 2]>,
}

/// The terms of a smooth surface, the likeliest first. Crossed polarisers glow as the seventh.
fn terms(place: Place, count: usize) -> Vec<f64> {
    let (u, v) = (2.0 * place.x - 1.0, 2.0 * place.y - 1.0);
    let (uu, vv) = (u * u, v * v);
    [1.0, u, v, uu + vv, u * v, uu - vv, uu * vv, uu * v, u * vv]
        .into_iter()
        .take(count)
        .collect()
}

/// Through the points, and exact at each of them.
pub(super) struct Surface {
    points: Vec<(Place, f64)>,
    weights: Vec<f64>,
}

impl Surface {
    pub fn through(points: Vec<(Place, f64)>) -> Self {
        let count = terms(Place::CENTRE, points.len()).len();
        let rows = points
            .iter()
            .map(|&(place, value)| (terms(place, count), value));
        Self {
            weights: least_squares(rows, count).unwrap_or_default(),
            points,
        }
    }

    pub fn at(&self, place: Place) -> f64 {
        match self.points.iter().find(|(own, _)| own.is(place)) {
            Some(&(_, value)) => value,
            None => dot(&self.weights, &terms(place, self.weights.len())),
        }
    }
}

impl Correction {
    /// `read` gives the meter's luminance of the golden unit, at each of `places` and at the centre.
    pub fn learn(
        golden: &Findings,
        distance_mm: Option<f64>,
        places: &[Place],
        read: impl Fn(Pattern, Place) -> Option<f64>,
    ) -> Result<Self, String> {
        let seen = |subject, pattern, place| {
            let map = golden.light(subject)?;
            Some(
                map.spot(place, SPOT_MM)? / map.spot(Place::CENTRE, SPOT_MM)?
                    * read(pattern, Place::CENTRE)?,
            )
        };
        let view = golden.view().ok_or("its frames show no picture")?;
        if let Some(why) = golden.doubt() {
            return Err(why.to_owned());
        }
        let is_gross = |defect: &&Defect| match defect.kind {
            Kind::Mura => defect.contrast_percent.map(f64::abs) > Some(MOST_SHADING_PERCENT),
            kind => kind == Kind::WrongPicture,
        };
        if let Some(defect) = golden.inspection.defects.iter().find(is_gross) {
            return Err(format!("it has {}, {}", defect.kind, defect.describe()));
        }
        let mut places = places.to_vec();
        if !places.iter().any(|place| place.is(Place::CENTRE)) {
            places.push(Place::CENTRE);
        }
        let mut points = Vec::new();
        for (number, place) in (1..).zip(places) {
            let both = read(Pattern::WHITE, place).zip(seen(Subject::White, Pattern::WHITE, place));
            let (white, imaged) = both.ok_or(format!(
                "white at point {number} or at the centre was not read both ways"
            ))?;
            let gain = imaged / white;
            if !PLAUSIBLE_GAIN.contains(&gain) {
                return Err(format!(
                    "the camera sees {gain:.2} times what the meter read at point {number}"
                ));
            }
            let blacks =
                read(Pattern::BLACK, place).zip(seen(Subject::Black, Pattern::BLACK, place));
            if let Some((black, imaged)) = blacks
                && imaged / gain < LEAST_BLACK_SEEN * black
            {
                return Err(format!(
                    "the camera sees only {:.2} of the black that the meter read at point {number}; shut out stray light, and calibrate again",
                    imaged / gain / black
                ));
            }
            let glow = blacks.map(|(black, imaged)| (imaged / gain - black) / white);
            points.push(Learnt {
                at: [place.x, place.y],
                gain,
                glow,
                tint: None,
            });
        }
        let shape =
            |(pattern, ratio): &(Pattern, Map)| Some((pattern.to_string(), usual::shape(ratio)?));
        Ok(Self {
            distance_mm,
            view,
            points,
            shading: Some(golden.ratios.iter().filter_map(shape).collect()),
        })
    }

    /// `read` gives the meter's colour of the golden unit's white. Where it gives none, that white is taken as even.
    #[doc(hidden)]
    pub fn learn_tints(&mut self, read: impl Fn(Place) -> Option<Xy>) {
        for point in &mut self.points {
            let both = read(point.place()).zip(read(Place::CENTRE));
            point.tint =
                both.map(|(own, centre)| [own.uv().u - centre.uv().u, own.uv().v - centre.uv().v]);
        }
    }

    /// What is usual for the golden unit's greys, colours and black.
    #[doc(hidden)]
    pub fn shading(&self) -> Option<&Shading> {
        self.shading.as_ref()
    }

    pub(super) fn tints(&self) -> impl Iterator<Item = (Place, [f64; 2])> {
        self.points
            .iter()
            .filter_map(|point| Some((point.place(), point.tint?)))
    }

    /// Why it does not hold for a camera at this distance and for these points, if it does not.
    pub fn vet(&self, distance_mm: Option<f64>, places: &[Place]) -> Result<(), String> {
        let is_as_far = match (self.distance_mm, distance_mm) {
            (Some(then), Some(now)) => (now / then - 1.0).abs() <= SAME_DISTANCE,
            (then, now) => then == now,
        };
        if !is_as_far {
            let [then, now] = [self.distance_mm, distance_mm]
                .map(|mm| mm.map_or("not given".to_owned(), |mm| mm.to_string()));
            return Err(format!(
                "distance_mm was {then} for the golden unit, and is {now} now"
            ));
        }
        if !places
            .iter()
            .all(|&place| self.points.iter().any(|point| point.place().is(place)))
        {
            return Err("the golden unit was read at other points".to_owned());
        }
        if !self
            .points
            .iter()
            .all(|point| PLAUSIBLE_GAIN.contains(&point.gain))
        {
            return Err("a gain is out of range".to_owned());
        }
        Ok(())
    }

    /// The same for how the module lies in the picture.
    pub(super) fn vet_view(&self, [x, y]: [f64; 2]) -> Result<(), String> {
        let [then_x, then_y] = self.view;
        if libm::hypot(x - then_x, y - then_y) <= SAME_VIEW * libm::hypot(then_x, then_y) {
            return Ok(());
        }
        Err("the module's size or turn in the picture is not the golden unit's".to_owned())
    }

    /// Each point's gain, and its glow where that is known.
    pub fn points(&self) -> impl Iterator<Item = (Place, f64, Option<f64>)> {
        self.points
            .iter()
            .map(|point| (point.place(), point.gain, point.glow))
    }
}

impl Learnt {
    fn place(&self) -> Place {
        Place::new(self.at[0], self.at[1])
    }
}
