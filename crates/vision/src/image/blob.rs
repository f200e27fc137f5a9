//! Connected patches of a map, and their moments.

use std::collections::HashSet;

use crate::image::map::Map;

pub(crate) type Pixel = (usize, usize);

/// Grows each seed through its eight neighbours for as long as `belongs` holds. Defects are rare, so this visits
/// a few hundred pixels where labelling the whole plane would visit a million.
pub(crate) fn grow(
    seeds: impl IntoIterator<Item = Pixel>,
    (width, height): Pixel,
    belongs: impl Fn(usize, usize) -> bool,
) -> Vec<Vec<Pixel>> {
    let (mut taken, mut blobs) = (vec![false; width * height], Vec::new());
    for (x, y) in seeds {
        if std::mem::replace(&mut taken[y * width + x], true) {
            continue;
        }
        let (mut blob, mut next) = (vec![(x, y)], 0);
        while let Some(&pixel) = blob.get(next) {
            for (x, y) in around(pixel, 1, (width, height)) {
                if !taken[y * width + x] && belongs(x, y) {
                    taken[y * width + x] = true;
                    blob.push((x, y));
                }
            }
            next += 1;
        }
        blobs.push(blob);
    }
    blobs
}

pub(crate) fn around(
    (x, y): Pixel,
    radius: usize,
    (width, height): Pixel,
) -> impl Iterator<Item = Pixel> {
    (y.saturating_sub(radius)..(y + radius + 1).min(height)).flat_map(move |y| {
        (x.saturating_sub(radius)..(x + radius + 1).min(width)).map(move |x| (x, y))
    })
}

/// The blob and its surroundings out to `radius`, in a fixed order.
pub(crate) fn widened(blob: &[Pixel], radius: usize, size: Pixel) -> Vec<Pixel> {
    let mut seen = HashSet::new();
    blob.iter()
        .flat_map(|&pixel| around(pixel, radius, size))
        .filter(|&pixel| seen.insert(pixel))
        .collect()
}

/// The top left and the bottom right pixel.
pub(crate) fn bounds(blob: &[Pixel]) -> (Pixel, Pixel) {
    blob.iter().fold(
        ((usize::MAX, usize::MAX), (0, 0)),
        |(low, high), &(x, y)| ((low.0.min(x), low.1.min(y)), (high.0.max(x), high.1.max(y))),
    )
}

impl Map {
    pub fn size(&self) -> Pixel {
        (self.width, self.height)
    }

    /// The pixels whose value passes `is_odd`. Runs with none are passed over in vector steps.
    pub fn find(&self, is_odd: impl Fn(f32) -> bool) -> Vec<Pixel> {
        let runs = self
            .values
            .chunks(64)
            .enumerate()
            .filter(|(_, run)| run.iter().fold(false, |any, &value| any | is_odd(value)));
        let odd = runs
            .flat_map(|(index, run)| 64 * index..64 * index + run.len())
            .filter(|&at| is_odd(self.values[at]));
        odd.map(|at| (at % self.width, at / self.width)).collect()
    }
}

/// The weight, centre and spread of weighted points.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Moments {
    pub weight: f64,
    pub centre: [f64; 2],
    /// The variance along the long axis, and across it.
    pub variances: [f64; 2],
    pub axis: [f64; 2],
}

impl Moments {
    pub fn of(points: &[([f64; 2], f64)]) -> Self {
        let weight: f64 = points.iter().map(|point| point.1).sum();
        let mean = |of: &dyn Fn([f64; 2]) -> f64| {
            points
                .iter()
                .map(|&(at, share)| of(at) * share)
                .sum::<f64>()
                / weight
        };
        let [x, y] = [mean(&|at| at[0]), mean(&|at| at[1])];
        let [xx, yy, xy] = [
            mean(&|at| (at[0] - x) * (at[0] - x)),
            mean(&|at| (at[1] - y) * (at[1] - y)),
            mean(&|at| (at[0] - x) * (at[1] - y)),
        ];
        let (spread, angle) = (
            libm::hypot((xx - yy) / 2.0, xy),
            libm::atan2(2.0 * xy, xx - yy) / 2.0,
        );
        Self {
            weight,
            centre: [x, y],
            variances: [(xx + yy) / 2.0 + spread, (xx + yy) / 2.0 - spread],
            axis: [libm::cos(angle), libm::sin(angle)],
        }
    }

    /// The length of an even thread with these points' weight along it, following its bends. `blur` is the
    /// variance that the optics added, and `step` the length over which it is taken as straight.
    pub fn thread_length(&self, points: &[([f64; 2], f64)], blur: f64, step: f64) -> f64 {
        let straight = (12.0 * (self.variances[0] - blur).max(0.0)).sqrt();
        let mut slices = std::collections::BTreeMap::<i64, [f64; 2]>::new();
        for &([x, y], weight) in points {
            let (dx, dy) = (x - self.centre[0], y - self.centre[1]);
            let slice = slices
                .entry(((dx * self.axis[0] + dy * self.axis[1]) / step).round() as i64)
                .or_default();
            *slice = [
                slice[0] + weight,
                slice[1] + weight * (dy * self.axis[0] - dx * self.axis[1]),
            ];
        }
        let usual = self.weight / slices.len() as f64;
        let offsets: Vec<f64> = slices
            .values()
            .filter(|slice| slice[0] > 0.5 * usual)
            .map(|slice| slice[1] / slice[0])
            .collect();
        let path: f64 = offsets
            .windows(2)
            .map(|pair| libm::hypot(1.0, (pair[1] - pair[0]) / step))
            .sum();
        straight
            * if offsets.len() > 2 {
                path / (offsets.len() - 1) as f64
            } else {
                1.0
            }
    }
}
