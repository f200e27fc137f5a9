//! One ordinary photograph, with no marks and no calibration.

use std::path::Path;

use image::{DynamicImage, GrayImage, Luma};
use imageproc::contrast::otsu_level;
use imageproc::distance_transform::Norm;
use imageproc::geometric_transformations::Projection;
use imageproc::geometry::convex_hull;
use imageproc::morphology::{close, open};
use imageproc::point::Point;
use nitpick_spec::document::Problem;
use nitpick_spec::profile::{Panel, Shape};
use nitpick_spec::{Defect, Inspection, Kind};

use crate::blob::{Moments, Pixel, around, bounds, grow, widened};
use crate::draw::Views;
use crate::map::{Map, median, quantile};
use crate::survey::MOST_BLOBS;
use crate::{Findings, Subject, Unfit, frame, grid, mura};

/// A larger photograph is averaged down to about this many pixels.
const WORKING_PIXELS: usize = 12_000_000;
/// Contrast times area in pixels, of a dark and of a bright speck. Less is the picture's grain or, if dark, dust.
const LEAST_SHADE: [f32; 2] = [1.0, 0.4];

/// The pattern's own light from 0 to 1, and how much each pixel looks like the pattern.
fn planes(image: &DynamicImage, subject: Subject) -> (Map, Map, usize) {
    let (width, height) = (image.width() as usize, image.height() as usize);
    let step = ((width * height) as f64 / WORKING_PIXELS as f64)
        .sqrt()
        .ceil() as usize;
    let small = if step > 1 {
        image
            .thumbnail_exact((width / step).max(1) as u32, (height / step).max(1) as u32)
            .into_rgb32f()
    } else {
        image.to_rgb32f()
    };
    let plane = |of: &(dyn Fn([f32; 3]) -> f32 + Sync)| {
        Map::from_fn(small.width() as usize, small.height() as usize, |x, y| {
            of(small.get_pixel(x as u32, y as u32).0)
        })
    };
    let is_grey = |[r, g, b]: [f32; 3]| r == g && g == b;
    let is_grey_image = small
        .pixels()
        .step_by(13)
        .filter(|pixel| !is_grey(pixel.0))
        .count()
        * 13
        * 30
        < small.pixels().len();
    let light = match subject {
        // Colour in a grey image is someone's annotation.
        _ if is_grey_image => plane(&|rgb| if is_grey(rgb) { rgb[0] } else { f32::NAN }),
        Subject::Primary(stripe) => plane(&|rgb| rgb[stripe]),
        _ => plane(&|[r, g, b]| 0.3 * r + 0.59 * g + 0.11 * b),
    };
    let likeness = match subject {
        Subject::Primary(stripe) if !is_grey_image => {
            plane(&|rgb| rgb[stripe] - rgb[(stripe + 1) % 3].midpoint(rgb[(stripe + 2) % 3]))
        }
        _ => light.clone(),
    };
    (light, likeness, step)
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
            match slope.total_cmp(&0.0) {
                _ if slope == 0.0 => to = if rest < 0.0 { -1.0 } else { to },
                std::cmp::Ordering::Greater => from = from.max(-rest / slope),
                _ => to = to.min(-rest / slope),
            }
        }
        (0..light.width)
            .filter(|&x| !(from..=to).contains(&(x as f64)))
            .for_each(|x| light.set(x, y, f32::NAN));
    }
}

/// A median over a window that stays centred at the rim, by shrinking. A lopsided one would turn every slope
/// toward the rim into a defect.
fn balanced_median(map: &Map, radius: isize) -> Map {
    Map::from_fn(map.width, map.height, |x, y| {
        let at = |dx: isize, dy: isize| {
            x.checked_add_signed(dx)
                .zip(y.checked_add_signed(dy))
                .filter(|&(x, y)| x < map.width && y < map.height)
                .map_or(f32::NAN, |(x, y)| map.at(x, y))
        };
        let window =
            || (-radius..=radius).flat_map(|dy| (-radius..=radius).map(move |dx| (dx, dy)));
        let balanced = median(window().map(|(dx, dy)| at(dx, dy) + 0.0 * at(-dx, -dy)));
        if balanced.is_nan() {
            median(window().map(|(dx, dy)| at(dx, dy)))
        } else {
            balanced
        }
    })
}

/// The lit area of a photograph, taken to be the profile's whole active area.
struct Area<'a> {
    panel: &'a Panel,
    to_mm: Projection,
    /// Working pixels across and down.
    size: [f64; 2],
    mm_per_px: f64,
    step: f64,
    surround: f64,
}

impl Area<'_> {
    fn defect(&self, kind: Kind, [x, y]: [f64; 2]) -> Defect {
        let (x_mm, y_mm) = self.to_mm * (x as f32, y as f32);
        Defect {
            surround: Some(self.surround),
            ..Defect::new(
                kind,
                [x_mm.into(), y_mm.into()],
                [x * self.step, y * self.step],
            )
        }
    }

    fn speck(&self, contrast: &Map, blob: &[Pixel], sign: f32) -> Defect {
        let depth = |&(x, y): &Pixel| sign * contrast.at(x, y);
        let peak = quantile(blob.iter().map(depth), 0.9);
        let core: Vec<Pixel> = blob
            .iter()
            .copied()
            .filter(|pixel| depth(pixel) >= peak / 2.0)
            .collect();
        let points: Vec<_> = core
            .iter()
            .map(|&(x, y)| ([x as f64 + 0.5, y as f64 + 0.5], 1.0))
            .collect();
        let (moments, (low, high)) = (Moments::of(&points), bounds(&core));
        let [long, short] = moments
            .variances
            .map(|variance| 4.0 * (variance + 1.0 / 12.0).sqrt());
        let thread = moments.thread_length(&points, -1.0 / 12.0, (long / 16.0).max(4.0));
        let spans = [
            (high.0 - low.0) as f64 / self.size[0],
            (high.1 - low.1) as f64 / self.size[1],
        ];
        let is_straight = short < 3.0 * moments.weight / thread + 3.0;
        let (kind, length, width) = match () {
            () if is_straight && spans[0].max(spans[1]) > 0.8 && spans[0].min(spans[1]) < 0.2 => {
                (Kind::Line, thread, moments.weight / thread)
            }
            () if long >= 2.5 * short && long > 6.0 => {
                (Kind::Fibre, thread, moments.weight / thread)
            }
            () => (
                if sign < 0.0 {
                    Kind::DarkSpot
                } else {
                    Kind::BrightSpot
                },
                long,
                short,
            ),
        };
        // A bent thread's centre of gravity is off it.
        let gap = |at: &[f64; 2]| libm::hypot(at[0] - moments.centre[0], at[1] - moments.centre[1]);
        let nearest = points
            .iter()
            .map(|point| point.0)
            .min_by(|a, b| gap(a).total_cmp(&gap(b)))
            .filter(|at| gap(at) > 1.0);
        let defect = self.defect(kind, nearest.unwrap_or(moments.centre));
        let [across, down] = self.panel.pitch_mm();
        Defect {
            column: (kind == Kind::Line && spans[1] > spans[0])
                .then_some((defect.x_mm / across) as u32),
            row: (kind == Kind::Line && spans[1] <= spans[0])
                .then_some((defect.y_mm / down) as u32),
            length_mm: Some(length * self.mm_per_px),
            width_mm: Some(width * self.mm_per_px),
            contrast_percent: Some(f64::from(100.0 * sign * peak)),
            ..defect
        }
    }
}

/// Sizes assume that the lit area is the profile's whole active area, and contrasts are in code values.
pub fn inspect_photo(
    path: &Path,
    subject: Subject,
    panel: &Panel,
) -> Result<(Result<Findings, Unfit>, f64), Problem> {
    let began = std::time::Instant::now();
    let image = frame::open(path, Vec::new())?;
    let decode_ms = began.elapsed().as_secs_f64() * 1e3;
    Ok((analyse(&image, subject, panel), decode_ms))
}

fn analyse(image: &DynamicImage, subject: Subject, panel: &Panel) -> Result<Findings, Unfit> {
    let (mut light, likeness, step) = planes(image, subject);
    let (width, height, is_black) = (
        light.width as f64,
        light.height as f64,
        subject == Subject::Black,
    );
    let outline = lit_outline(&likeness).filter(|_| !is_black).unwrap_or(vec![
        [0.0, 0.0],
        [width, 0.0],
        [width, height],
        [0.0, height],
    ]);
    let (left, right) = outline.iter().fold((width, 0.0_f64), |(low, high), point| {
        (low.min(point[0]), high.max(point[0]))
    });
    let (top, bottom) = outline
        .iter()
        .fold((height, 0.0_f64), |(low, high), point| {
            (low.min(point[1]), high.max(point[1]))
        });
    let size = [right - left, bottom - top];
    let corners = grid::corners(&if panel.shape == Shape::Round {
        vec![[left, top], [right, top], [right, bottom], [left, bottom]]
    } else {
        outline.clone()
    });
    let [across, down] = [panel.width_mm as f32, panel.height_mm as f32];
    let to_mm = Projection::from_control_points(
        corners,
        [(0.0, 0.0), (across, 0.0), (across, down), (0.0, down)],
    )
    .filter(|_| size[0].min(size[1]) >= 24.0);
    let to_mm = to_mm.ok_or(Unfit::Unregistered("no lit area was found".to_owned()))?;
    let surround = match subject {
        Subject::Gray => 0.22,
        Subject::Black => 1e-3,
        _ => 1.0,
    };
    let area = Area {
        panel,
        to_mm,
        size,
        mm_per_px: (panel.width_mm * panel.height_mm / (size[0] * size[1])).sqrt(),
        step: step as f64,
        surround,
    };
    let mut outline_mask = Map::from_fn(light.width, light.height, |_, _| 1.0);
    let outline = if panel.shape == Shape::Round {
        outline
    } else {
        corners.map(|(x, y)| [x.into(), y.into()]).to_vec()
    };
    crop(
        &mut outline_mask,
        &outline,
        if size == [width, height] {
            0.0
        } else {
            3.0 + 0.003 * size[0]
        },
    );
    light = light.zip(&outline_mask, |light, inside| light * inside);
    let level = light.median();
    let one_code = if image.color().bytes_per_pixel() > image.color().channel_count() {
        1.0 / 65_535.0
    } else {
        1.0 / 255.0
    };
    if !is_black && (level.is_nan() || level < 8.0 * one_code) {
        return Err(Unfit::Dark("photograph's".to_owned()));
    }
    let mut notes = vec![format!(
        "one photograph at {:.3} mm a pixel; sizes take its lit area for the whole active area, and contrasts are in code values",
        area.mm_per_px
    )];
    let is_clipped = level >= 0.995;
    notes.extend(
        is_clipped
            .then(|| "the lit area is saturated, so only what is much darker can show".to_owned()),
    );

    let floor = if is_black { 0.08 } else { 4.0 * one_code };
    let against_surround = |cell: usize| {
        let mut contrast = light.clone();
        contrast.against(
            &balanced_median(&light.shrunk(cell), 4),
            cell,
            |value, level| (value - level) / level.max(floor),
        );
        contrast
    };
    // A narrow surround follows shading and finds faint specks; a wide one keeps a crack or a sticker whole.
    let cell = ((size[0].max(size[1]) / 70.0) as usize).max(3);
    let (near, mut contrast) = (against_surround((cell / 4).max(2)), against_surround(cell));
    let sharp = near.zip(&contrast, |near, wide| {
        if wide < -0.25 {
            wide
        } else if near * wide > 0.0 {
            near
        } else {
            0.0 * near
        }
    });
    let smooth = sharp
        .smoothed(1, 0.6)
        .zip(&sharp, |smooth, own| smooth + 0.0 * own);
    // A phone's picture has texture that is no noise, so its tail is measured as well as its bulk.
    let tail = quantile(
        smooth.values.iter().step_by(7).map(|value| value.abs()),
        0.9,
    ) / 1.645;
    let threshold = (6.5 * tail)
        .max(0.04)
        .max(2.5 * one_code / level.max(floor));
    // Light falls off steeply and unevenly at the rim, so only a deep mark counts there.
    let is_inland = |x: usize, y: usize, reach: usize| {
        let is_in =
            |x: usize, y: usize| x < light.width && y < light.height && outline_mask.at(x, y) > 0.0;
        is_in(x + reach, y)
            && is_in(x, y + reach)
            && is_in(x.wrapping_sub(reach), y)
            && is_in(x, y.wrapping_sub(reach))
    };
    let (mut defects, mut touched) = (Vec::new(), Vec::new());
    // Beside a deep mark the surround is unsure, and a camera's sharpening leaves a halo.
    let mut halo = vec![false; smooth.values.len()];
    for sign in [-1.0, 1.0]
        .into_iter()
        .filter(|&sign| sign > 0.0 || !is_black)
    {
        let depth = |&(x, y): &Pixel| sign * smooth.at(x, y);
        let mut blobs = grow(
            smooth.find(|value| sign * value > threshold),
            smooth.size(),
            |x, y| depth(&(x, y)) > 0.6 * threshold,
        );
        blobs.retain(|blob| {
            blob.len() >= 6
                && blob.iter().map(depth).sum::<f32>() > LEAST_SHADE[usize::from(sign > 0.0)]
        });
        blobs.sort_by_key(|blob| std::cmp::Reverse(blob.len()));
        for blob in blobs.iter().take(MOST_BLOBS) {
            let is_deep = blob.iter().any(|&(x, y)| smooth.at(x, y) < -0.4);
            if is_deep
                || blob.iter().any(|&(x, y)| is_inland(x, y, cell / 2))
                    && !blob.iter().any(|&(x, y)| halo[y * smooth.width + x])
            {
                defects.push(area.speck(&smooth, blob, sign));
            }
            touched.extend(widened(blob, 2, smooth.size()));
            let every_few = blob
                .iter()
                .filter(|(x, y)| is_deep && x % 3 == 0 && y % 3 == 0);
            every_few
                .flat_map(|&pixel| around(pixel, cell, smooth.size()))
                .for_each(|(x, y)| halo[y * smooth.width + x] = true);
        }
    }
    touched.extend(
        (0..halo.len())
            .filter(|&at| halo[at])
            .map(|at| (at % smooth.width, at / smooth.width)),
    );
    // Without a flat field the lens's own shading is unknown, so only patches against their own surround count.
    touched
        .into_iter()
        .for_each(|(x, y)| contrast.set(x, y, f32::NAN));
    let fine = (cell / 3).max(2);
    let broad = contrast.shrunk(fine).smoothed(1, 0.9);
    let broad = Map::from_fn(broad.width, broad.height, |x, y| {
        if is_inland(x * fine, y * fine, 3 * cell) {
            broad.at(x, y)
        } else {
            f32::NAN
        }
    });
    if !is_black {
        let place = |at: [f64; 2]| area.defect(Kind::Mura, at.map(|at| at * fine as f64));
        defects.extend(mura::patches(
            &broad,
            (6.0 * broad.noise()).max(0.008),
            (fine as f64 * area.mm_per_px).powi(2),
            place,
        ));
    }
    // What it can rule out, as opposed to what it happened to find.
    let pitch = panel.pitch_mm()[0];
    let resolved = [
        (0.05, Kind::DarkSpot),
        (0.05, Kind::BrightSpot),
        (0.05, Kind::Fibre),
        (pitch, Kind::Line),
        (f64::MAX, Kind::NoDisplay),
        (f64::MAX, Kind::WrongPicture),
    ];
    let covered = resolved
        .into_iter()
        .filter(|&(finest, _)| area.mm_per_px <= finest && !is_black && !is_clipped)
        .map(|(_, kind)| kind)
        .collect();
    let views = Views::of_photo(
        smooth.zip(&smooth, |contrast, _| 1.0 + contrast),
        Some(broad),
        1.0 / area.step,
    );
    Ok(Findings {
        inspection: Inspection {
            defects,
            covered,
            notes,
        },
        grid: None,
        views,
        sensor: light.size(),
    })
}
