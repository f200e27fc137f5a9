//! What of a plan falls to the camera on this station.

use nitpick_spec::document::{Mistake, require};
use nitpick_spec::{AreaFilter, Datasheet, PHOTOMETRY, Pattern, Place, Profile};

use super::{CameraSettings, Need, Rack, Settings};

/// What the camera's maps of luminance must give.
#[derive(Default)]
pub(crate) struct Imaging {
    /// In place of the meter.
    pub readings: Vec<(Pattern, Place)>,
    pub filters: Vec<AreaFilter>,
    /// The meter and the scope are read while the camera exposes.
    pub is_at_once: bool,
}

impl Imaging {
    pub fn has(&self, (wanted, at): (Pattern, Place)) -> bool {
        self.readings
            .iter()
            .any(|&(pattern, place)| pattern == wanted && place.is(at))
    }

    pub fn is_wanted(&self) -> bool {
        !self.readings.is_empty() || !self.filters.is_empty()
    }
}

impl Rack {
    /// Whether the camera sees the whole module while the meter looks at its centre.
    pub(crate) fn is_beside_meter(&self) -> bool {
        let Settings { camera, stage, .. } = self.settings();
        stage.is_none() || camera.as_ref().is_some_and(|camera| camera.beside_meter)
    }

    /// For the measurements that are `due`. Without a camera, the meter reads the points as ever.
    pub(crate) fn imaging(&self, sheet: &Datasheet, due: &[&str]) -> Imaging {
        let mut imaging = Imaging::default();
        if self.settings().camera.is_none() || !due.contains(&"defects") {
            return imaging;
        }
        imaging
            .filters
            .extend(due.iter().flat_map(|name| sheet.area_filters(name)));
        if !due.contains(&PHOTOMETRY) {
            return imaging;
        }
        imaging.is_at_once = self.is_beside_meter() && !self.is_desk();
        let (imageable, others): (Vec<&str>, Vec<&str>) =
            due.iter().partition(|name| sheet.is_imageable(name));
        let mut taken = Vec::from_iter(others.iter().flat_map(|name| sheet.readings(name)));
        for (pattern, place) in imageable.iter().flat_map(|name| sheet.readings(name)) {
            if !place.is(Place::CENTRE)
                && !taken
                    .iter()
                    .any(|&(own, at)| own == pattern && at.is(place))
            {
                taken.push((pattern, place));
                imaging.readings.push((pattern, place));
            }
        }
        imaging
    }

    /// What must be added before a golden unit can be read both ways, if anything must.
    pub fn lacks_for_photometry(&self, profile: &Profile) -> Option<String> {
        let meters = profile.points().into_iter().map(Need::Meter);
        let lacked = [Need::Camera, Need::Pixels, Need::Park]
            .into_iter()
            .chain(meters)
            .find_map(|need| self.lacks(profile, need));
        let camera = self.settings().camera.as_ref();
        let has_file = camera.is_some_and(|camera| camera.photometry.is_some());
        lacked.or((!has_file).then(|| "camera.photometry, the file for its calibration".to_owned()))
    }

    /// What must be added before a camera can be scored on planted defects, if anything must.
    #[doc(hidden)]
    pub fn lacks_for_proof(&self, profile: &Profile) -> Option<String> {
        if self.settings().camera.is_none()
            || self.is_shown_by_hand()
            || self.settings().patterns.model.is_some()
        {
            return Some("a camera, and a generator that sets every pixel".to_owned());
        }
        [Need::Camera, Need::Pixels, Need::Park]
            .into_iter()
            .find_map(|need| self.lacks(profile, need))
    }

    /// A camera reads luminance only once its shading and its angle to the module have been taken out.
    pub(crate) fn vet_imaging(&self) -> Result<(), Mistake> {
        let settings = self.settings();
        let is_calibrated = |camera: &CameraSettings| {
            let is_flat = settings.simulated || camera.calibration.is_some();
            camera.photometry.is_some() || camera.telecentric && is_flat
        };
        require(
            settings.camera.as_ref().is_some_and(is_calibrated),
            "camera.photometry",
            "the plan reads luminance by camera, which has no calibration for that",
            "add photometry = \"photometry.json\" under [camera], and run `nitpick calibrate photometry`",
        )
    }
}
