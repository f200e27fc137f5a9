//! Looks things up among a run's observations.

use nitpick_metrology::Estimate;
use nitpick_metrology::colour::Xy;

use super::{Found, Gauge, Missing, Value, all};
use crate::datasheet::{ACCOUNTED, REVISED, STRICT};
use crate::decision::EXPANDED_PER_MARGIN;
use crate::observed::Observed;
use crate::{
    Datasheet, Evidence, MeterAccuracy, Observation, Pattern, Picture, Place, Profile, Purpose,
    RailAccuracy, Reading,
};

/// How far the camera may differ from the meter that scales it.
const IMAGING_SHARE: f64 = 0.01;

/// The observations of one run. Where something was read twice, the later reading stands.
pub(crate) struct Seen<'a> {
    pub sheet: &'a Datasheet,
    /// The sheet's own, as most measurements need nothing else.
    pub profile: &'a Profile,
    pub observed: Observed<'a>,
    /// The unit's.
    pub serial: &'a str,
}

impl<'a> Seen<'a> {
    pub fn new(sheet: &'a Datasheet, observed: Observed<'a>) -> Self {
        Self {
            sheet,
            profile: &sheet.profile,
            observed,
            serial: "",
        }
    }

    /// For asking a measurement which values it can give.
    pub fn nothing(sheet: &'a Datasheet) -> Self {
        Self::new(sheet, Observed::default())
    }

    /// See [`REVISED`].
    pub fn is_revised(&self) -> bool {
        self.sheet.addenda.edition >= REVISED
    }

    /// See [`STRICT`].
    pub fn is_strict(&self) -> bool {
        self.sheet.addenda.edition >= STRICT
    }

    /// See [`ACCOUNTED`].
    pub fn is_accounted(&self) -> bool {
        self.sheet.addenda.edition >= ACCOUNTED
    }

    /// As [`Self::last`], among the evidence.
    pub fn attested<T>(&self, pick: impl FnMut(&'a Evidence) -> Option<T>) -> Found<T> {
        self.observed
            .evidence
            .iter()
            .rev()
            .find_map(pick)
            .ok_or(Missing::Absent)
    }

    pub fn rail_accuracy(&self, rail: &str) -> Option<&'a RailAccuracy> {
        self.attested(|evidence| match evidence {
            Evidence::RailAccuracy(accuracy) if accuracy.name == rail => Some(accuracy),
            _ => None,
        })
        .ok()
    }

    fn reading_of(&self, wanted: Picture, at: Place) -> Found<&'a Reading> {
        if let Picture::Plain(pattern) = wanted {
            return self.reading(pattern, at, Purpose::Judged);
        }
        self.observed.drawn(wanted, at).ok_or(Missing::Absent)
    }

    pub fn luminance_of(&self, picture: Picture, place: Place) -> Found<Estimate> {
        let luminance = self.reading_of(picture, place)?.luminance;
        luminance
            .ok_or_else(|| Missing::Unusable(format!("the reading of {picture} has no luminance")))
    }

    /// The widest margin of any meter. `None` unless every one states its own.
    fn meter_margin(&self, of: impl Fn(&MeterAccuracy) -> Option<f64>) -> Option<f64> {
        let mut widest: Option<f64> = None;
        for evidence in self.observed.evidence {
            if let Evidence::MeterAccuracy(accuracy) = evidence {
                widest = Some(of(accuracy)?.max(widest.unwrap_or(0.0)));
            }
        }
        widest
    }

    pub fn luminance_margin(&self, luminance: f64) -> Option<f64> {
        let imaging = if self.observed.has_imaged() {
            IMAGING_SHARE * luminance
        } else {
            0.0
        };
        self.meter_margin(|meter| Some(meter.luminance?.margin(luminance) + imaging))
    }

    /// The expanded uncertainty of a value that reads `number`.
    pub fn uncertainty(&self, value: &Value, number: f64) -> Option<f64> {
        let margin = match value.gauge {
            Gauge::Unknown => None,
            Gauge::Luminance => self.luminance_margin(number),
            Gauge::Chromaticity => self.meter_margin(|meter| meter.xy),
            Gauge::Within(margin) | Gauge::Interval { margin, .. } => Some(margin),
        };
        let stated = self
            .sheet
            .addenda
            .decision
            .uncertainty
            .get(&value.id)
            .copied();
        stated.or(margin.map(|margin| margin * EXPANDED_PER_MARGIN))
    }

    pub fn last<T>(&self, pick: impl FnMut(&'a Observation) -> Option<T>) -> Found<T> {
        self.observed
            .observations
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
        self.xy_of(pattern.into(), place)
    }

    pub fn xy_of(&self, pattern: Picture, place: Place) -> Found<Xy> {
        let reading = self.reading_of(pattern, place)?;
        match (reading.xy, reading.luminance) {
            (Some(xy), _) => Ok(xy),
            (None, Some(Estimate { bound: Some(_), .. })) => Err(Missing::Unusable(format!(
                "{pattern} is out of the meter's range"
            ))),
            (None, _) => Err(Missing::Absent),
        }
    }
}
