//! A camera that has been registered on a module: it turns a frame into a map of light.

use std::borrow::Cow;

use nitpick_spec::profile::Shape;

use crate::camera::sensor::Sensor;
use crate::image::map::Map;
use crate::register::grid::Grid;
use crate::register::reduce::Reducer;
use crate::{Calibration, Frame, Subject, Unfit};

/// A frame as light for each display pixel, in flat-corrected counts a millisecond.
#[derive(Clone)]
pub(crate) struct Field {
    pub subject: Subject,
    pub exposure_ms: f64,
    pub map: Map,
    pub level: f32,
}

impl Field {
    pub fn counts(&self) -> f32 {
        self.level * self.exposure_ms as f32
    }
}

pub(crate) struct Registered {
    pub grid: Grid,
    reducer: Reducer,
    dark: Map,
    /// The inverse of the flat field; NaN outside the active area.
    pub gain: Map,
}

impl Registered {
    pub fn new(grid: Grid, calibration: &Calibration, sensor: &Sensor) -> Result<Self, Unfit> {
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

    pub fn field(&self, subject: Subject, exposure_ms: f64, frame: &Frame) -> Field {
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
