//! The camera as a light meter.

use nitpick_metrology::colour::Xy;
use nitpick_spec::{CheckVerdict, Evidence, Observation, Pattern, Place, Run, Stop, assess};
use nitpick_vision::internal::{Colorimeter, Usual};
use nitpick_vision::{Correction, Findings, Photometer};

use super::Unit;
use crate::config::Imaging;
use crate::log::standing;
use crate::photometry;
use crate::task::Done;

impl Unit<'_> {
    /// The measurements of its plan that this station makes.
    pub fn due(&self) -> Vec<&'static str> {
        self.rack()
            .due(self.sheet(), self.run.plan.as_deref().unwrap_or_default())
    }

    pub fn imaging(&self) -> Imaging {
        if self.is_golden.get() {
            return Imaging::default();
        }
        let sheet = self
            .sheet()
            .for_plan(self.run.plan.as_deref().unwrap_or_default());
        self.rack().imaging(&sheet, &self.due())
    }

    /// An error where the calibration is missing or stale.
    pub fn correction(&self) -> Result<Option<Correction>, Stop> {
        let calibrated = self.calibrated()?;
        self.rack()
            .vet_imaging()
            .map_err(|mistake| Stop::Error(format!("{}; {}", mistake.cause, mistake.cure)))?;
        photometry::correction(self.camera()?, self.sheet(), &calibrated)
    }

    /// What its frames are held against. A golden unit's word is taken wherever one holds, and goes on record.
    pub fn usual(&self) -> Usual {
        let correction = self
            .correction()
            .ok()
            .flatten()
            .filter(|_| !self.is_golden.get());
        let shading = correction.as_ref().and_then(Correction::shading);
        if let Some(shading) = shading {
            self.attest(Evidence::Shading(shading.clone()));
        }
        Usual::new(self.sheet(), shading)
    }

    fn colour(&self, wanted: Pattern, at: Place) -> Option<Xy> {
        standing(&self.observations(), wanted, at)?.xy
    }

    /// `None` where the primaries were not read.
    fn colorimeter(
        &self,
        findings: &Findings,
        correction: Option<&Correction>,
    ) -> Result<Option<Colorimeter>, Stop> {
        if correction.is_none_or(|correction| correction.shading().is_some()) {
            let read = |pattern| self.colour(pattern, Place::CENTRE);
            Ok(Colorimeter::new(findings, correction, read))
        } else if self.sheet().has_colour_by_camera() {
            Err(Stop::Error(
                "the golden unit's calibration has no colours; run `nitpick calibrate photometry`"
                    .to_owned(),
            ))
        } else {
            Ok(None)
        }
    }

    /// The meter's reading that stands, unless it is only a bound.
    pub fn luminance(&self, wanted: Pattern, at: Place) -> Option<f64> {
        let seen = self.observations();
        standing(&seen, wanted, at)?
            .luminance
            .filter(|luminance| luminance.bound.is_none())
            .map(|luminance| luminance.value)
    }

    /// Observes what the plan wants of the maps.
    pub fn read_maps(&self, findings: &Findings) -> Done {
        let imaging = self.imaging();
        if !imaging.is_wanted() {
            return Ok(());
        }
        let mut references = Vec::new();
        for pattern in [Pattern::WHITE, Pattern::BLACK] {
            references.extend(
                self.luminance(pattern, Place::CENTRE)
                    .map(|luminance| (pattern, Place::CENTRE, luminance)),
            );
        }
        let correction = self.correction()?;
        let photometer =
            Photometer::new(findings, correction.as_ref(), &references).map_err(|why| {
                Stop::Error(format!(
                    "{why}; turn the module, or run `nitpick calibrate photometry`"
                ))
            })?;
        // A module that shows nothing has failed, and its points stay unread.
        let Some(photometer) = photometer else {
            return Ok(());
        };
        let photometer = photometer.with_colour(self.colorimeter(findings, correction.as_ref())?);
        let (observations, evidence) = photometer.testify(
            self.sheet(),
            &imaging.readings,
            &imaging.filters,
            &self.observations(),
        );
        observations.into_iter().for_each(|seen| self.observe(seen));
        evidence.into_iter().for_each(|seen| self.attest(seen));
        if self.camera()?.keep_maps {
            let folder = self.roles.journal.path.with_file_name("");
            photometer
                .save(&folder)
                .map_err(|error| Stop::Error(format!("the maps could not be saved: {error}")))?;
        }
        Ok(())
    }

    /// From a golden unit that has been photographed, and read at every point.
    pub fn learn_photometry(&self) -> Result<Correction, Stop> {
        let album = self.album.borrow();
        let findings = album
            .as_ref()
            .and_then(|album| album.findings.as_ref())
            .ok_or(Stop::Error("no frames have been taken".to_owned()))?;
        let distance_mm = self.camera()?.distance_mm;
        let unfit = |why: String| Stop::Error(format!("the golden unit will not do: {why}"));
        // By the meter alone, since the camera's shading is what is still to be learnt.
        let mut read = self.observations().to_vec();
        read.retain(|seen| matches!(seen, Observation::Light { .. }));
        let checks = assess(self.sheet(), &Run::default(), &read, &[])
            .record
            .checks;
        if let Some(check) = checks
            .iter()
            .find(|check| check.verdict == CheckVerdict::Fail)
        {
            return Err(unfit(format!("it fails {}, {}", check.id, check.summary())));
        }
        let mut correction = Correction::learn(
            findings,
            distance_mm,
            &self.profile().points(),
            |pattern, place| self.luminance(pattern, place),
        )
        .map_err(unfit)?;
        correction.learn_tints(|place| self.colour(Pattern::WHITE, place));
        photometry::keep(
            self.camera()?,
            &self.profile().name,
            &self.run.serial,
            &self.calibrated()?,
            correction.clone(),
        )?;
        Ok(correction)
    }
}
