//! What a measurement may need of a station.

use nitpick_spec::{Place, Profile};

use super::{Generator, Mover, Rack};

#[derive(Debug, Clone, Copy)]
pub(crate) enum Need {
    /// A light meter that can look there.
    Meter(Place),
    /// Supplies that the station reads and sets.
    Supplies,
    Scope,
    /// A scope, or a meter with a flicker mode.
    FlickerGauge,
    /// A generator that can draw more than a rectangle.
    Pixels,
    Turntable,
    Board,
    Thermometer,
    Camera,
    /// Somewhere out of the camera's view for a stage to go.
    Park,
}

impl Rack {
    pub(crate) fn has_flicker_meter(&self, profile: &Profile) -> bool {
        self.meter_for(profile, Place::CENTRE)
            .is_some_and(|meter| meter.model.measures_flicker)
    }

    /// What to add to the station, unless it meets the need.
    pub(crate) fn lacks(&self, profile: &Profile, need: Need) -> Option<String> {
        let station = self.whole();
        let (is_met, cure) = match need {
            Need::Meter(place) if self.sees(profile, place) => return None,
            Need::Meter(place) => {
                return Some(format!(
                    "a [meter] that a [stage] brings to {}, or a fixed probe there",
                    profile.name_of(place)
                ));
            }
            Need::Supplies => (!self.hand().power, "[supplies]"),
            Need::Scope if self.hand().patterns => (false, "[scope] and a pattern generator"),
            Need::Scope => (station.scope.is_some(), "[scope]"),
            Need::FlickerGauge => (
                station.scope.is_some() || self.has_flicker_meter(profile),
                "[scope], or a CA meter",
            ),
            Need::Pixels => (
                self.draws_pixels(),
                "a generator that sets every pixel (a PGenerator needs `images`)",
            ),
            Need::Turntable => (station.turntable.is_some(), "[turntable]"),
            Need::Board => (station.board.is_some(), "[board]"),
            Need::Thermometer => (station.ambient.is_some(), "[ambient]"),
            Need::Camera => (station.camera.is_some(), "[camera]"),
            Need::Park => {
                let stage = station.stage.as_ref();
                (
                    stage
                        .is_none_or(|stage| stage.driver != Mover::Grbl || stage.park_mm.is_some()),
                    "stage.park_mm",
                )
            }
        };
        (!is_met).then(|| cure.to_owned())
    }

    fn draws_pixels(&self) -> bool {
        let patterns = &self.whole().patterns;
        match patterns.driver {
            Generator::Command => !self.hand().patterns,
            Generator::Framebuffer => true,
            Generator::PGenerator => patterns.images.is_some(),
            Generator::Resolve => false,
        }
    }
}
