//! The defect map, and a magnified crop of each defect.

use std::array::from_fn;
use std::path::Path;

use image::{Rgb, RgbImage};
use imageproc::drawing::{draw_filled_rect_mut, draw_hollow_circle_mut, draw_line_segment_mut};
use imageproc::rect::Rect;
use nitpick_spec::profile::Panel;
use nitpick_spec::{Defect, Kind};
use rayon::prelude::*;

use crate::Findings;
use crate::map::Map;

const CROP: u32 = 160;
const MOST_CROPS: usize = 60;
const OUTSIDE: Rgb<u8> = Rgb([24, 26, 30]);
/// Each digit as five rows of three bits.
const DIGITS: [u16; 10] = [
    0o75557, 0o26227, 0o71747, 0o71717, 0o55711, 0o74717, 0o74757, 0o71111, 0o75757, 0o75717,
];

/// What the pictures are drawn from. Every map spans the whole picture.
pub(crate) struct Views {
    size: [usize; 2],
    /// Picture pixels in a millimetre; `None` for a photograph, where defects stand at their image position.
    per_mm: Option<[f64; 2]>,
    image_scale: f64,
    ratios: Vec<Map>,
    /// Light above black, and the level of white.
    black: Option<(Map, f32)>,
    mura: Option<Map>,
    leak: Option<Map>,
}

pub struct Pictures {
    pub map: RgbImage,
    /// In the order of the defects.
    pub crops: Vec<RgbImage>,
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
    fn layers(&self) -> [Option<&Map>; 6] {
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
    fn cell(&self, map: &Map, axis: usize, at: f64) -> usize {
        let count = [map.width, map.height][axis];
        ((at * count as f64 / self.size[axis] as f64) as usize).min(count - 1)
    }

    fn sample(&self, at: [f64; 2]) -> [Option<f32>; 6] {
        let is_inside = [0, 1]
            .iter()
            .all(|&axis| (0.0..self.size[axis] as f64).contains(&at[axis]));
        let value = |map: &Map| map.at(self.cell(map, 0, at[0]), self.cell(map, 1, at[1]));
        self.layers()
            .map(|map| map.map(|map| if is_inside { value(map) } else { f32::NAN }))
    }

    /// The view that shows a kind best; without one, everything at once with mura ten times as strong.
    #[inline(always)]
    fn colour(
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
    fn overview(&self, zoom: f64) -> RgbImage {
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
    fn place(&self, defect: &Defect, photo_px_per_mm: f64) -> ([f64; 2], f64) {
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

fn label(image: &mut RgbImage, number: usize, [x, y]: [f64; 2], colour: Rgb<u8>) {
    let (text, dot) = (number.to_string(), 3);
    let width = 4 * dot * text.len() as i32 + dot;
    let (x, y) = (
        (x as i32).min(image.width() as i32 - width).max(0),
        (y as i32).min(image.height() as i32 - 7 * dot).max(0),
    );
    draw_filled_rect_mut(
        image,
        Rect::at(x, y).of_size(width as u32, 7 * dot as u32),
        colour,
    );
    for (place, digit) in (0..).zip(text.bytes()) {
        for bit in (0..15).filter(|bit| DIGITS[usize::from(digit - b'0')] >> (14 - bit) & 1 == 1) {
            draw_filled_rect_mut(
                image,
                Rect::at(x + dot * (1 + 4 * place + bit % 3), y + dot * (1 + bit / 3))
                    .of_size(dot as u32, dot as u32),
                Rgb([255; 3]),
            );
        }
    }
}

impl Findings {
    /// `culprits` are the defects, numbered from 1, that broke a rule; they are ringed in red.
    pub fn pictures(&self, culprits: &[usize], panel: &Panel) -> Pictures {
        let (views, defects) = (&self.views, &self.inspection.defects);
        let zoom = if views.size[0] < 600 {
            2.0
        } else {
            (1400.0 / views.size[0] as f64).min(1.0)
        };
        let photo_px_per_mm = views.ratios.first().map_or(1.0, |ratio| {
            (ratio.values.iter().filter(|value| !value.is_nan()).count() as f64
                / (panel.width_mm * panel.height_mm))
                .sqrt()
        });
        let mut map = views.overview(zoom);
        let (width, height) = map.dimensions();
        // The listed ones first, so that a label that matters is never under one that does not.
        let (mut order, mut labelled): (Vec<usize>, Vec<[f64; 2]>) =
            ((1..=defects.len()).collect(), Vec::new());
        order.sort_by_key(|number| !culprits.contains(number));
        for number in order {
            let (defect, colour) = (
                &defects[number - 1],
                if culprits.contains(&number) {
                    Rgb([210, 30, 30])
                } else {
                    Rgb([20, 90, 190])
                },
            );
            let (centre, radius) = views.place(defect, photo_px_per_mm);
            let (centre, radius) = (
                centre.map(|at| at * zoom),
                (radius * zoom + 9.0).min(if defect.area_mm2.is_some() {
                    height.into()
                } else {
                    40.0
                }),
            );
            if defect.kind == Kind::Line && views.per_mm.is_some() {
                let (x, y) = (centre[0] as f32, centre[1] as f32);
                let ends = if defect.column.is_some() {
                    ((x, 0.0), (x, height as f32))
                } else {
                    ((0.0, y), (width as f32, y))
                };
                draw_line_segment_mut(&mut map, ends.0, ends.1, colour);
            }
            (0..2).for_each(|ring| {
                draw_hollow_circle_mut(
                    &mut map,
                    (centre[0] as i32, centre[1] as i32),
                    radius as i32 + ring,
                    colour,
                )
            });
            if labelled.iter().all(|other| {
                (other[0] - centre[0])
                    .abs()
                    .max((other[1] - centre[1]).abs())
                    > 14.0
            }) {
                label(
                    &mut map,
                    number,
                    [
                        centre[0] + 0.7 * radius + 2.0,
                        centre[1] - 0.7 * radius - 22.0,
                    ],
                    colour,
                );
                labelled.push(centre);
            }
        }
        let crop = |defect: &Defect| {
            let (centre, radius) = views.place(defect, photo_px_per_mm);
            let step = (3.0 * radius).max(16.0) / f64::from(CROP);
            RgbImage::from_fn(CROP, CROP, |x, y| {
                views.colour(
                    Some(defect.kind),
                    views.sample([
                        centre[0] + (f64::from(x) - 80.0) * step,
                        centre[1] + (f64::from(y) - 80.0) * step,
                    ]),
                )
            })
        };
        Pictures {
            map,
            crops: defects.par_iter().take(MOST_CROPS).map(crop).collect(),
        }
    }
}

impl Pictures {
    /// As `defect-map.png`, `defect-1.png` and so on.
    pub fn save(&self, folder: &Path) -> image::ImageResult<()> {
        std::fs::create_dir_all(folder)?;
        let crops = self
            .crops
            .par_iter()
            .enumerate()
            .map(|(index, crop)| ((index + 1).to_string(), crop));
        let all = rayon::iter::once(("map".to_owned(), &self.map)).chain(crops);
        all.try_for_each(|(name, image)| image.save(folder.join(format!("defect-{name}.png"))))
    }
}
