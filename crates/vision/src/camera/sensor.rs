//! What is known of the camera, and whether a frame of it is fit to judge by.

use nitpick_spec::profile::Subpixels;

use crate::image::blob::Pixel;
use crate::image::map::median;
use crate::register::grid::Grid;
use crate::{Frame, Subject, Unfit};

/// A camera's dark and flat frames, with its bad pixels found and repaired. One serves any number of units.
#[derive(Debug, Clone)]
pub struct Calibration {
    pub(crate) dark: Option<Frame>,
    pub(crate) flat: Option<Frame>,
    full_scale: u16,
    black_level: Option<u16>,
    bad_pixels: Vec<usize>,
    pub(crate) is_mosaic: bool,
    is_colour: bool,
}

/// The camera as it took one unit's frames.
pub(crate) struct Sensor {
    pub full_scale: u16,
    pub size: Pixel,
    pub black_level: u16,
    pub bad_pixels: Vec<usize>,
    is_mosaic: bool,
    pub is_colour: bool,
}

/// The counts by which a hot pixel stands out.
fn heat(full_scale: u16) -> u16 {
    (full_scale / 100).max(4)
}

impl Calibration {
    /// `dark` is taken with the lens capped, and `flat` of an even source.
    pub fn new(full_scale: u16, dark: Option<Frame>, flat: Option<Frame>) -> Self {
        Self::of(full_scale, dark, flat, false)
    }

    /// The same for a colour camera's raw frames.
    pub fn of_mosaic(full_scale: u16, dark: Option<Frame>, flat: Option<Frame>) -> Self {
        Self::of(full_scale, dark, flat, true)
    }

    /// The same for a colour camera's finished pictures, once they are linear.
    pub fn of_finished(full_scale: u16, dark: Option<Frame>, flat: Option<Frame>) -> Self {
        Self {
            is_colour: true,
            ..Self::new(full_scale, dark, flat)
        }
    }

    fn of(
        full_scale: u16,
        mut dark: Option<Frame>,
        mut flat: Option<Frame>,
        is_mosaic: bool,
    ) -> Self {
        let (black_level, heat) = (
            dark.as_ref().map(|dark| dark.quantile(0.5)),
            heat(full_scale),
        );
        let hot = dark.iter().zip(black_level).flat_map(|(dark, level)| {
            dark.outliers((0, level.saturating_add(heat)), |count, _, least| {
                count > least.saturating_add(heat)
            })
        });
        let dead = flat.iter().flat_map(|flat| {
            flat.outliers((flat.quantile(0.02) / 5 * 4, u16::MAX), |count, most, _| {
                count < most / 5 * 4
            })
        });
        let bad_pixels: Vec<usize> = hot.chain(dead).collect();
        // Frames of two sizes are refused when a unit's arrive.
        if dark
            .iter()
            .zip(&flat)
            .all(|(dark, flat)| dark.size() == flat.size())
        {
            dark.iter_mut()
                .chain(&mut flat)
                .for_each(|frame| develop(frame, &bad_pixels, is_mosaic, full_scale));
        }
        Self {
            dark,
            flat,
            full_scale,
            black_level,
            bad_pixels,
            is_mosaic,
            is_colour: is_mosaic,
        }
    }

    pub(crate) fn notes(&self) -> Vec<String> {
        let missing = [(&self.dark, "dark"), (&self.flat, "flat")]
            .into_iter()
            .filter(|(frame, _)| frame.is_none());
        missing
            .map(|(_, name)| format!("the camera has no {name} frame"))
            .collect()
    }

    /// The frame of marks is nearly all black, so it stands in for a dark frame where there is none.
    pub(crate) fn sensor(&self, marks: &Frame) -> Result<Sensor, Unfit> {
        self.dark
            .iter()
            .try_for_each(|dark| dark.vet_size("dark", marks.size()))?;
        self.flat
            .iter()
            .try_for_each(|flat| flat.vet_size("flat", marks.size()))?;
        let (black_level, mut bad_pixels) = (
            self.black_level.unwrap_or_else(|| marks.quantile(0.5)),
            self.bad_pixels.clone(),
        );
        if self.dark.is_none() {
            // There a hot pixel is known by standing alone: no dot of a display is that small.
            let is_alone = |count: u16, most: u16, _| {
                most.saturating_sub(black_level) < (count - black_level) / 8
            };
            bad_pixels.extend(marks.outliers(
                (0, black_level.saturating_add(heat(self.full_scale))),
                is_alone,
            ));
        }
        Ok(Sensor {
            full_scale: self.full_scale,
            size: marks.size(),
            black_level,
            bad_pixels,
            is_mosaic: self.is_mosaic,
            is_colour: self.is_colour,
        })
    }
}

fn develop(frame: &mut Frame, bad_pixels: &[usize], is_mosaic: bool, full_scale: u16) {
    frame.repair(bad_pixels, 1 + usize::from(is_mosaic));
    if is_mosaic {
        frame.blend_mosaic(full_scale);
    }
}

impl Sensor {
    /// Repairs bad pixels, and takes a mosaic's colours out.
    pub fn develop(&self, frame: &mut Frame) {
        develop(frame, &self.bad_pixels, self.is_mosaic, self.full_scale);
    }

    /// The fewest sensor pixels for each display pixel. A colour sensor has each colour on only some.
    pub fn least_scale(&self) -> f64 {
        if self.is_colour { 4.0 } else { 2.28 }
    }

    /// Whether a pixel within so many of this place has been repaired.
    pub fn is_repaired_near(&self, [x, y]: [f64; 2], reach: f64) -> bool {
        let (width, _) = self.size;
        let gap = |&at: &usize| libm::hypot((at % width) as f64 - x, (at / width) as f64 - y);
        self.bad_pixels.iter().any(|at| gap(at) < reach)
    }

    /// In counts.
    pub fn share(&self, of_full_scale: f32) -> f32 {
        of_full_scale * f32::from(self.full_scale)
    }

    pub fn vet(&self, name: &str, frame: &Frame) -> Result<(), Unfit> {
        frame.vet_size(name, self.size)?;
        if self.black_level >= 8 && (self.is_mosaic || !self.is_colour) && frame.has_hole() {
            return Err(Unfit::Incomplete(name.to_owned(), "part of it is missing"));
        }
        Ok(())
    }

    /// A lit frame must be neither clipped nor softer than the marks were.
    pub fn vet_lit(
        &self,
        grid: &Grid,
        name: &str,
        subject: Subject,
        frame: &Frame,
    ) -> Result<(), Unfit> {
        let places = grid.spread_out();
        let patches: Vec<Vec<f64>> = places
            .map(|place| {
                grid.patch(frame, place, [3.0; 2])
                    .into_iter()
                    .map(|sample| sample.1)
                    .collect()
            })
            .collect();
        let clipped = patches
            .iter()
            .flatten()
            .filter(|&&count| count >= self.full_scale.into())
            .count();
        if clipped * if subject == Subject::Black { 4 } else { 50 }
            > patches.iter().map(Vec::len).sum()
        {
            return Err(Unfit::Saturated(name.to_owned()));
        }
        let mean = |patch: &[f64]| patch.iter().sum::<f64>() / patch.len() as f64;
        let light = |patch: &Vec<f64>| mean(patch) - f64::from(self.black_level);
        let ripple = |patch: &Vec<f64>| {
            ((patch.iter().map(|count| count * count).sum::<f64>() / patch.len() as f64
                - mean(patch).powi(2))
            .max(0.0)
            .sqrt()
                / light(patch)) as f32
        };
        // The stripes' first harmonic, as the marks' blur would leave it. White has well under half of it.
        let expected = 1.2
            * libm::exp(-19.74 * grid.blur * grid.blur)
            * match subject {
                _ if grid.layout == Subpixels::Monochrome => 0.0,
                Subject::Primary(_) => 1.0,
                // Its colours may weigh the same to a colour camera, and cancel.
                _ if self.is_colour => 0.0,
                _ => 0.2,
            };
        let is_lit = median(patches.iter().map(|patch| light(patch) as f32)) > self.share(0.02);
        let is_soft = is_lit
            && subject != Subject::Black
            && f64::from(median(patches.iter().map(ripple))) < 0.3 * expected;
        if is_soft {
            Err(Unfit::Blurred(name.to_owned()))
        } else {
            Ok(())
        }
    }
}
