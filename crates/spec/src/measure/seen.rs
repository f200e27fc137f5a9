//! Looks things up among a run's observations.

use nitpick_metrology::Estimate;
use nitpick_metrology::colour::Xy;

use super::{Found, Missing, all};
use crate::{Datasheet, Observation, Pattern, Place, Profile, Purpose, Reading};

/// The observations of one run. Where something was read twice, the later reading stands.
pub(crate) struct Seen<'a> {
    pub sheet: &'a Datasheet,
    /// The sheet's own, as most measurements need nothing else.
    pub profile: &'a Profile,
    pub observations: &'a [Observation],
}

impl<'a> Seen<'a> {
    pub fn new(sheet: &'a Datasheet, observations: &'a [Observation]) -> Self {
        Self {
            sheet,
            profile: &sheet.profile,
            observations,
        }
    }

    pub fn last<T>(&self, pick: impl FnMut(&'a Observation) -> Option<T>) -> Found<T> {
        self.observations
            .iter()
            .rev()
            .find_map(pick)
            .ok_or(Missing::Absent)
    }

    pub fn reading(&self, wanted: Pattern, at: Place, why: Purpose) -> Found<&'a Reading> {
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

    pub fn luminance_for(
        &self,
        pattern: Pattern,
        place: Place,
        purpose: Purpose,
    ) -> Found<Estimate> {
        let reading = self.reading(pattern, place, purpose)?;
        reading
            .luminance
            .ok_or_else(|| Missing::Unusable(format!("the reading of {pattern} has no luminance")))
    }

    /// For a ratio, which a bound would make meaningless.
    pub fn exact_luminance(&self, pattern: Pattern, place: Place, purpose: Purpose) -> Found<f64> {
        let luminance = self.luminance_for(pattern, place, purpose)?;
        match luminance.bound {
            Some(_) => Err(Missing::unusable("a reading is out of the meter's range")),
            None => Ok(luminance.value),
        }
    }

    pub fn mean_luminance(&self, pattern: Pattern, places: &[Place]) -> Found<Estimate> {
        let readings = all(
            places.iter().map(|&place| self.luminance(pattern, place)),
            "points",
        )?;
        Estimate::mean(&readings).ok_or(Missing::out_of_range())
    }

    pub fn luminance(&self, pattern: Pattern, place: Place) -> Found<Estimate> {
        self.luminance_for(pattern, place, Purpose::Judged)
    }

    pub fn xy(&self, pattern: Pattern, place: Place) -> Found<Xy> {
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
