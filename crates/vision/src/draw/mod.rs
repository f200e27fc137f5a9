//! The defect map, and a magnified crop of each defect.

pub(crate) mod views;

use std::path::Path;

use image::{Rgb, RgbImage};
use imageproc::drawing::{draw_filled_rect_mut, draw_hollow_circle_mut, draw_line_segment_mut};
use imageproc::rect::Rect;
use nitpick_spec::profile::Panel;
use nitpick_spec::{Defect, Kind};
use rayon::prelude::*;

use crate::Findings;

const CROP: u32 = 160;
const MOST_CROPS: usize = 60;
/// Each digit as five rows of three bits.
const DIGITS: [u16; 10] = [
    0o75557, 0o26227, 0o71747, 0o71717, 0o55711, 0o74717, 0o74757, 0o71111, 0o75757, 0o75717,
];

/// A unit's defects, drawn.
pub struct Pictures {
    /// The whole module, with each defect ringed and numbered.
    pub map: RgbImage,
    /// In the order of the defects.
    pub crops: Vec<RgbImage>,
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
