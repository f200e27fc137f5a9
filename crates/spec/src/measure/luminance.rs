//! The luminance of white.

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
        vec![
            Value::new(
                "luminance",
                "cd/m²",
                seen.mean_luminance(Pattern::WHITE, &places),
            )
            .gauged(Gauge::Luminance),
        ]
    }
}
