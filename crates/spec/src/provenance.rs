//! Which instrument gave each value, in a run whose camera has read luminance.

use crate::measure::Seen;
use crate::{AREA_UNIFORMITY, Assessment, BLACK_MURA, Pattern, PointReading};

const METER: &str = "meter";
const CAMERA: &str = "camera";

pub(crate) fn trace(assessment: &mut Assessment, seen: &Seen) {
    if !seen.observed.has_imaged() {
        return;
    }
    for pattern in [Pattern::WHITE, Pattern::BLACK] {
        for (point, place) in (1..).zip(seen.profile.points()) {
            if let Some(luminance) = seen
                .luminance(pattern, place)
                .ok()
                .filter(|found| found.bound.is_none())
            {
                let instrument = if seen.observed.is_imaged(pattern.into(), place) {
                    CAMERA
                } else {
                    METER
                }
                .to_owned();
                assessment.points.push(PointReading {
                    pattern,
                    point,
                    luminance: luminance.value,
                    instrument,
                });
            }
        }
    }
    for measure in seen.sheet.measures() {
        for (id, _) in seen.sheet.checks(measure.name()) {
            let basis = measure.basis(seen.sheet, &id);
            let is_imaged = basis
                .iter()
                .any(|&(picture, place)| seen.observed.is_imaged(picture, place));
            let source = match measure.name() {
                AREA_UNIFORMITY | BLACK_MURA => "camera, scaled by the meter",
                _ if is_imaged => "camera, scaled by the meter",
                "defects" => CAMERA,
                "response-time" | crate::GREY_TO_GREY => "scope",
                "rails" | "power" => "supplies",
                "ambient" => "thermometer",
                "checklist" => "operator",
                "flicker" | "vcom" => "scope or meter",
                _ => METER,
            };
            if assessment.record.check(&id).is_some() {
                assessment.sources.insert(id, source.to_owned());
            }
        }
    }
}
