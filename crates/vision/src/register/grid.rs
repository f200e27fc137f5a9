//! Registration: where on the sensor each display pixel lies, and how sharply.

use imageproc::geometric_transformations::Projection;
use nitpick_spec::profile::Panel;

use super::Locate;
use crate::image::blob::{Moments, bounds, grow};
use crate::image::map::{Map, dot, least_squares, median, monomials, quantile};
use crate::{Frame, Unfit};

/// A sub-pixel's opening, across and down, as shares of a pixel. Blur and opening widen a mark alike, so the marks
/// show only their sum; this middling opening parts it. Where that matters, others are tried too.
pub(crate) const APERTURE: [f64; 2] = [0.27, 0.8];
/// Beyond this blur, in display pixels, a dot cannot be told from its neighbour.
const MOST_BLUR: f64 = 0.75;

type Point = [f64; 2];

/// Display coordinates count pixels from the top left corner, so the first pixel's centre is 0.5, 0.5. Sensor
/// coordinates are pixel centres from 0.
#[derive(Debug, Clone)]
pub(crate) struct Grid {
    pub panel: Panel,
    weights: [Vec<f64>; 2],
    /// The standard deviation of the lens's blur, in display pixels across.
    pub blur: f64,
}

struct Mark {
    at: Point,
    light: f64,
    /// The sum of its variances along both axes.
    spread: f64,
}

/// A cubic covers turn, tilt and mild distortion; the further terms are the next order of a lens.
fn basis(panel: &Panel, [u, v]: Point, count: usize) -> Vec<f64> {
    let reach = libm::hypot(panel.width_mm, panel.height_mm);
    let (u, v) = (
        (2.0 * u / f64::from(panel.columns) - 1.0) * panel.width_mm / reach,
        (2.0 * v / f64::from(panel.rows) - 1.0) * panel.height_mm / reach,
    );
    let r2 = u * u + v * v;
    monomials(u, v, 3)
        .into_iter()
        .chain([r2 * r2 * u, r2 * r2 * v, r2 * u * u, r2 * u * v, r2 * v * v])
        .take(count)
        .collect()
}

fn distance(a: Point, b: Point) -> f64 {
    libm::hypot(a[0] - b[0], a[1] - b[1])
}

/// The brightest patches, as many as there are marks and a few more.
fn find_marks(frame: &Frame, count: usize, cell: usize, size: f64) -> Vec<Mark> {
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

pub(crate) fn corners(points: &[Point]) -> [(f32, f32); 4] {
    [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(|toward| {
        let furthest = points
            .iter()
            .max_by(|a, b| dot(*a, &toward).total_cmp(&dot(*b, &toward)));
        furthest.map_or((0.0, 0.0), |point| (point[0] as f32, point[1] as f32))
    })
}

/// Tries the module each of four ways up. Only one puts a mark on every patch.
fn pair<'a>(shown: &[Point], seen: &'a [Mark]) -> Option<Vec<(Point, &'a Mark)>> {
    let (from, to) = (
        corners(shown),
        corners(&seen.iter().map(|mark| mark.at).collect::<Vec<_>>()),
    );
    let spacing = f64::from(median(seen.iter().map(|a| {
        seen.iter()
            .map(|b| distance(a.at, b.at))
            .filter(|&gap| gap > 0.0)
            .fold(f64::MAX, f64::min) as f32
    })));
    let way_up = |turn: usize| {
        let Some(projection) = Projection::from_control_points(
            from,
            [0, 1, 2, 3].map(|corner| to[(corner + turn) % 4]),
        ) else {
            return Vec::new();
        };
        let nearest = |&point: &Point| {
            let (x, y) = projection * (point[0] as f32, point[1] as f32);
            Some((
                point,
                seen.iter()
                    .find(|mark| distance(mark.at, [x.into(), y.into()]) < 0.25 * spacing)?,
            ))
        };
        shown.iter().filter_map(nearest).collect::<Vec<_>>()
    };
    let mut ways = [0, 1, 2, 3].map(way_up);
    ways.sort_by_key(Vec::len);
    let [.., second, best] = ways;
    (best.len() > second.len() && best.len() * 4 >= shown.len() * 3 && best.len() >= 16)
        .then_some(best)
}

/// A mark with a defect on it has its centre pulled aside, and gives itself away by its light.
fn drop_damaged(pairs: &mut Vec<(Point, &Mark)>, panel: &Panel) {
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

impl Grid {
    /// `Ok(None)` where the frame shows no marks at all.
    pub fn register(
        frame: &Frame,
        panel: &Panel,
        marks: &[[u32; 2]],
        size: u32,
    ) -> Result<Option<Self>, Unfit> {
        let unregistered = |why: String| Unfit::Unregistered(why);
        // At most the sensor pixels of one display pixel and a half, whichever way the module lies.
        let cell = ((frame.counts.len() as f64 / f64::from(panel.columns * panel.rows)).sqrt()
            as usize)
            .clamp(2, 16);
        let seen = find_marks(frame, marks.len(), cell, size.into());
        if seen.len() < 8 {
            return Ok(None);
        }
        let shown: Vec<Point> = marks
            .iter()
            .map(|mark| mark.map(|at| f64::from(at) + 0.5))
            .collect();
        let mut pairs = pair(&shown, &seen).ok_or_else(|| {
            unregistered(format!(
                "the {} patches seen are not the {} marks shown",
                seen.len(),
                marks.len()
            ))
        })?;
        drop_damaged(&mut pairs, panel);
        let fit = |terms: usize| {
            let [x, y] = [0, 1].map(|axis| {
                least_squares(
                    pairs
                        .iter()
                        .map(|(point, mark)| (basis(panel, *point, terms), mark.at[axis])),
                    terms,
                )
            });
            let grid = Self {
                panel: panel.clone(),
                weights: [x?, y?],
                blur: 0.0,
            };
            let squares: f64 = pairs
                .iter()
                .map(|(point, mark)| {
                    (distance(grid.sensor(*point), mark.at) / grid.scale(*point)[0]).powi(2)
                })
                .sum();
            Some((
                (squares / (pairs.len() as f64 - terms as f64).max(1.0)).sqrt(),
                grid,
            ))
        };
        let cubic = fit(10).ok_or_else(|| unregistered("the marks lie in a line".to_owned()))?;
        let (error, mut grid) = fit(15)
            .filter(|finer| pairs.len() >= 24 && cubic.0 > 0.012 && finer.0 < 0.7 * cubic.0)
            .unwrap_or(cubic);
        let own = (f64::from(size * size) - 1.0) / 12.0;
        let blur = |(point, mark): &(Point, &Mark)| {
            let ([across, down], shape) = (
                grid.scale(*point),
                APERTURE.map(|side| own + side * side / 12.0),
            );
            ((mark.spread - shape[0] * across * across - shape[1] * down * down)
                / (2.0 * across * across)) as f32
        };
        let scale = grid.scale(grid.middle())[0];
        grid.blur = f64::from(median(pairs.iter().map(blur)))
            .max(0.0)
            .sqrt()
            .max(0.3 / scale);
        let is_inside = |[x, y]: Point| {
            (0.0..frame.width as f64).contains(&x) && (0.0..frame.height as f64).contains(&y)
        };
        match () {
            () if error > 0.15 || error.is_nan() => Err(unregistered(format!(
                "the marks miss their places by {error:.2} display pixels"
            ))),
            () if !(1.9..14.0).contains(&scale) => Err(unregistered(format!(
                "a display pixel spans {scale:.1} sensor pixels, where 2 to 14 are needed"
            ))),
            () if grid.blur > MOST_BLUR => Err(Unfit::Blurred("marks".to_owned())),
            () if !grid.outline().all(|point| is_inside(grid.sensor(point))) => Err(unregistered(
                "part of the active area is outside the frame".to_owned(),
            )),
            () => Ok(Some(grid)),
        }
    }

    /// Points on the rim of the active area, a pixel and a half inside it.
    fn outline(&self) -> impl Iterator<Item = Point> {
        let (middle, is_round) = (
            self.middle(),
            self.panel.shape == nitpick_spec::profile::Shape::Round,
        );
        [
            [-1.0, -1.0],
            [0.0, -1.0],
            [1.0, -1.0],
            [1.0, 0.0],
            [1.0, 1.0],
            [0.0, 1.0],
            [-1.0, 1.0],
            [-1.0, 0.0],
        ]
        .into_iter()
        .map(move |toward: Point| {
            let reach = if is_round {
                libm::hypot(toward[0], toward[1])
            } else {
                1.0
            };
            [0, 1].map(|axis| middle[axis] + toward[axis] / reach * (middle[axis] - 1.5))
        })
    }

    pub fn middle(&self) -> Point {
        [
            f64::from(self.panel.columns) / 2.0,
            f64::from(self.panel.rows) / 2.0,
        ]
    }

    pub fn sensor(&self, point: Point) -> Point {
        let terms = basis(&self.panel, point, self.weights[0].len());
        [dot(&terms, &self.weights[0]), dot(&terms, &self.weights[1])]
    }

    /// How far the sensor position moves for one display pixel across, and for one down.
    pub fn steps(&self, [u, v]: Point) -> [Point; 2] {
        [([u - 0.5, v], [u + 0.5, v]), ([u, v - 0.5], [u, v + 0.5])].map(|(from, to)| {
            let (from, to) = (self.sensor(from), self.sensor(to));
            [to[0] - from[0], to[1] - from[1]]
        })
    }

    /// Sensor pixels for each display pixel, across and down.
    pub fn scale(&self, point: Point) -> Point {
        self.steps(point).map(|step| distance(step, [0.0; 2]))
    }

    /// The blur in display pixels, across and down.
    pub fn blurs(&self) -> Point {
        let [across, down] = self.panel.pitch_mm();
        [self.blur, self.blur * across / down]
    }

    /// As [`Self::blurs`], were the sub-pixels' opening this one.
    pub fn blurs_beside(&self, opening: [f64; 2]) -> Point {
        let spread = |[across, down]: [f64; 2]| (across * across + down * down) / 24.0;
        let variance = self.blur * self.blur + spread(APERTURE) - spread(opening);
        self.blurs()
            .map(|blur| blur * (variance / (self.blur * self.blur)).max(0.25).sqrt())
    }

    /// The sensor pixels within `reach` display pixels of `centre`, each with its display position and count.
    pub fn patch(&self, frame: &Frame, centre: Point, reach: Point) -> Vec<(Point, f64)> {
        let (origin, [across, down]) = (self.sensor(centre), self.steps(centre));
        let determinant = across[0] * down[1] - across[1] * down[0];
        let span = |axis: usize, most: usize| {
            let half = across[axis].abs() * reach[0] + down[axis].abs() * reach[1];
            (origin[axis] - half) as usize..((origin[axis] + half) as usize + 1).min(most)
        };
        let sample = |x: usize, y: usize| {
            let (dx, dy) = (x as f64 - origin[0], y as f64 - origin[1]);
            let (du, dv) = (
                (dx * down[1] - dy * down[0]) / determinant,
                (dy * across[0] - dx * across[1]) / determinant,
            );
            (du.abs() <= reach[0] && dv.abs() <= reach[1])
                .then(|| ([centre[0] + du, centre[1] + dv], frame.at(x, y).into()))
        };
        span(1, frame.height)
            .flat_map(|y| span(0, frame.width).filter_map(move |x| sample(x, y)))
            .collect()
    }

    pub fn defect(&self, kind: nitpick_spec::Kind, point: Point) -> nitpick_spec::Defect {
        let pitch = self.panel.pitch_mm();
        nitpick_spec::Defect::new(
            kind,
            [point[0] * pitch[0], point[1] * pitch[1]],
            self.sensor(point),
        )
    }

    /// One sub-pixel.
    pub fn dot(
        &self,
        kind: nitpick_spec::Kind,
        (column, row): (usize, usize),
        stripe: usize,
    ) -> nitpick_spec::Defect {
        let defect = self.defect(
            kind,
            [
                column as f64 + (stripe as f64 + 0.5) / 3.0,
                row as f64 + 0.5,
            ],
        );
        nitpick_spec::Defect {
            column: Some(column as u32),
            row: Some(row as u32),
            colour: Some(nitpick_spec::Colour::ALL[stripe]),
            ..defect
        }
    }
}

/// The share of a unit Gaussian below `z`.
pub(crate) fn below(z: f64) -> f64 {
    0.5 + 0.5 * libm::erf(z * std::f64::consts::FRAC_1_SQRT_2)
}

impl Locate for Grid {
    fn pitch_mm(&self) -> [f64; 2] {
        self.panel.pitch_mm()
    }

    fn locate(&self, kind: nitpick_spec::Kind, at: [f64; 2]) -> nitpick_spec::Defect {
        self.defect(kind, at)
    }
}
