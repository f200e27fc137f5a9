//! Registration with no marks: the lit area of a photograph is taken for the whole active area.

use image::{GrayImage, Luma};
use imageproc::contrast::otsu_level;
use imageproc::distance_transform::Norm;
use imageproc::geometric_transformations::Projection;
use imageproc::geometry::convex_hull;
use imageproc::morphology::{close, open};
use imageproc::point::Point;
use nitpick_spec::profile::{Panel, Shape};
use nitpick_spec::{Defect, Kind};

use super::{Locate, grid};
use crate::Unfit;
use crate::camera::photo::Photo;
use crate::image::blob::{Pixel, grow};
use crate::image::map::{Map, quantile};

/// A lit area with a side of fewer pixels than this is none.
const LEAST_SIDE: f64 = 24.0;

pub(crate) struct Outline {
    to_mm: Projection,
    /// Of the lit area, in the maps' pixels.
    pub size: [f64; 2],
    pub mm_per_px: f64,
    step: f64,
    /// 1 inside, and NaN outside.
    pub mask: Map,
}

impl Outline {
    /// An unlit module has no outline to find, so it must fill the photograph.
    pub fn register(photo: &Photo, panel: &Panel, is_lit: bool) -> Result<Self, Unfit> {
        let (width, height) = (photo.light.width as f64, photo.light.height as f64);
        let found = if is_lit {
            lit_outline(&photo.likeness)
        } else {
            None
        };
        let mut outline = found.unwrap_or(rectangle([0.0, 0.0], [width, height]));
        let (mut low, mut high) = ([width, height], [0.0_f64; 2]);
        for point in &outline {
            low = [low[0].min(point[0]), low[1].min(point[1])];
            high = [high[0].max(point[0]), high[1].max(point[1])];
        }
        let size = [high[0] - low[0], high[1] - low[1]];
        let is_round = panel.shape == Shape::Round;
        let corners = if is_round {
            grid::corners(&rectangle(low, high))
        } else {
            grid::corners(&outline)
        };
        let [across, down] = [panel.width_mm as f32, panel.height_mm as f32];
        let to_mm = Projection::from_control_points(
            corners,
            [(0.0, 0.0), (across, 0.0), (across, down), (0.0, down)],
        );
        let Some(to_mm) = to_mm.filter(|_| size[0].min(size[1]) >= LEAST_SIDE) else {
            return Err(Unfit::Unregistered("no lit area was found".to_owned()));
        };
        if !is_round {
            outline = corners.map(|(x, y)| [x.into(), y.into()]).to_vec();
        }
        let mut mask = Map::from_fn(photo.light.width, photo.light.height, |_, _| 1.0);
        let margin = if size == [width, height] {
            0.0
        } else {
            3.0 + 0.003 * size[0]
        };
        crop(&mut mask, &outline, margin);
        let mm_per_px = (panel.width_mm * panel.height_mm / (size[0] * size[1])).sqrt();
        Ok(Self {
            to_mm,
            size,
            mm_per_px,
            step: photo.step as f64,
            mask,
        })
    }

    /// Whether the lit area goes on for `reach` on all four sides of a pixel.
    pub fn is_inland(&self, (x, y): Pixel, reach: usize) -> bool {
        let is_in = |x: usize, y: usize| {
            x < self.mask.width && y < self.mask.height && self.mask.at(x, y) > 0.0
        };
        is_in(x + reach, y)
            && is_in(x, y + reach)
            && is_in(x.wrapping_sub(reach), y)
            && is_in(x, y.wrapping_sub(reach))
    }
}

impl Locate for Outline {
    fn pitch_mm(&self) -> [f64; 2] {
        [self.mm_per_px; 2]
    }

    fn locate(&self, kind: Kind, [x, y]: [f64; 2]) -> Defect {
        let (x_mm, y_mm) = self.to_mm * (x as f32, y as f32);
        Defect::new(
            kind,
            [x_mm.into(), y_mm.into()],
            [x * self.step, y * self.step],
        )
    }
}

fn rectangle([left, top]: [f64; 2], [right, bottom]: [f64; 2]) -> Vec<[f64; 2]> {
    vec![[left, top], [right, top], [right, bottom], [left, bottom]]
}

/// The outline of the largest lit patch; `None` where the image is lit to its edges.
fn lit_outline(likeness: &Map) -> Option<Vec<[f64; 2]>> {
    let cell = likeness.width.max(likeness.height).div_ceil(640);
    let small = likeness.shrunk(cell);
    let top = quantile(small.values.iter().copied(), 0.98).max(1e-6);
    let levels = GrayImage::from_fn(small.width as u32, small.height as u32, |x, y| {
        Luma([(small.at(x as usize, y as usize) / top * 255.0) as u8])
    });
    let threshold = (otsu_level(&levels) / 8 * 7).min(120);
    let rim: Vec<u8> = levels
        .enumerate_pixels()
        .filter(|(x, y, _)| {
            *x == 0 || *y == 0 || x + 1 == levels.width() || y + 1 == levels.height()
        })
        .map(|(.., level)| level[0])
        .collect();
    if rim.iter().filter(|&&level| level > 90).count() * 10 > rim.len() * 6 {
        return None;
    }
    let lit = GrayImage::from_fn(levels.width(), levels.height(), |x, y| {
        Luma([255 * u8::from(levels.get_pixel(x, y)[0] > threshold)])
    });
    // Thin reflections on the bezel are no part of it, and a crack or a dead band cuts the lit area in two.
    let lit = open(
        &lit,
        Norm::LInf,
        (small.width.min(small.height) / 120) as u8,
    );
    let joined = close(&lit, Norm::LInf, (small.width.max(small.height) / 80) as u8);
    let is_lit = |image: &GrayImage, x: usize, y: usize| image.get_pixel(x as u32, y as u32)[0] > 0;
    let seeds = (0..small.values.len())
        .map(|at| (at % small.width, at / small.width))
        .filter(|&(x, y)| is_lit(&joined, x, y));
    let largest = grow(seeds, small.size(), |x, y| is_lit(&joined, x, y))
        .into_iter()
        .max_by_key(Vec::len)?;
    let points: Vec<Point<i32>> = largest
        .into_iter()
        .filter(|&(x, y)| is_lit(&lit, x, y))
        .map(|(x, y)| Point::new(x as i32, y as i32))
        .collect();
    Some(
        convex_hull(points)
            .into_iter()
            .map(|point| [point.x, point.y].map(|at| (f64::from(at) + 0.5) * cell as f64))
            .collect(),
    )
}

/// Blanks all that is not `margin` inside a convex outline.
fn crop(light: &mut Map, outline: &[[f64; 2]], margin: f64) {
    let edges: Vec<_> = outline
        .iter()
        .zip(outline.iter().cycle().skip(1))
        .map(|(a, b)| (*a, [b[0] - a[0], b[1] - a[1]]))
        .collect();
    let turning = edges
        .iter()
        .map(|(a, along)| a[0] * along[1] - a[1] * along[0])
        .sum::<f64>()
        .signum();
    for y in 0..light.height {
        let (mut from, mut to) = (0.0_f64, light.width as f64);
        for (a, along) in &edges {
            let (slope, rest) = (
                -turning * along[1],
                turning * (along[0] * (y as f64 - a[1]) + along[1] * a[0])
                    - margin * libm::hypot(along[0], along[1]),
            );
            if slope > 0.0 {
                from = from.max(-rest / slope);
            } else if slope < 0.0 {
                to = to.min(-rest / slope);
            } else if rest < 0.0 {
                to = -1.0;
            }
        }
        (0..light.width)
            .filter(|&x| !(from..=to).contains(&(x as f64)))
            .for_each(|x| light.set(x, y, f32::NAN));
    }
}
