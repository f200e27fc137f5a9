//! The defect map, and a magnified crop of each defect.

pub(crate) mod views;

use std::path::Path;

use ab_glyph::FontRef;
use image::{ImageFormat, Rgb, RgbImage};
use imageproc::drawing::{
    draw_filled_rect_mut, draw_hollow_circle_mut, draw_line_segment_mut, draw_text_mut, text_size,
};
use imageproc::rect::Rect;
use nitpick_spec::profile::Panel;
use nitpick_spec::text::figure;
use nitpick_spec::{Defect, Kind};
use rayon::prelude::*;

use crate::Findings;

const CROP: u32 = 160;
const MOST_CROPS: usize = 60;
const FONT_PX: f32 = 17.0;
const WHITE: Rgb<u8> = Rgb([255; 3]);
const BLACK: Rgb<u8> = Rgb([0; 3]);
/// Orange and blue, which the colour-blind tell apart too.
const CULPRIT: Rgb<u8> = Rgb([190, 60, 0]);
const LISTED: Rgb<u8> = Rgb([10, 80, 170]);

/// A unit's defects, drawn.
pub struct Pictures {
    /// The whole module, with each defect ringed and numbered.
    pub map: RgbImage,
    /// In the order of the defects.
    pub crops: Vec<RgbImage>,
}

/// White text on a patch of `colour`, moved so that all of it shows.
fn label(image: &mut RgbImage, text: &str, [x, y]: [f64; 2], colour: Rgb<u8>) {
    let Ok(font) = FontRef::try_from_slice(dejavu::sans::regular()) else {
        return;
    };
    let (width, height) = (text_size(FONT_PX, &font, text).0 + 7, FONT_PX as u32 + 2);
    let x = (x as i32).min(image.width() as i32 - width as i32).max(0);
    let y = (y as i32).min(image.height() as i32 - height as i32).max(0);
    draw_filled_rect_mut(image, Rect::at(x, y).of_size(width, height), colour);
    draw_text_mut(image, WHITE, x + 3, y + 1, FONT_PX, &font, text);
}

/// A bar of a round length, of up to two fifths of a crop that spans `span_mm`.
fn scale_bar(crop: &mut RgbImage, span_mm: f64) {
    let most_mm = 0.4 * span_mm;
    let decade = libm::pow(10.0, libm::log10(most_mm).floor());
    let Some(length_mm) = [5.0, 2.0, 1.0]
        .map(|digit| digit * decade)
        .into_iter()
        .find(|&length| length <= most_mm && length > 0.0)
    else {
        return;
    };
    let length = ((length_mm / span_mm * f64::from(CROP)).round() as u32).max(1);
    let top = CROP as i32 - FONT_PX as i32 - 2;
    draw_filled_rect_mut(crop, Rect::at(0, top).of_size(CROP, CROP), BLACK);
    draw_filled_rect_mut(crop, Rect::at(6, top + 8).of_size(length, 4), WHITE);
    label(
        crop,
        &format!("{} mm", figure(length_mm)),
        [f64::from(length + 9), top.into()],
        BLACK,
    );
}

impl Findings {
    /// `culprits` are the defects, numbered from 1, that broke a rule; they are ringed in orange, and the others in blue.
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
        // Those that broke a rule get their labels first, and have them drawn last, over all else.
        let mut labels = Vec::new();
        let (mut order, mut labelled): (Vec<usize>, Vec<[f64; 2]>) =
            ((1..=defects.len()).collect(), Vec::new());
        order.sort_by_key(|number| !culprits.contains(number));
        for number in order {
            let (defect, colour) = (
                &defects[number - 1],
                if culprits.contains(&number) {
                    CULPRIT
                } else {
                    LISTED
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
                labels.push((
                    number,
                    [
                        centre[0] + 0.7 * radius + 2.0,
                        centre[1] - 0.7 * radius - 22.0,
                    ],
                    colour,
                ));
                labelled.push(centre);
            }
        }
        for (number, at, colour) in labels.into_iter().rev() {
            label(&mut map, &number.to_string(), at, colour);
        }
        let crop = |defect: &Defect| {
            let (centre, radius) = views.place(defect, photo_px_per_mm);
            let step = (3.0 * radius).max(16.0) / f64::from(CROP);
            let mut crop = RgbImage::from_fn(CROP, CROP, |x, y| {
                views.colour(
                    Some(defect.kind),
                    views.sample([
                        centre[0] + (f64::from(x) - 80.0) * step,
                        centre[1] + (f64::from(y) - 80.0) * step,
                    ]),
                )
            });
            let px_per_mm = views.per_mm.map_or(photo_px_per_mm, |per_mm| per_mm[0]);
            scale_bar(&mut crop, step * f64::from(CROP) / px_per_mm);
            crop
        };
        Pictures {
            map,
            crops: defects.par_iter().take(MOST_CROPS).map(crop).collect(),
        }
    }
}

impl Pictures {
    /// The map as a PNG.
    pub fn map_png(&self) -> Option<Vec<u8>> {
        let mut png = std::io::Cursor::new(Vec::new());
        self.map.write_to(&mut png, ImageFormat::Png).ok()?;
        Some(png.into_inner())
    }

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
