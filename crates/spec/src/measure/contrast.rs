//! White over black.

use super::{Gauge, Measure, Missing, Seen, Value, each_at};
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
            let why = super::luminance::no_light(seen, &places);
            white
                .over(black)
                .ok_or(why.map_or(Missing::out_of_range(), Missing::Unusable))
        });
        // White and black are read in different ranges, so their errors do not cancel.
        let share = |pattern| {
            let luminance = seen.mean_luminance(pattern, &places).ok()?.value;
            Some(seen.luminance_margin(luminance)? / luminance)
        };
        let gauge = match (&ratio, share(Pattern::WHITE), share(Pattern::BLACK)) {
            (Ok(ratio), Some(white), Some(black)) => {
                Gauge::Within(ratio.value * libm::hypot(white, black))
            }
            _ => Gauge::Unknown,
        };
        vec![
            Value::new("contrast", "", ratio).gauged(gauge),
            Value::new("black-luminance", "cd/m²", black)
                .gauged(Gauge::Luminance)
                .extra(),
        ]
    }
}
