//! The measurements: what each needs read, and the values it gives.

mod artefacts;
mod checklist;
mod colour;
mod defects;
mod electrical;
mod luminance;
mod ramp;
mod temporal;
mod viewing;

pub use artefacts::BESIDE_BOX;
pub use temporal::{least_flicker, steady_flicker};
pub use viewing::Direction;

use nitpick_metrology::Estimate;
use nitpick_metrology::colour::Xy;

use crate::{Limit, Observation, Pattern, Place, Profile, Purpose, Reading, named_enum};

named_enum! {
    /// What a plan can list.
    pub enum Measurement {
        Luminance = "luminance",
        Uniformity = "uniformity",
        Contrast = "contrast",
        Chromaticity = "chromaticity",
        Gamut = "gamut",
        ResponseTime = "response-time",
        Gamma = "gamma",
        Flicker = "flicker",
        Vcom = "vcom",
        Crosstalk = "crosstalk",
        Afterimage = "afterimage",
        Transmittance = "transmittance",
        ViewingAngle = "viewing-angle",
        Defects = "defects",
        Checklist = "checklist",
        Power = "power",
Rails = "rails",
        Ambient = "ambient",
    }
}

impl Measurement {
    /// The plain meter readings that it needs. Readings that two measurements share are taken once.
    pub fn readings(self, profile: &Profile) -> Vec<(Pattern, Place)> {
        let grid = |patterns: &[Pattern], places: &[Place]| {
            places
                .iter()
                .flat_map(|&place| patterns.iter().map(move |&pattern| (pattern, place)))
                .collect()
        };
        match self {
            Self::Luminance => grid(&[Pattern::WHITE], &profile.places(profile.method.luminance)),
            Self::Uniformity => grid(&[Pattern::WHITE], &profile.points()),
            Self::Contrast => grid(
                &[Pattern::WHITE, Pattern::BLACK],
                &profile.places(profile.method.contrast),
            ),
            Self::Gamma => grid(
                &[0].iter()
                    .chain(&profile.method.gamma_levels)
                    .map(|&level| Pattern::gray(level))
                    .collect::<Vec<_>>(),
                &[Place::CENTRE],
            ),
            Self::Crosstalk => grid(&artefacts::CROSSTALK_PATTERNS, &BESIDE_BOX),
            Self::ViewingAngle => grid(&[Pattern::WHITE, Pattern::BLACK], &[Place::CENTRE]),
            Self::Chromaticity | Self::Transmittance => grid(&[Pattern::WHITE], &[Place::CENTRE]),
            Self::Gamut => grid(&Pattern::PRIMARIES, &[Place::CENTRE]),
            _ => Vec::new(),
        }
    }

    pub(crate) fn values(self, seen: &Seen) -> Vec<Value> {
        match self {
            Self::Luminance => luminance::luminance(seen),
            Self::Uniformity => luminance::uniformity(seen),
            Self::Contrast => luminance::contrast(seen),
            Self::Chromaticity => colour::white(seen),
            Self::Gamut => colour::primaries(seen),
            Self::ResponseTime => temporal::response_time(seen),
            Self::Gamma => ramp::gamma(seen),
            Self::Flicker => temporal::flicker(seen),
            Self::Vcom => temporal::vcom(seen),
            Self::Crosstalk => artefacts::crosstalk(seen),
            Self::Afterimage => artefacts::afterimage(seen),
            Self::Transmittance => artefacts::transmittance(seen),
            Self::ViewingAngle => viewing::viewing_angle(seen),
            Self::Checklist => checklist::checklist(seen),
            Self::Power => electrical::power(seen),
            Self::Defects => defects::defects(seen),
            Self::Rails => electrical::rails(seen),
            Self::Ambient => electrical::ambient(seen),
        }
    }

    /// The ids of the checks it can give, each with the limit that applies.
    pub fn checks(self, profile: &Profile) -> Vec<(String, Option<Limit>)> {
        let values = self
            .values(&Seen {
                profile,
                observations: &[],
            })
            .into_iter();
        values
            .map(|value| {
                (
                    value.limit.or(profile.limits.get(&value.id).cloned()),
                    value.id,
                )
            })
            .map(|(l, id)| (id, l))
            .collect()
    }

    /// The ids that a profile's `[limits]` may name.
    pub(crate) fn limit_ids(profile: &Profile) -> Vec<String> {
        let values = Self::ALL.iter().flat_map(|m| {
            m.values(&Seen {
                profile,
                observations: &[],
            })
        });
        values
            .filter(|value| value.limit.is_none())
            .map(|value| value.id)
            .collect()
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Missing {
    /// Nothing that was seen speaks to it.
    Absent,
    /// It was tried, and the readings do not give it.
    Unusable(String),
    /// The module itself is why there is no value, so any limit on it fails.
    Failed(String),
}

impl Missing {
    fn unusable(why: &str) -> Self {
        Self::Unusable(why.to_owned())
    }
}

pub(crate) type Found<T> = Result<T, Missing>;

/// A measured quantity, before it meets its limit.
pub(crate) struct Value {
    pub id: String,
    pub unit: &'static str,
    pub found: Found<Estimate>,
    /// A limit that the profile gives outside `[limits]`.
    pub limit: Option<Limit>,
    /// Left out when missing, unless the profile asks for it.
    pub is_extra: bool,
    /// A rule that was broken, whatever the number.
    pub breach: Option<String>,
    /// The defects that broke it, numbered from 1.
    pub culprits: Vec<usize>,
    pub remark: Option<String>,
}

impl Value {
    pub fn new(id: impl Into<String>, unit: &'static str, found: Found<Estimate>) -> Self {
        Self {
            id: id.into(),
            unit,
            found,
            limit: None,
            is_extra: false,
            breach: None,
            culprits: Vec::new(),
            remark: None,
        }
    }

    pub fn exact(id: impl Into<String>, unit: &'static str, found: Found<f64>) -> Self {
        Self::new(id, unit, found.map(Estimate::exact))
    }

    fn extra(self) -> Self {
        Self {
            is_extra: true,
            ..self
        }
    }

    fn limited(self, limit: Limit) -> Self {
        Self {
            limit: Some(limit),
            ..self
        }
    }
}

/// The observations of one run. Where something was read twice, the later reading stands.
pub(crate) struct Seen<'a> {
    pub profile: &'a Profile,
    pub observations: &'a [Observation],
}

impl<'a> Seen<'a> {
    fn last<T>(&self, pick: impl FnMut(&'a Observation) -> Option<T>) -> Found<T> {
        self.observations
            .iter()
            .rev()
            .find_map(pick)
            .ok_or(Missing::Absent)
    }

    fn reading(&self, wanted: Pattern, at: Place, why: Purpose) -> Found<&'a Reading> {
        self.last(|observation| match observation {
            Observation::Light {
                pattern,
                place,
                purpose,
                reading,
            } if *pattern == wanted && place.is(at) && *purpose == why => Some(reading),
            _ => None,
        })
    }

    fn luminance_for(&self, pattern: Pattern, place: Place, purpose: Purpose) -> Found<Estimate> {
        let reading = self.reading(pattern, place, purpose)?;
        reading
            .luminance
            .ok_or_else(|| Missing::Unusable(format!("the reading of {pattern} has no luminance")))
    }

    fn luminance(&self, pattern: Pattern, place: Place) -> Found<Estimate> {
        self.luminance_for(pattern, place, Purpose::Judged)
    }

    fn xy(&self, pattern: Pattern, place: Place) -> Found<Xy> {
        let reading = self.reading(pattern, place, Purpose::Judged)?;
        match (reading.xy, reading.luminance) {
            (Some(xy), _) => Ok(xy),
            (None, Some(Estimate { bound: Some(_), .. })) => Err(Missing::Unusable(format!(
                "{pattern} is out of the meter's range"
            ))),
            (None, _) => Err(Missing::Absent),
        }
    }
}

/// All of a set. One member alone may be there for another measurement; more than that is a set with holes.
fn all<T>(members: impl IntoIterator<Item = Found<T>>, what: &str) -> Found<Vec<T>> {
    let members: Vec<Found<T>> = members.into_iter().collect();
    let present = members
        .iter()
        .filter(|member| !matches!(member, Err(Missing::Absent)))
        .count();
    if present > 1 && present < members.len() {
        return Err(Missing::Unusable(format!(
            "only {present} of the {} {what} were read",
            members.len()
        )));
    }
    members.into_iter().collect()
}
