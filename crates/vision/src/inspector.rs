//! Takes a unit's frames one by one, and turns each into a map of light.

use std::borrow::Cow;

use nitpick_spec::profile::{Panel, Shape};
use nitpick_spec::{Kind, Shot};

use crate::grid::Grid;
use crate::map::Map;
use crate::reduce::Reducer;
use crate::sensor::Sensor;
use crate::survey::{Field, Fields};
use crate::{Calibration, Findings, Frame, Subject, Unfit};

pub(crate) struct Registered {
    pub grid: Grid,
    reducer: Reducer,
    dark: Map,
    /// The inverse of the flat field; NaN outside the active area.
    pub gain: Map,
}

pub struct Inspector {
    sensor: Sensor,
    /// `None` where the marks did not show.
    registered: Option<Registered>,
    panel: Panel,
    is_anything_lit: bool,
    fields: Fields,
    notes: Vec<String>,
}

impl Registered {
    fn new(grid: Grid, calibration: &Calibration, sensor: &Sensor) -> Result<Self, Unfit> {
        let (reducer, columns, rows) = (
            Reducer::new(&grid),
            grid.panel.columns as usize,
            grid.panel.rows as usize,
        );
        let dark = match &calibration.dark {
            Some(dark) => reducer.reduce(dark, 0.0, |_, _| {}),
            None => Map::from_fn(columns, rows, |_, _| sensor.black_level.into()),
        };
        let mut gain = match calibration.flat.as_ref().map(Cow::Borrowed) {
            Some(mut flat) => {
                if calibration.dark.is_none() {
                    flat.to_mut().repair(&sensor.bad_pixels);
                }
                reducer.reduce(&flat, 0.0, |y, row| {
                    row.iter_mut()
                        .zip(dark.row(y))
                        .for_each(|(flat, dark)| *flat -= dark)
                })
            }
            None => Map::from_fn(columns, rows, |_, _| sensor.share(0.5)),
        };
        let middle = gain.median();
        if middle < sensor.share(0.05) {
            return Err(Unfit::Dark("flat".to_owned()));
        }
        let radius = columns as f32 / 2.0;
        gain.change_rows(|y, row| {
            row.iter_mut()
                .for_each(|flat| *flat = middle / flat.max(0.05 * middle));
            if grid.panel.shape == Shape::Round {
                // A round module's rim is stepped, and no two makers step it alike.
                let room = (radius - 2.5).powi(2)
                    - ((y as f32 + 0.5) * columns as f32 / rows as f32 - radius).powi(2);
                let outside = row
                    .iter_mut()
                    .enumerate()
                    .filter(|(x, _)| (*x as f32 + 0.5 - radius).powi(2) > room);
                outside.for_each(|(_, gain)| *gain = f32::NAN);
            }
        });
        Ok(Self {
            grid,
            reducer,
            dark,
            gain,
        })
    }

    fn field(&self, subject: Subject, exposure_ms: f64, frame: &Frame) -> Field {
        let shift = if let Subject::Primary(stripe) = subject {
            (stripe as f32 - 1.0) / 3.0
        } else {
            0.0
        };
        let per_ms = 1.0 / exposure_ms as f32;
        let map = self.reducer.reduce(frame, shift, |y, row| {
            for (value, (dark, gain)) in row
                .iter_mut()
                .zip(self.dark.row(y).iter().zip(self.gain.row(y)))
            {
                *value = (*value - dark) * gain * per_ms;
            }
        });
        Field {
            subject,
            exposure_ms,
            level: map.median(),
            map,
        }
    }
}

impl Inspector {
    /// Registers on the frame of marks.
    pub fn new(
        panel: &Panel,
        calibration: &Calibration,
        shot: &Shot,
        marks: &mut Frame,
    ) -> Result<Self, Unfit> {
        let sensor = calibration.sensor(marks)?;
        marks.repair(&sensor.bad_pixels);
        sensor.vet("marks", marks)?;
        // Two hundred clipped pixels may be dots, and a few on each mark do not move its centre.
        if marks.count_from(sensor.full_scale) > 200 + 40 * shot.marks.len() {
            return Err(Unfit::Saturated("marks".to_owned()));
        }
        let grid = Grid::register(
            marks,
            panel,
            &shot.marks,
            shot.mark_size_px.unwrap_or(nitpick_spec::MARK_SIZE),
        )?;
        Ok(Self {
            registered: grid
                .map(|grid| Registered::new(grid, calibration, &sensor))
                .transpose()?,
            sensor,
            panel: panel.clone(),
            is_anything_lit: false,
            fields: Fields::default(),
            notes: calibration.notes(),
        })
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
        frame.repair(&sensor.bad_pixels);
        sensor.vet_lit(&registered.grid, &shot.pattern, subject, &frame)?;
        Ok(self
            .fields
            .add(registered.field(subject, shot.exposure_ms, &frame), frame))
    }

    pub fn finish(self) -> Result<Findings, Unfit> {
        let whole = |kind| Findings::of_whole_picture(kind, &self.panel, self.sensor.size);
        let mut findings = match self.registered {
            None if self.is_anything_lit => {
                return Err(Unfit::Unregistered("the marks do not show".to_owned()));
            }
            None => whole(Kind::NoDisplay),
            Some(registered) => self
                .fields
                .survey(registered, &self.sensor)?
                .unwrap_or_else(|| whole(Kind::WrongPicture)),
        };
        findings.inspection.notes = self.notes;
        Ok(findings)
    }
}
