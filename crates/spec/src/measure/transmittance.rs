//! The share of its backlight that the cell passes.

use super::{Measure, Missing, Seen, Value};
use crate::{Datasheet, Observation, Pattern, Place};

pub(super) struct Transmittance;

impl Measure for Transmittance {
    fn name(&self) -> &'static str {
        "transmittance"
    }

    fn readings(&self, _: &Datasheet) -> Vec<(Pattern, Place)> {
        vec![(Pattern::WHITE, Place::CENTRE)]
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
        let entered = seen.last(|seen| {
            if let Observation::Backlight(luminance) = seen {
                Some(*luminance)
            } else {
                None
            }
        });
        let backlight =
            entered.or_else(|absent| seen.profile.method.backlight_luminance.ok_or(absent));
        let share = backlight.and_then(|backlight| {
            match seen.luminance(Pattern::WHITE, Place::CENTRE)? {
                white if backlight > white.value => Ok(white.scaled(100.0 / backlight)),
                _ => Err(Missing::unusable(
                    "the backlight's luminance is no more than the module's",
                )),
            }
        });
        vec![Value::new("transmittance", "%", share)]
    }
}
