//! Observations and evidence as one value, and the readings that are spread over both.
//!
//! An [`Observation::Light`] can name neither a box nor the camera. A line of evidence says that of it, and points at
//! it by its position among the run's readings. Only this file counts those positions.

use crate::{Evidence, Observation, Picture, Place, Purpose, Reading};

/// One reading of light, with all that is known of it.
#[derive(Debug, Clone, PartialEq)]
pub struct Light {
    /// What was on the module.
    pub picture: Picture,
    /// Where it was read.
    pub place: Place,
    /// Why.
    pub purpose: Purpose,
    /// By what.
    pub source: Source,
    /// What was read.
    pub reading: Reading,
}

/// What gave a reading.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Source {
    /// A light meter, whether it was read by wire, by a person or from a file.
    Meter,
    /// The camera, with only its scale from a meter.
    Camera,
}

impl Light {
    /// The lines that stand for it in a log, after these observations.
    pub fn lines(self, earlier: &[Observation]) -> (Observation, Vec<Evidence>) {
        let Self {
            picture,
            place,
            mut purpose,
            source,
            reading,
        } = self;
        let light = lights(earlier).count();
        let mut evidence = Vec::new();
        if source == Source::Camera {
            evidence.push(Evidence::Imaged { light });
        }
        if purpose == Purpose::Judged && !matches!(picture, Picture::Plain(_)) {
            // Its observation names the colour under the probe, and must not be judged as that flat pattern.
            purpose = Purpose::Watched;
            evidence.push(Evidence::Drawn { picture, light });
        } else if !matches!(picture, Picture::Plain(_)) {
            evidence.push(Evidence::Shown { picture, light });
        }
        let pattern = picture.stand_in(place);
        (
            Observation::Light {
                pattern,
                place,
                purpose,
                reading,
            },
            evidence,
        )
    }

    /// Each reading among a run's lines, with the index of its observation.
    pub fn all(observations: &[Observation], evidence: &[Evidence]) -> Vec<(usize, Self)> {
        let mut all = Vec::new();
        for (index, observation) in observations.iter().enumerate() {
            if let Observation::Light {
                pattern,
                place,
                purpose,
                reading,
            } = observation
            {
                let light = Self {
                    picture: (*pattern).into(),
                    place: *place,
                    purpose: *purpose,
                    source: Source::Meter,
                    reading: reading.clone(),
                };
                all.push((index, light));
            }
        }
        for about in evidence {
            let (Evidence::Imaged { light }
            | Evidence::Drawn { light, .. }
            | Evidence::Shown { light, .. }) = about
            else {
                continue;
            };
            let Some((_, light)) = all.get_mut(*light) else {
                continue;
            };
            match about {
                Evidence::Drawn { picture, .. } => {
                    (light.picture, light.purpose) = (*picture, Purpose::Judged)
                }
                Evidence::Shown { picture, .. } => light.picture = *picture,
                _ => light.source = Source::Camera,
            }
        }
        all
    }

    /// Adds its lines to a run's.
    pub fn add_to(self, observations: &mut Vec<Observation>, evidence: &mut Vec<Evidence>) {
        let (observation, about_it) = self.lines(observations);
        observations.push(observation);
        evidence.extend(about_it);
    }
}

/// The observations that evidence can point at, in order.
fn lights(observations: &[Observation]) -> impl Iterator<Item = &Observation> {
    observations
        .iter()
        .filter(|observation| matches!(observation, Observation::Light { .. }))
}

/// All that was seen in a run.
#[derive(Clone, Copy, Default)]
pub(crate) struct Observed<'a> {
    pub observations: &'a [Observation],
    pub evidence: &'a [Evidence],
}

impl<'a> Observed<'a> {
    /// The last judged reading of a box or a chequerboard at a place.
    pub fn drawn(self, wanted: Picture, at: Place) -> Option<&'a Reading> {
        let lights = Vec::from_iter(lights(self.observations));
        for evidence in self.evidence.iter().rev() {
            if let Evidence::Drawn { picture, light } = evidence
                && *picture == wanted
                && let Some(Observation::Light { place, reading, .. }) = lights.get(*light)
                && place.is(at)
            {
                return Some(reading);
            }
        }
        None
    }

    /// Whether the camera gave a reading of a picture at a place.
    pub fn is_imaged(self, wanted: Picture, at: Place) -> bool {
        for (light, observation) in lights(self.observations).enumerate() {
            if let Observation::Light { pattern, place, .. } = observation
                && Picture::Plain(*pattern) == wanted
                && place.is(at)
                && self.evidence.contains(&Evidence::Imaged { light })
            {
                return true;
            }
        }
        false
    }

    /// Whether the camera gave any luminance.
    pub fn has_imaged(self) -> bool {
        self.evidence
            .iter()
            .any(|evidence| matches!(evidence, Evidence::Imaged { .. } | Evidence::Area(_)))
    }
}
