//! Registration with no marks: the lit area of a photograph is taken for the whole active area.

use image::{GrayImage, Luma};
use imageproc::contrast::otsu_level;
use imageproc::distance_transform::Norm;
use imageproc::geometric_transformations::Projection;
use imageproc::geometry::convex_hull;
use imageproc::morphology::{close, open};
use imageproc::point::Point;
use nitpick_spec::profile::{Panel, PanelKeys, Shape};
use nitpick_spec::{Defect, Kind};

use super::{Locate, marks};
use crate::Unfit;
use crate::camera::photo::Photo;
use crate::image::blob::{Pixel, bounds, grow};
use crate::image::map::{Map, quantile};

/// A lit area with a side of fewer pixels than this is none.
const LEAST_SIDE: f64 = 24.0;

/// A hand-held view changes the ratio of the sides by less than this.
const OTHER_SHAPE: f64 = 0.06;

/// The sine of the angle by which an edge may miss a side's rough direction, and still be that side.
const ASKEW: f64 = 0.25;

pub(crate) struct Outline {
    to_mm: Projection,
    /// Of the lit area, in the maps' pixels.
    pub size: [f64; 2],
    pub mm_per_px: f64,
    step: f64,
    /// 1 inside, and NaN outside.
    pub mask: Map,
    /// Why the lit area may not be the whole module.
    pub doubt: Option<String>,
}

impl Outline {
    /// Where no outline is found, the module is taken to fill the photograph.
    pub fn register(
        photo: &Photo,
        panel: &Panel,
        keys: &PanelKeys,
        is_lit: bool,
    ) -> Result<Self, Unfit> {
        let (width, height) = (photo.light.width as f64, photo.light.height as f64);
        let found = lit_outline(&photo.likeness, is_lit);
        let is_framed = found.is_some();
        let mut outline = found.unwrap_or(rectangle([0.0, 0.0], [width, height]));
        let (mut low, mut high) = ([width, height], [0.0_f64; 2]);
        for point in &outline {
            low = [low[0].min(point[0]), low[1].min(point[1])];
            high = [high[0].max(point[0]), high[1].max(point[1])];
        }
        let size = [high[0] - low[0], high[1] - low[1]];
        let is_round = panel.shape == Shape::Round;
        let is_shaped = keys.corner_radius_mm > 0.0 || !keys.cutouts.is_empty();
        let corners = if is_round {
            marks::corners(&rectangle(low, high))
        } else if is_shaped && let Some(corners) = where_sides_meet(&outline) {
            corners
        } else {
            marks::corners(&outline)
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
        let side = |from: usize, to: usize| {
            f64::from(libm::hypotf(
                corners[from].0 - corners[to].0,
                corners[from].1 - corners[to].1,
            ))
        };
        let (seen, wanted) = (
            (side(0, 1) + side(3, 2)) / (side(0, 3) + side(1, 2)),
            panel.width_mm / panel.height_mm,
        );
        let is_cut = is_framed
            && (low[0].min(low[1]) < 2.0 || high[0] > width - 2.0 || high[1] > height - 2.0);
        let doubt = if [wanted, 1.0 / wanted]
            .iter()
            .all(|wanted| (seen / wanted - 1.0).abs() > OTHER_SHAPE)
        {
            Some(format!(
                "the lit area is {seen:.2} times as wide as high, and the module {wanted:.2}: part of it is dark, or out of view; photograph all of it, square on"
            ))
        } else {
            is_cut.then(|| {
                "the lit area runs out of the photograph; leave a margin around the module"
                    .to_owned()
            })
        };
        let mut mask = Map::from_fn(photo.light.width, photo.light.height, |_, _| 1.0);
        let margin = 3.0 + 0.003 * size[0];
        let has_rim = size != [width, height];
        crop(&mut mask, &outline, if has_rim { margin } else { 0.0 });
        let mm_per_px = (panel.width_mm * panel.height_mm / (size[0] * size[1])).sqrt();
        if is_shaped {
            mask = Map::from_fn(mask.width, mask.height, |x, y| {
                let (x_mm, y_mm) = to_mm * (x as f32 + 0.5, y as f32 + 0.5);
                if keys.clearance_mm(panel, [x_mm.into(), y_mm.into()]) < margin * mm_per_px {
                    f32::NAN
                } else {
                    mask.at(x, y)
                }
            });
        }
        Ok(Self {
            to_mm,
            size,
            mm_per_px,
            step: photo.step as f64,
            mask,
            doubt,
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

/// The corners that a convex outline would have, had none been rounded or cut off. Each side is taken to run along the
/// longest edge that points its way. `None` where a side has no such edge.
fn where_sides_meet(outline: &[[f64; 2]]) -> Option<[(f32, f32); 4]> {
    let cross = |a: [f64; 2], b: [f64; 2]| a[0] * b[1] - a[1] * b[0];
    let length = |along: [f64; 2]| libm::hypot(along[0], along[1]);
    let step = |from: [f64; 2], to: [f64; 2]| [to[0] - from[0], to[1] - from[1]];
    let rough = marks::corners(outline).map(|(x, y)| [f64::from(x), f64::from(y)]);
    // Each as a point on it, and its direction.
    let mut sides = Vec::new();
    for side in 0..4 {
        let (start, opposite) = (rough[side], rough[(side + 2) % 4]);
        let way = step(start, rough[(side + 1) % 4]);
        let distance = |point: [f64; 2]| cross(way, step(start, point)).abs();
        let edges = outline.iter().zip(outline.iter().cycle().skip(1));
        let longest = edges
            .map(|(&from, &to)| (from, step(from, to)))
            .filter(|&(from, along)| {
                let is_parallel = cross(way, along).abs() < ASKEW * length(way) * length(along);
                is_parallel && distance(from) < distance(opposite) / 2.0
            })
            .max_by(|a, b| length(a.1).total_cmp(&length(b.1)))?;
        sides.push(longest);
    }
    Some([0, 1, 2, 3].map(|corner| {
        let ((from, along), (other, across)) = (sides[corner], sides[(corner + 3) % 4]);
        let share = cross(step(from, other), across) / cross(along, across);
        (
            (from[0] + share * along[0]) as f32,
            (from[1] + share * along[1]) as f32,
        )
    }))
}

/// The outline of the largest lit patch, with the parts that a dark band has cut from it; `None` where the image is
/// lit to its edges. Black only glows, and a leak may be far brighter than the rest of it.
fn lit_outline(likeness: &Map, is_lit: bool) -> Option<Vec<[f64; 2]>> {
    let cell = likeness.width.max(likeness.height).div_ceil(640);
    let small = likeness.shrunk(cell);
    let middle = (0..small.values.len()).filter(|at| {
        (at % small.width).abs_diff(small.width / 2) < small.width / 5
            && (at / small.width).abs_diff(small.height / 2) < small.height / 5
    });
    let top = if is_lit {
        quantile(small.values.iter().copied(), 0.98)
    } else {
        quantile(middle.map(|at| small.values[at]), 0.5)
    }
    .max(1e-6);
    let levels = GrayImage::from_fn(small.width as u32, small.height as u32, |x, y| {
        Luma([(small.at(x as usize, y as usize) / top * 255.0) as u8])
    });
    let threshold = if is_lit {
        (parting_level(&levels) / 8 * 7).min(120)
    } else {
        otsu_level(&levels)
    };
    let lit_rim = if is_lit { 90 } else { 170 };
    let rim: Vec<u8> = levels
        .enumerate_pixels()
        .filter(|(x, y, _)| {
            *x == 0 || *y == 0 || x + 1 == levels.width() || y + 1 == levels.height()
        })
        .map(|(.., level)| level[0])
        .collect();
    if rim.iter().filter(|&&level| level > lit_rim).count() * 10 > rim.len() * 6 {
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
    let mut patches = grow(seeds, small.size(), |x, y| is_lit(&joined, x, y));
    patches.sort_by_key(Vec::len);
    let mut largest = patches.pop()?;
    let (own, least) = (bounds(&largest), largest.len() / 50);
    for patch in patches
        .into_iter()
        .filter(|patch| patch.len() > least && lines_up(own, bounds(patch)))
    {
        largest.extend(patch);
    }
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

/// Otsu's level or, where no pixel lies just above it, the middle of that gap. Otsu's own would be an even surround's.
fn parting_level(levels: &GrayImage) -> u8 {
    let otsu = otsu_level(levels);
    let next = levels.iter().filter(|&&level| level > otsu).min();
    next.map_or(otsu, |&next| otsu.midpoint(next))
}

/// Whether two boxes begin and end alike, across or down, as the two sides of a band do.
fn lines_up((a_low, a_high): (Pixel, Pixel), (b_low, b_high): (Pixel, Pixel)) -> bool {
    let are_alike = |a: (usize, usize), b: (usize, usize)| {
        10 * a.0.abs_diff(b.0).max(a.1.abs_diff(b.1)) < a.1 - a.0
    };
    are_alike((a_low.0, a_high.0), (b_low.0, b_high.0))
        || are_alike((a_low.1, a_high.1), (b_low.1, b_high.1))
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
