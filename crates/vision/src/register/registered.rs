//! A camera that has been registered on a module: it turns a frame into a map of light.

use std::borrow::Cow;

use nitpick_spec::profile::Subpixels;
use nitpick_spec::{Pattern, Shot};

use super::course::Course;
use super::layout::{Lattice, MOST_SHIFT};
use super::moire::Fringes;
use super::rim::Rim;
use super::site::site;
use crate::camera::sensor::Sensor;
use crate::image::map::Map;
use crate::register::grid::Grid;
use crate::register::reduce::Reducer;
use crate::{Calibration, Frame, Subject, Unfit};

/// A frame as light for each display pixel, in flat-corrected counts a millisecond.
#[derive(Clone)]
pub(crate) struct Field {
    pub subject: Subject,
    /// The pattern's highest level, of 255.
    pub drive: u8,
    pub exposure_ms: f64,
    pub map: Map,
    /// The light of each of [`Rim::stepped`], which the map leaves out.
    pub stepped: Vec<f32>,
    pub level: f32,
    /// Of a primary.
    pub lattice: Lattice,
    /// Of a primary that lights every other pixel: whether column plus row is odd there.
    pub parity: Option<usize>,
    pub fringes: Fringes,
}

impl Field {
    pub fn pattern(&self) -> Pattern {
        match self.subject {
            Subject::Primary(stripe) => Pattern::PRIMARIES[stripe],
            _ => Pattern::gray(self.drive),
        }
    }

    pub fn counts(&self) -> f32 {
        self.level * self.exposure_ms as f32
    }
}

pub(crate) struct Registered {
    pub grid: Grid,
    reducer: Reducer,
    rows: Course,
    dark: Map,
    /// The inverse of the flat field; NaN well outside the active area.
    pub gain: Map,
    pub rim: Rim,
}

impl Registered {
    pub fn new(grid: Grid, calibration: &Calibration, sensor: &Sensor) -> Result<Self, Unfit> {
        let ((reducer, course), rim) = rayon::join(
            || (Reducer::new(&grid), Course::new(&grid, 0)),
            || Rim::new(&grid.panel, &grid.keys),
        );
        let (columns, rows) = (grid.panel.columns as usize, grid.panel.rows as usize);
        let dark = match &calibration.dark {
            Some(dark) => reducer.reduce(dark, [0.0; 2], |_, _| {}),
            None => Map::from_fn(columns, rows, |_, _| sensor.black_level.into()),
        };
        let mut gain = match calibration.flat.as_ref().map(Cow::Borrowed) {
            Some(mut flat) => {
                if calibration.dark.is_none() && !calibration.is_mosaic {
                    flat.to_mut().repair(&sensor.bad_pixels, 1);
                }
                reducer.reduce(&flat, [0.0; 2], |y, row| {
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
        let inverse = |flat: f32| middle / flat.max(0.05 * middle);
        let stepped = Vec::from_iter(rim.take_stepped(&mut gain).into_iter().map(inverse));
        gain.change_rows(|y, row| {
            for (flat, depth) in row.iter_mut().zip(rim.depths.row(y)) {
                // Times zero keeps the NaN.
                *flat = inverse(*flat) + 0.0 * depth;
            }
        });
        rim.put_stepped(&mut gain, &stepped);
        Ok(Self {
            rows: course,
            grid,
            reducer,
            dark,
            gain,
            rim,
        })
    }

    /// `shift` moves each pixel's box, in display pixels.
    pub fn light(&self, frame: &Frame, exposure_ms: f64, shift: [f64; 2]) -> Map {
        let per_ms = 1.0 / exposure_ms as f32;
        self.reducer
            .reduce(frame, shift.map(|shift| shift as f32), |y, row| {
                for (value, (dark, gain)) in row
                    .iter_mut()
                    .zip(self.dark.row(y).iter().zip(self.gain.row(y)))
                {
                    *value = (*value - dark) * gain * per_ms;
                }
            })
    }

    pub fn field(
        &self,
        subject: Subject,
        shot: &Shot,
        frame: &Frame,
        sensor: &Sensor,
    ) -> Result<Field, Unfit> {
        let mut lattice = Lattice::default();
        if let Subject::Primary(stripe) = subject
            && self.grid.layout != Subpixels::Monochrome
        {
            let expected = site(self.grid.layout, stripe).map(|at| at - 0.5);
            lattice = Lattice::measure(&self.grid, frame, sensor.black_level.into(), expected);
            if (0..2).any(|axis| (lattice.offset[axis] - expected[axis]).abs() > MOST_SHIFT) {
                return Err(Unfit::Unregistered(format!(
                    "the {subject} frame lies over {MOST_SHIFT} display pixels from the marks, so the picture is shifted or the fixture has moved"
                )));
            }
        }
        let mut map = self.light(frame, shot.exposure_ms, lattice.offset);
        let mut stepped = self.rim.take_stepped(&mut map);
        let parity = lattice.is_checkered.then(|| lit_parity(&map));
        if lattice.is_checkered {
            map = filled(&map);
        }
        let mut fringes = Fringes::none();
        if subject != Subject::Black {
            fringes = Fringes::measure(&map, &self.rows, Some(frame.height));
            self.rim.put_stepped(&mut map, &stepped);
            fringes.remove(&mut map, &self.rows);
            stepped = self.rim.take_stepped(&mut map);
        }
        let drive = match shot.pattern.parse() {
            Ok(Pattern::Flat(colour)) => colour.into_iter().max().unwrap_or(0),
            _ => 0,
        };
        Ok(Field {
            subject,
            drive,
            exposure_ms: shot.exposure_ms,
            level: map.median(),
            map,
            stepped,
            lattice,
            parity,
            fringes,
        })
    }

    /// For bands that nothing has shown to be the bench's.
    pub fn put_bands_back(&self, field: &mut Field) {
        field.fringes.put_bands_back(&mut field.map, &self.rows);
        // Moiré along the rows may have gone with them.
        field.fringes = Fringes::measure(&field.map, &self.rows, None);
        field.fringes.remove(&mut field.map, &self.rows);
    }
}

fn lit_parity(map: &Map) -> usize {
    let mut sums = [0.0; 2];
    for y in (0..map.height).step_by(7) {
        for (x, value) in map
            .row(y)
            .iter()
            .enumerate()
            .filter(|(_, value)| !value.is_nan())
        {
            sums[(x + y) % 2] += value;
        }
    }
    usize::from(sums[1] > sums[0])
}

/// Half of each pixel and half of its neighbours' mean, which is even where only every other pixel is lit.
fn filled(map: &Map) -> Map {
    Map::from_fn(map.width, map.height, |x, y| {
        let (mut sum, mut count) = (0.0, 0.0);
        for (u, v) in [
            (x.wrapping_sub(1), y),
            (x + 1, y),
            (x, y.wrapping_sub(1)),
            (x, y + 1),
        ] {
            if u < map.width && v < map.height && !map.at(u, v).is_nan() {
                (sum, count) = (sum + map.at(u, v), count + 1.0);
            }
        }
        (map.at(x, y) + sum / count) / 2.0
    })
}
