//! What a measurement may need of a station.

use nitpick_spec::{Picture, Place, Profile};

use super::{Generator, Mover, Rack};

/// On fewer rows or columns, the marks by which a camera finds the pixels run together.
const FEWEST_PIXELS: u32 = 64;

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
    /// A generator that can draw this, or a person.
    Picture(Picture),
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
            Need::Picture(picture)
                if picture.patch(&profile.panel).is_some() || self.hand().patterns =>
            {
                return None;
            }
            Need::Pixels | Need::Picture(_) => (
                self.draws_pixels(),
                "a generator that sets every pixel (a PGenerator needs `images`)",
            ),
            Need::Turntable => (station.turntable.is_some(), "[turntable]"),
            Need::Board => (station.board.is_some(), "[board]"),
            Need::Thermometer => (station.ambient.is_some(), "[ambient]"),
            Need::Camera
                if profile.panel.columns.min(profile.panel.rows) < FEWEST_PIXELS
                    && station.camera.is_some() =>
            {
                (
                    false,
                    "a panel of 64 rows and columns or more, or a desk where a person looks",
                )
            }
            Need::Camera => (station.camera.is_some(), "[camera]"),
            Need::Park => {
                let stage = station.stage.as_ref();
                (
                    stage
                        .is_none_or(|stage| stage.driver != Mover::Grbl || stage.park_mm.is_some())
                        || self.camera_keys().beside_meter,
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
