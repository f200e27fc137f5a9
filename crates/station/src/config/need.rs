//! What a measurement may need of a station.

use nitpick_spec::{Picture, Place, Profile};

use super::{Mover, PatternDriver, Rack};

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
            .is_some_and(|meter| meter.keys.model.measures_flicker)
    }

    /// What to add to the station, unless it meets the need.
    pub(crate) fn lacks(&self, profile: &Profile, need: Need) -> Option<String> {
        let settings = self.settings();
        let (is_met, cure) = match need {
            Need::Meter(place) if self.sees(profile, place) => return None,
            Need::Meter(place) => {
                return Some(format!(
                    "a [meter] that a [stage] brings to {}, or a fixed probe there",
                    profile.name_of(place)
                ));
            }
            Need::Supplies => (self.has_supplies(), "[supplies]"),
            Need::Scope if self.is_shown_by_hand() => (false, "[scope] and a pattern generator"),
            Need::Scope => (settings.scope.is_some(), "[scope]"),
            Need::FlickerGauge => (
                settings.scope.is_some() || self.has_flicker_meter(profile),
                "[scope], or a CA meter",
            ),
            Need::Picture(picture)
                if picture.patch(&profile.panel).is_some() || self.is_shown_by_hand() =>
            {
                return None;
            }
            Need::Pixels | Need::Picture(_) => (
                self.draws_pixels(),
                "a generator that sets every pixel (a PGenerator needs `images`)",
            ),
            Need::Turntable => (settings.turntable.is_some(), "[turntable]"),
            Need::Board => (settings.board.is_some(), "[board]"),
            Need::Thermometer => (settings.ambient.is_some(), "[ambient]"),
            Need::Camera
                if profile.panel.columns.min(profile.panel.rows) < FEWEST_PIXELS
                    && settings.camera.is_some() =>
            {
                (
                    false,
                    "a panel of 64 rows and columns or more, or a desk where a person looks",
                )
            }
            Need::Camera => (settings.camera.is_some(), "[camera]"),
            Need::Park => {
                let stage = settings.stage.as_ref();
                (
                    stage
                        .is_none_or(|stage| stage.driver != Mover::Grbl || stage.park_mm.is_some())
                        || self.is_beside_meter(),
                    "stage.park_mm",
                )
            }
        };
        (!is_met).then(|| cure.to_owned())
    }

    fn draws_pixels(&self) -> bool {
        let patterns = &self.settings().patterns;
        match patterns.driver {
            PatternDriver::Command | PatternDriver::Framebuffer | PatternDriver::Window => true,
            PatternDriver::PGenerator => patterns.images.is_some(),
            // A box is held to each picture of the plan by itself.
            PatternDriver::Box => true,
            PatternDriver::Resolve | PatternDriver::Operator => false,
        }
    }
}
