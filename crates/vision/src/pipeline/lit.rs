//! Searches the lit frames, and says of each speck whether it is dead sub-pixels or a particle.

use nitpick_spec::Defect;
use rayon::prelude::*;

use crate::Frame;
use crate::detect::dark_dots::Primaries;
use crate::detect::particles::{self, Colours, Form, Speck};
use crate::detect::{ellipse_fit, thread_fit};
use crate::image::blob::{Pixel, widened};
use crate::image::map::Map;
use crate::register::grid::Grid;
use crate::setup::{LEAST_SPOT_MM, SIGMAS};

/// A speck stands out from the noise, and by at least these contrasts: in one colour, or in all.
const LEAST_IN_ONE: f32 = 0.1;
const LEAST_IN_ALL: f32 = 0.045;
/// A fibre is followed down to this share of that threshold.
const THREAD: f32 = 0.25;
/// The outermost pixels swing with the least error of registration, so only this much counts there.
const DEEP: f32 = 0.25;
/// A spot of more pixels than this is sized well enough without going back to the sensor's.
const MOST_FITTED: usize = 600;

pub(super) struct Lit<'a> {
    pub grid: &'a Grid,
    /// Each primary over its background. Where there are none, white stands in for all three.
    pub ratios: [&'a Map; 3],
    pub has_primaries: bool,
    /// Single sub-pixels can be told.
    pub has_dots: bool,
    /// With its black level.
    pub white: Option<(&'a Frame, f64)>,
    /// The long black frame, where it has light enough to show a shadow.
    pub glow: Option<&'a Map>,
}

impl Lit<'_> {
    /// The defects, and every pixel that they touch; and the contrast from which a speck is found.
    pub fn find(&self) -> (Vec<Defect>, Vec<Pixel>, f32) {
        let [red, green, blue] = self.ratios;
        let contrast = Map::by_rows(red.width, red.height, |y, row| {
            let colours = red.row(y).iter().zip(green.row(y)).zip(blue.row(y));
            for (slot, ((r, g), b)) in row.iter_mut().zip(colours) {
                *slot = (r + g + b) / 3.0 - 1.0;
            }
        });
        let noises = self.ratios.map(Map::noise);
        let colours = Colours {
            ratios: self.ratios,
            floors: noises.map(|noise| 1.0 - (SIGMAS * noise).max(LEAST_IN_ONE)),
        };
        let threshold = (SIGMAS * contrast.noise()).max(LEAST_IN_ALL);
        let mut specks = particles::find(&contrast, threshold, true, Some(&colours));
        specks.extend(particles::find(&contrast, threshold, false, Some(&colours)));

        let is_rim = |&(x, y): &Pixel| {
            x == 0 || y == 0 || x + 1 == contrast.width || y + 1 == contrast.height
        };
        let is_deep = |&(x, y): &Pixel| {
            self.ratios
                .iter()
                .any(|ratio| (ratio.at(x, y) - 1.0).abs() > DEEP)
        };
        specks.retain(|speck| {
            speck
                .pixels
                .iter()
                .any(|pixel| !is_rim(pixel) || is_deep(pixel))
        });
        particles::keep_largest(&mut specks);
        particles::follow_threads(&mut specks, &contrast, THREAD * threshold);
        let defects = specks
            .par_iter()
            .flat_map_iter(|speck| self.classify(speck, &contrast, noises));
        let touched = specks
            .iter()
            .flat_map(|speck| widened(&speck.pixels, 2, contrast.size()));
        (defects.collect(), touched.collect(), threshold)
    }

    fn classify(&self, speck: &Speck, contrast: &Map, noises: [f32; 3]) -> Vec<Defect> {
        let mut area = widened(&speck.pixels, 1, contrast.size());
        area.retain(|&(x, y)| !contrast.at(x, y).is_nan());
        let grid = &self
            .grid
            .near([speck.pixels[0].0 as f64, speck.pixels[0].1 as f64]);
        let primaries = Primaries {
            grid,
            ratios: self.ratios,
            glow: self.glow,
        };
        if speck.is_dark
            && self.has_dots
            && let Some(dots) = primaries.as_dots(&speck.pixels, &area, noises)
        {
            return dots;
        }
        Vec::from_iter(self.as_particle(grid, &area, speck.is_dark))
    }

    fn as_particle(&self, grid: &Grid, area: &[Pixel], is_dark: bool) -> Option<Defect> {
        let [across, down] = grid.panel.pitch_mm();
        let sign = if is_dark { -1.0 } else { 1.0 };
        let mut points = Vec::new();
        for &(x, y) in area {
            for (stripe, ratio) in self.ratios.iter().enumerate() {
                let [u, v] = grid.site((x, y), if self.has_primaries { stripe } else { 1 });
                points.push((
                    [u * across, v * down],
                    sign * f64::from(ratio.at(x, y) - 1.0),
                ));
            }
        }
        let blur = (grid.blur * across).powi(2) + down * down / 18.0;
        let spot = match (
            particles::size_by_shade(&points, is_dark, [across, down], blur)?,
            self.white,
        ) {
            (Form::Round(guess), Some((white, black_level))) if area.len() < MOST_FITTED => {
                ellipse_fit::measure(grid, white, black_level, &guess).unwrap_or(guess)
            }
            (Form::Thread { spot, .. }, Some((white, black_level))) => {
                thread_fit::measure(grid, white, black_level, &spot, &points).unwrap_or(spot)
            }
            (Form::Round(spot) | Form::Thread { spot, .. }, _) => spot,
        };
        (spot.length_mm + spot.width_mm >= 2.0 * LEAST_SPOT_MM).then(|| spot.defect(grid, 1.0))
    }
}
