//! Takes a unit's frames one by one, and turns each into a map of light.

use nitpick_spec::profile::{Panel, PanelKeys};
use nitpick_spec::{Kind, Shot};

use super::fields::Fields;
use super::survey::survey;
use crate::camera::sensor::Sensor;
use crate::register::grid::Grid;
use crate::register::registered::Registered;
use crate::usual::Usual;
use crate::{Aspect, Calibration, Findings, Frame, Subject, Unfit, setup};

/// Takes one unit's frames as they come, and then finds its defects.
pub struct Inspector {
    sensor: Sensor,
    /// `None` where the marks did not show.
    registered: Option<Registered>,
    panel: Panel,
    is_anything_lit: bool,
    fields: Fields,
    notes: Vec<String>,
}

impl Inspector {
    /// Registers on the frame of marks. It also gives what the marks show of the camera's set-up, even
    /// where that is unfit.
    pub fn begin(
        panel: &Panel,
        keys: &PanelKeys,
        calibration: &Calibration,
        shot: &Shot,
        marks: &mut Frame,
    ) -> (Result<Self, Unfit>, Vec<Aspect>) {
        let mut aspects = Vec::new();
        let mut register = || {
            let sensor = calibration.sensor(marks)?;
            sensor.vet("marks", marks)?;
            sensor.develop(marks);
            // Two hundred clipped pixels may be dots, and a few on each mark do not move its centre.
            if marks.count_from(sensor.full_scale) > 200 + 40 * shot.marks.len() {
                return Err(Unfit::Saturated("marks".to_owned()));
            }
            let mut registered = None;
            if let Some(grid) = Grid::register(
                marks,
                panel,
                keys,
                &shot.marks,
                shot.mark_size_px.unwrap_or(nitpick_spec::MARK_SIZE),
            )? {
                aspects = setup::of_grid(&grid, sensor.size, sensor.least_scale());
                grid.vet(marks, sensor.least_scale())?;
                registered = Some(Registered::new(grid, calibration, &sensor)?);
            }
            Ok(Self {
                registered,
                sensor,
                panel: panel.clone(),
                is_anything_lit: false,
                fields: Fields::default(),
                notes: calibration.notes(),
            })
        };
        (register(), aspects)
    }

    /// Any frame but the marks and the dust. Gives back one that is not needed again.
    pub fn add(&mut self, shot: &Shot, mut frame: Frame) -> Result<Option<Frame>, Unfit> {
        let (Ok(subject), sensor) = (Subject::of(&shot.pattern), &self.sensor) else {
            return Ok(Some(frame));
        };
        sensor.vet(&shot.pattern, &frame)?;
        let Some(registered) = &self.registered else {
            self.is_anything_lit |= subject != Subject::Black
                && frame.quantile(0.9)
                    > sensor
                        .black_level
                        .saturating_add(sensor.full_scale / 100 + 2);
            return Ok(Some(frame));
        };
        sensor.develop(&mut frame);
        sensor.vet_lit(&registered.grid, &shot.pattern, subject, &frame)?;
        Ok(self
            .fields
            .add(registered.field(subject, shot, &frame, sensor)?, frame))
    }

    /// Searches all that was added.
    #[doc(hidden)]
    pub fn search(self, usual: &Usual) -> Result<Findings, Unfit> {
        let whole = |kind| Findings::of_whole_picture(kind, &self.panel, self.sensor.size);
        let mut findings = match self.registered {
            None if self.is_anything_lit => {
                return Err(Unfit::Unregistered("the marks do not show".to_owned()));
            }
            None => whole(Kind::NoDisplay),
            Some(registered) => survey(self.fields, registered, &self.sensor, usual)?
                .unwrap_or_else(|| whole(Kind::WrongPicture)),
        };
        findings.inspection.notes.extend(self.notes);
        Ok(findings)
    }
}
