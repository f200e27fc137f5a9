//! Finds the marks in a frame, and which is which.

use imageproc::geometric_transformations::Projection;
use nitpick_spec::profile::Panel;

use super::site::{Point, distance};
use crate::Frame;
use crate::image::blob::{Moments, bounds, grow};
use crate::image::map::{Map, dot, least_squares, median, monomials, quantile};

pub(super) struct Mark {
    pub at: Point,
    light: f64,
    /// The sum of its variances along both axes.
    pub spread: f64,
}

/// The brightest patches, as many as there are marks and a few more.
pub(super) fn find_marks(frame: &Frame, count: usize, cell: usize, size: f64) -> Vec<Mark> {
    let coarse = Map::by_rows(frame.width / cell, frame.height / cell, |y, row| {
        let mut sums = vec![0_u32; frame.width];
        for source in frame.counts[y * cell * frame.width..]
            .chunks(frame.width)
            .take(cell)
        {
            sums.iter_mut()
                .zip(source)
                .for_each(|(sum, &count)| *sum += u32::from(count));
        }
        row.iter_mut()
            .zip(sums.chunks(cell))
            .for_each(|(slot, sums)| {
                *slot = sums.iter().sum::<u32>() as f32 / (cell * cell) as f32
            });
    });
    let (floor, noise) = (coarse.median(), coarse.noise().max(0.3));
    let lit: Vec<f32> = coarse
        .find(|value| value > floor + 12.0 * noise)
        .into_iter()
        .map(|(x, y)| coarse.at(x, y))
        .collect();
    let threshold = floor
        + 0.3
            * (quantile(
                lit.iter().copied(),
                1.0 - (count as f32 / lit.len() as f32).min(0.5),
            ) - floor);
    let mut blobs = grow(
        coarse.find(|value| value > threshold),
        coarse.size(),
        |x, y| coarse.at(x, y) > threshold,
    );
    // A mark is square. A line that is stuck on shines here too, and may break into pieces.
    blobs.retain(|blob| {
        let (low, high) = bounds(blob);
        let (width, height) = (high.0 - low.0 + 1, high.1 - low.1 + 1);
        width.max(height) <= 2 * width.min(height)
    });
    blobs.sort_by_key(|blob| std::cmp::Reverse(blob.len()));
    blobs.truncate(count + 8);
    let usual = blobs.get(count / 2).map_or(0, Vec::len);
    // As many sensor pixels as a mark is wide, roughly, and so the blur's reach beyond it.
    let margin = cell + (2.0 * (usual as f64).sqrt() * cell as f64 / size) as usize;
    let measure = |blob: &Vec<(usize, usize)>| {
        let (low, high) = bounds(blob);
        let span = |low: usize, high: usize, most: usize| {
            (low * cell).saturating_sub(margin)..((high + 1) * cell + margin).min(most)
        };
        let (xs, ys) = (
            span(low.0, high.0, frame.width),
            span(low.1, high.1, frame.height),
        );
        let rim: Vec<f32> = xs
            .clone()
            .flat_map(|x| [frame.at(x, ys.start), frame.at(x, ys.end - 1)])
            .filter(|&count| count < threshold)
            .collect();
        let base = rim.iter().sum::<f32>() / rim.len().max(1) as f32;
        let points: Vec<_> = ys
            .flat_map(|y| {
                xs.clone()
                    .map(move |x| ([x as f64, y as f64], f64::from(frame.at(x, y) - base)))
            })
            .collect();
        let moments = Moments::of(&points);
        Mark {
            at: moments.centre,
            light: moments.weight,
            spread: moments.variances.iter().sum(),
        }
    };
    let mut marks: Vec<Mark> = blobs
        .iter()
        .filter(|blob| blob.len() <= 4 * usual + 16)
        .map(measure)
        .filter(|mark| mark.light > 0.0)
        .collect();
    let light = f64::from(median(marks.iter().map(|mark| mark.light as f32)));
    marks.retain(|mark| mark.light > 0.3 * light);
    marks
}

/// The points in order of how far they lie toward each corner.
fn toward_corners(points: &[Point]) -> [Vec<(f32, f32)>; 4] {
    [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(|toward| {
        let mut sorted = points.to_vec();
        sorted.sort_by(|a, b| dot(b, &toward).total_cmp(&dot(a, &toward)));
        sorted
            .into_iter()
            .map(|[x, y]| (x as f32, y as f32))
            .collect()
    })
}

pub(crate) fn corners(points: &[Point]) -> [(f32, f32); 4] {
    toward_corners(points).map(|sorted| sorted.first().copied().unwrap_or_default())
}

/// Tries the module each of four ways up. Only one puts a mark on every patch.
pub(super) fn pair<'a>(shown: &[Point], seen: &'a [Mark]) -> Option<Vec<(Point, &'a Mark)>> {
    /// Where an outline cuts a corner's mark off, one of the next few stands in for it.
    const STAND_INS: usize = 3;
    let from = corners(shown);
    let to = toward_corners(&Vec::from_iter(seen.iter().map(|mark| mark.at)));
    let nearest = |a: &Mark| {
        seen.iter()
            .map(|b| distance(a.at, b.at))
            .filter(|&gap| gap > 0.0)
            .fold(f64::MAX, f64::min) as f32
    };
    let reach = 0.25 * f64::from(median(seen.iter().map(nearest)));
    let matched = |turn: usize, choice: usize| {
        let corner = |corner: usize| {
            to[(corner + turn) % 4][choice / STAND_INS.pow(corner as u32) % STAND_INS]
        };
        let Some(projection) = Projection::from_control_points(from, [0, 1, 2, 3].map(corner))
        else {
            return Vec::new();
        };
        let found = |&point: &Point| {
            let (x, y) = projection * (point[0] as f32, point[1] as f32);
            Some((
                point,
                seen.iter().find(|mark| {
                    (mark.at[0] - f64::from(x))
                        .abs()
                        .max((mark.at[1] - f64::from(y)).abs())
                        < reach
                })?,
            ))
        };
        shown.iter().filter_map(found).collect::<Vec<_>>()
    };
    [(1, shown.len()), (STAND_INS.pow(4), shown.len() * 3 / 4)]
        .into_iter()
        .find_map(|(choices, fewest)| {
            let mut ways = [0, 1, 2, 3].map(|turn| {
                (0..choices)
                    .map(|choice| matched(turn, choice))
                    .max_by_key(Vec::len)
                    .unwrap_or_default()
            });
            ways.sort_by_key(Vec::len);
            let [.., second, best] = ways;
            (best.len() > second.len() && best.len() >= fewest.max(16)).then_some(best)
        })
}

/// A mark with a defect on it has its centre pulled aside, and gives itself away by its light.
pub(super) fn drop_damaged(pairs: &mut Vec<(Point, &Mark)>, panel: &Panel) {
    for _ in 0..pairs.len() / 4 {
        let terms = |point: Point| {
            monomials(
                point[0] / f64::from(panel.columns),
                point[1] / f64::from(panel.rows),
                2,
            )
        };
        let Some(trend) = least_squares(
            pairs
                .iter()
                .map(|(point, mark)| (terms(*point), mark.light)),
            6,
        ) else {
            return;
        };
        let errors: Vec<f64> = pairs
            .iter()
            .map(|(point, mark)| (mark.light / dot(&terms(*point), &trend) - 1.0).abs())
            .collect();
        match (0..errors.len()).max_by(|&a, &b| errors[a].total_cmp(&errors[b])) {
            Some(worst) if errors[worst] > 0.02 => drop(pairs.remove(worst)),
            _ => return,
        }
    }
}
