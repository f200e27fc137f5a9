//! Points that the camera reads in place of a moved meter. It has no check of its own.

use super::contrast::Contrast;
use super::{Measure, Seen, Value};
use crate::profile::Subpixels;
use crate::{Datasheet, Pattern, Place};

/// A plan that lists this reads white and black off centre by camera.
pub const PHOTOMETRY: &str = "photometry";

pub(super) struct Photometry;

impl Measure for Photometry {
    fn name(&self) -> &'static str {
        PHOTOMETRY
    }

    /// What gives each map its scale.
    fn readings(&self, sheet: &Datasheet) -> Vec<(Pattern, Place)> {
        let mut readings = vec![(Pattern::WHITE, Place::CENTRE)];
        if Contrast
            .readings(sheet)
            .iter()
            .any(|(_, place)| !place.is(Place::CENTRE))
        {
            readings.push((Pattern::BLACK, Place::CENTRE));
        }
        if sheet.has_colour_by_camera() {
            readings.extend(Pattern::PRIMARIES.map(|primary| (primary, Place::CENTRE)));
        }
        readings
    }

    fn values(&self, _: &Seen) -> Vec<Value> {
        Vec::new()
    }
}

impl Datasheet {
    /// Whether a camera can take the measurement's readings off centre.
    pub fn is_imageable(&self, measurement: &str) -> bool {
        match measurement {
            "luminance" | "contrast" => true,
            "uniformity" => self.has_colour_by_camera() || !self.limits_colour_uniformity(),
            _ => false,
        }
    }

    fn limits_colour_uniformity(&self) -> bool {
        self.profile.limits.contains_key("colour-uniformity")
    }

    /// Whether a limit needs white's colour at each point, and the frames of the primaries can give it.
    #[doc(hidden)]
    pub fn has_colour_by_camera(&self) -> bool {
        self.limits_colour_uniformity()
            && self.panel_keys().subpixels != Some(Subpixels::Monochrome)
    }
}
