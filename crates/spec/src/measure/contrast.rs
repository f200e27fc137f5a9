//! White over black.

use super::{Measure, Missing, Seen, Value, each_at};
use crate::{Datasheet, Pattern, Place};

pub(super) struct Contrast;

impl Measure for Contrast {
    fn name(&self) -> &'static str {
        "contrast"
    }

    fn readings(&self, sheet: &Datasheet) -> Vec<(Pattern, Place)> {
        let profile = &sheet.profile;
        each_at(
            &[Pattern::WHITE, Pattern::BLACK],
            &profile.places(profile.method.contrast),
        )
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
        let places = seen.profile.places(seen.profile.method.contrast);
        let black = seen.mean_luminance(Pattern::BLACK, &places);
        let ratio = black.clone().and_then(|black| {
            let white = seen.mean_luminance(Pattern::WHITE, &places)?;
            white.over(black).ok_or(Missing::out_of_range())
        });
        vec![
            Value::new("contrast", "", ratio),
            Value::new("black-luminance", "cd/m²", black).extra(),
        ]
    }
}
