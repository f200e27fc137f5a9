//! The luminance of white.

use nitpick_metrology::Bound;

use super::{Gauge, Measure, Seen, Value, each_at};
use crate::{Datasheet, Pattern, Place};

pub(super) struct Luminance;

impl Measure for Luminance {
    fn name(&self) -> &'static str {
        "luminance"
    }

    fn readings(&self, sheet: &Datasheet) -> Vec<(Pattern, Place)> {
        let profile = &sheet.profile;
        each_at(&[Pattern::WHITE], &profile.places(profile.method.luminance))
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
        let places = seen.profile.places(seen.profile.method.luminance);
        let white = seen.mean_luminance(Pattern::WHITE, &places);
        let mut value = Value::new("luminance", "cd/m²", white).gauged(Gauge::Luminance);
        value.breach = no_light(seen, &places);
        vec![value]
    }
}

/// Why a module fails whatever its limits are, where white is under the meter's floor at all of these places.
pub(super) fn no_light(seen: &Seen, places: &[Place]) -> Option<String> {
    let is_dark = |&place: &Place| {
        let white = seen.luminance(Pattern::WHITE, place);
        white.is_ok_and(|white| white.bound == Some(Bound::AtMost))
    };
    (seen.is_accounted() && places.iter().all(is_dark)).then(|| "white gives no light".to_owned())
}
