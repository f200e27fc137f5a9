//! The maps that are kept for drawing, and their colours.

use std::array::from_fn;

use image::{Rgb, RgbImage};
use nitpick_spec::profile::Panel;
use nitpick_spec::{Defect, Kind};
use rayon::prelude::*;

use crate::image::map::Map;

const OUTSIDE: Rgb<u8> = Rgb([24, 26, 30]);

/// What the pictures are drawn from. Every map spans the whole picture.
pub(crate) struct Views {
    pub size: [usize; 2],
    /// Picture pixels in a millimetre; `None` for a photograph, where defects stand at their image position.
    pub per_mm: Option<[f64; 2]>,
    pub image_scale: f64,
    pub ratios: Vec<Map>,
    /// Light above black, and the level of white.
    pub black: Option<(Map, f32)>,
    pub mura: Option<Map>,
    pub leak: Option<Map>,
}

impl Views {
    pub fn new(
        panel: &Panel,
        ratios: Vec<Map>,
        black: Option<(Map, f32)>,
        mura: Option<Map>,
        leak: Option<Map>,
    ) -> Self {
        Self {
            size: [panel.columns as usize, panel.rows as usize],
            per_mm: Some(panel.pitch_mm().map(f64::recip)),
            image_scale: 1.0,
            ratios,
            black,
            mura,
            leak,
        }
    }

    pub fn blank(panel: &Panel) -> Self {
        Self::new(panel, Vec::new(), None, None, None)
    }

    /// `ratio` is `image_scale` times the size of the photograph.
    pub fn of_photo(ratio: Map, mura: Option<Map>, image_scale: f64) -> Self {
        Self {
            size: [ratio.width, ratio.height],
            per_mm: None,
            image_scale,
            ratios: vec![ratio],
            black: None,
            mura,
            leak: None,
        }
    }

    /// Red, green, blue, black, mura and leak.
    pub fn layers(&self) -> [Option<&Map>; 6] {
        let [red, green, blue] =
            [0, 1, 2].map(|stripe| self.ratios.get(stripe).or(self.ratios.first()));
        [
            red,
            green,
            blue,
            self.black.as_ref().map(|black| &black.0),
            self.mura.as_ref(),
            self.leak.as_ref(),
        ]
    }

    /// The column or row of a map that lies under one of the picture's.
    pub fn cell(&self, map: &Map, axis: usize, at: f64) -> usize {
        let count = [map.width, map.height][axis];
        ((at * count as f64 / self.size[axis] as f64) as usize).min(count - 1)
    }

    pub fn sample(&self, at: [f64; 2]) -> [Option<f32>; 6] {
        let is_inside = [0, 1]
            .iter()
            .all(|&axis| (0.0..self.size[axis] as f64).contains(&at[axis]));
        let value = |map: &Map| map.at(self.cell(map, 0, at[0]), self.cell(map, 1, at[1]));
        self.layers()
            .map(|map| map.map(|map| if is_inside { value(map) } else { f32::NAN }))
    }

    /// The view that shows a kind best; without one, everything at once with mura ten times as strong.
    #[inline(always)]
    pub fn colour(
        &self,
        kind: Option<Kind>,
        [red, green, blue, excess, mura, leak]: [Option<f32>; 6],
    ) -> Rgb<u8> {
        let lit = [red, green, blue].map(|ratio| ratio.unwrap_or(0.3));
        let [excess, mura, leak] =
            [excess, mura, leak].map(|value| value.filter(|v| !v.is_nan()).unwrap_or(0.0));
        let shine = self
            .black
            .as_ref()
            .map_or(0.0, |(_, white)| (excess / white).max(0.0).sqrt());
        let levels = match kind {
            _ if lit[0].is_nan() => return OUTSIDE,
            Some(Kind::BrightDot | Kind::FaintDot) => [400.0 * shine; 3],
            Some(Kind::LightLeak) => [45.0 * (1.0 + leak); 3],
            Some(Kind::Mura) => [150.0 * (1.0 + 10.0 * mura); 3],
            Some(_) if self.per_mm.is_none() => {
                lit.map(|ratio| 150.0 * (1.0 + 3.0 * (ratio - 1.0)))
            }
            Some(_) => lit.map(|ratio| 170.0 * ratio),
            None => lit.map(|ratio| {
                150.0 * (ratio + 10.0 * mura.clamp(-0.05, 0.05))
                    + 25.0 * leak.max(0.0)
                    + if shine > 0.15 { 255.0 } else { 0.0 }
            }),
        };
        Rgb(levels.map(|level| level as u8))
    }

    /// A `zoom` above 1 is a whole number.
    pub fn overview(&self, zoom: f64) -> RgbImage {
        let ([width, height], repeat) = (
            self.size.map(|side| (side as f64 * zoom) as u32),
            zoom.ceil() as usize,
        );
        let (mut image, row_bytes) = (RgbImage::new(width, height), 3 * width as usize);
        let cell = |map: &Map, axis: usize, at: usize| {
            self.cell(map, axis, (at as f64 + 0.5) / zoom.min(1.0))
        };
        // A failing unit's verdict waits for this, so the columns are found once.
        let layers = self.layers();
        let columns: Vec<[usize; 6]> = (0..width as usize / repeat)
            .map(|x| layers.map(|map| map.map_or(0, |map| cell(map, 0, x))))
            .collect();
        image
            .par_chunks_mut((row_bytes * repeat).max(1))
            .enumerate()
            .for_each(|(y, rows)| {
                let lines = layers.map(|map| map.map(|map| map.row(cell(map, 1, y))));
                for (pixels, columns) in rows[..row_bytes].chunks_mut(3 * repeat).zip(&columns) {
                    let colour = self.colour(
                        None,
                        from_fn(|layer| lines[layer].map(|line| line[columns[layer]])),
                    );
                    pixels
                        .chunks_mut(3)
                        .for_each(|pixel| pixel.copy_from_slice(&colour.0));
                }
                (1..repeat).for_each(|copy| rows.copy_within(..row_bytes, copy * row_bytes));
            });
        image
    }

    /// Its centre and radius in picture pixels.
    pub fn place(&self, defect: &Defect, photo_px_per_mm: f64) -> ([f64; 2], f64) {
        let radius_mm = defect
            .length_mm
            .map(|length| length / 2.0)
            .or(defect.area_mm2.map(|area| 0.7 * area.sqrt()))
            .unwrap_or(0.0);
        match self.per_mm {
            Some(per_mm) => (
                [defect.x_mm * per_mm[0], defect.y_mm * per_mm[1]],
                radius_mm * per_mm[0],
            ),
            None => (
                [defect.image_x, defect.image_y].map(|at| at * self.image_scale),
                radius_mm * photo_px_per_mm,
            ),
        }
    }
}
