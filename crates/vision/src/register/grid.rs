//! Registration: where on the sensor each display pixel lies, and how sharply.

use nitpick_spec::profile::{Panel, PanelKeys, Subpixels};

use super::Locate;
use super::marks::{Mark, drop_damaged, find_marks, pair};
use super::site::{Point, distance, opening, site};
use crate::image::map::{dot, least_squares, median, monomials};
use crate::{Frame, Unfit};

/// A sub-pixel's opening, across and down, as shares of a pixel. Blur and opening widen a mark alike, so the marks
/// show only their sum; this middling opening parts it. Where that matters, others are tried too.
pub(crate) const APERTURE: [f64; 2] = [0.27, 0.8];
/// Beyond this blur, in display pixels, a dot cannot be told from its neighbour.
pub(crate) const MOST_BLUR: f64 = 0.75;

/// Display coordinates count pixels from the top left corner, so the first pixel's centre is 0.5, 0.5. Sensor
/// coordinates are pixel centres from 0.
#[derive(Debug, Clone)]
pub(crate) struct Grid {
    pub panel: Panel,
    pub keys: PanelKeys,
    pub layout: Subpixels,
    /// By colour, where it lights only every other pixel: whether column plus row is odd there.
    pub parities: [Option<usize>; 3],
    weights: [Vec<f64>; 2],
    /// How the square of the blur departs from its usual value over the module, as a quadratic.
    softness: Vec<f64>,
    /// How far the marks are from their places, in display pixels.
    error: f64,
    /// The standard deviation of the lens's blur, in display pixels across.
    pub blur: f64,
}

/// A cubic covers turn, tilt and mild distortion; the five further terms are the next order of a lens.
fn basis(panel: &Panel, [u, v]: Point) -> [f64; 15] {
    let reach = (panel.width_mm * panel.width_mm + panel.height_mm * panel.height_mm).sqrt();
    let (u, v) = (
        (2.0 * u / f64::from(panel.columns) - 1.0) * panel.width_mm / reach,
        (2.0 * v / f64::from(panel.rows) - 1.0) * panel.height_mm / reach,
    );
    let (uu, uv, vv) = (u * u, u * v, v * v);
    let r2 = uu + vv;
    #[rustfmt::skip]
    let terms = [
        1.0, v, vv, vv * v, u, uv, u * vv, uu, uu * v, uu * u,
        r2 * r2 * u, r2 * r2 * v, r2 * uu, r2 * uv, r2 * vv,
    ];
    terms
}

impl Grid {
    /// `Ok(None)` where the frame shows no marks at all.
    pub fn register(
        frame: &Frame,
        panel: &Panel,
        keys: &PanelKeys,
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
        let (pitch, is_cut) = (
            panel.pitch_mm(),
            keys.corner_radius_mm > 0.0 || !keys.cutouts.is_empty(),
        );
        let shown: Vec<Point> = marks
            .iter()
            .map(|mark| mark.map(|at| f64::from(at) + 0.5))
            .filter(|&[u, v]| {
                !is_cut
                    || keys.clearance_mm(panel, [u * pitch[0], v * pitch[1]])
                        > f64::from(size) * 0.8 * pitch[0]
            })
            .collect();
        let mut pairs = pair(&shown, &seen).ok_or_else(|| {
            let mirrored = |&[u, v]: &Point| [f64::from(panel.columns) - u, v];
            if pair(&Vec::from_iter(shown.iter().map(mirrored)), &seen).is_some() {
                return unregistered(
                    "the picture is mirrored, by the module's scan direction or by the camera"
                        .to_owned(),
                );
            }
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
                    pairs.iter().map(|(point, mark)| {
                        (basis(panel, *point)[..terms].to_vec(), mark.at[axis])
                    }),
                    terms,
                )
            });
            let grid = Self {
                panel: panel.clone(),
                keys: keys.clone(),
                layout: keys.subpixels.unwrap_or_default(),
                parities: [None; 3],
                weights: [x?, y?],
                softness: Vec::new(),
                error: 0.0,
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
                opening(grid.layout, APERTURE).map(|side| own + side * side / 12.0),
            );
            ((mark.spread - shape[0] * across * across - shape[1] * down * down)
                / (2.0 * across * across)) as f32
        };
        let scale = grid.scale(grid.middle())[0];
        let variances: Vec<f32> = pairs.iter().map(blur).collect();
        grid.blur = f64::from(median(variances.iter().copied()))
            .max(0.0)
            .sqrt()
            .max(0.3 / scale);
        let departures = pairs.iter().zip(variances).map(|((point, _), variance)| {
            (
                grid.quadratic(*point),
                f64::from(variance) - grid.blur * grid.blur,
            )
        });
        grid.softness = least_squares(departures, 6).unwrap_or_default();
        grid.error = error;
        Ok(Some(grid))
    }

    /// Whether a unit can be judged on it.
    pub fn vet(&self, frame: &Frame, least_scale: f64) -> Result<(), Unfit> {
        let (scale, error) = (self.scale(self.middle())[0], self.error);
        let why = if error > 0.15 || error.is_nan() {
            format!("the marks miss their places by {error:.2} display pixels")
        } else if !(least_scale..14.0).contains(&scale) {
            format!(
                "a display pixel spans {scale:.1} sensor pixels, where {least_scale:.1} to 14 are needed, so move the camera {} or change its lens",
                if scale < least_scale {
                    "closer"
                } else {
                    "away"
                }
            )
        } else if self.blur > MOST_BLUR {
            return Err(Unfit::Blurred("marks".to_owned()));
        } else if !self.outline().all(|point| self.is_in_frame(frame, point)) {
            "part of the active area is outside the frame".to_owned()
        } else {
            return Ok(());
        };
        Err(Unfit::Unregistered(why))
    }

    pub fn is_in_frame(&self, frame: &Frame, point: Point) -> bool {
        let [x, y] = self.sensor(point);
        (0.0..frame.width as f64).contains(&x) && (0.0..frame.height as f64).contains(&y)
    }

    /// Whether no cut-out or rounded corner is within so many pixels.
    pub fn is_clear_of_cutouts(&self, [u, v]: Point, reach: f64) -> bool {
        let (panel, pitch) = (&self.panel, self.panel.pitch_mm());
        let at = [u * pitch[0], v * pitch[1]];
        let room = self.keys.corner_radius_mm + reach * pitch[0];
        let is_in_corner = self.keys.corner_radius_mm > 0.0
            && at[0].min(panel.width_mm - at[0]) < room
            && at[1].min(panel.height_mm - at[1]) < room;
        !is_in_corner
            && self
                .keys
                .cutouts
                .iter()
                .all(|cutout| cutout.distance_mm(at) > reach * pitch[0])
    }

    /// Places all over the middle of the module.
    pub fn spread_out(&self) -> impl Iterator<Item = Point> {
        let middle = self.middle();
        (0..25).map(move |index| {
            [0, 1].map(|axis| middle[axis] * (0.4 + 0.3 * f64::from([index % 5, index / 5][axis])))
        })
    }

    fn quadratic(&self, [u, v]: Point) -> Vec<f64> {
        let middle = self.middle();
        monomials(u / middle[0] - 1.0, v / middle[1] - 1.0, 2)
    }

    fn blur_at(&self, point: Point) -> f64 {
        let usual = self.blur * self.blur;
        (usual + dot(&self.quadratic(point), &self.softness))
            .clamp(0.3 * usual, MOST_BLUR * MOST_BLUR + usual)
            .sqrt()
    }

    /// The same grid with the blur that the lens has there.
    pub fn near(&self, point: Point) -> Self {
        Self {
            blur: self.blur_at(point),
            softness: Vec::new(),
            ..self.clone()
        }
    }

    /// From 1 down: how much of its height a dot keeps there, against a sharp lens.
    pub fn sharpness(&self, (x, y): (usize, usize)) -> f32 {
        const SHARP: f64 = 0.35;
        (SHARP / self.blur_at([x as f64, y as f64])).min(1.0) as f32
    }

    /// The marks show only the sum of blur and opening, so another layout means another blur.
    pub fn set_layout(&mut self, layout: Subpixels) {
        let spread = |layout| {
            opening(layout, APERTURE)
                .iter()
                .map(|side| side * side / 24.0)
                .sum::<f64>()
        };
        self.blur = (self.blur * self.blur + spread(self.layout) - spread(layout))
            .max(0.25 * self.blur * self.blur)
            .sqrt();
        self.layout = layout;
    }

    /// The colours that have sub-pixels of their own.
    pub fn stripes(&self) -> std::ops::Range<usize> {
        if self.layout == Subpixels::Monochrome {
            1..2
        } else {
            0..3
        }
    }

    /// Whether a pixel has a sub-pixel of this colour.
    pub fn has(&self, (x, y): (usize, usize), stripe: usize) -> bool {
        self.parities[stripe].is_none_or(|parity| (x + y) % 2 == parity)
    }

    /// The middle of a sub-pixel.
    pub fn site(&self, (x, y): (usize, usize), stripe: usize) -> Point {
        let [across, down] = site(self.layout, stripe);
        [x as f64 + across, y as f64 + down]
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
        let terms = basis(&self.panel, point);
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
        let variance = self.blur * self.blur + spread(super::site::opening(self.layout, APERTURE))
            - spread(opening);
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
        let [inverse_across, inverse_down] =
            [across, down].map(|step| step.map(|part| part / determinant));
        let (rows, columns) = (span(1, frame.height), span(0, frame.width));
        let mut samples = Vec::with_capacity(rows.len() * columns.len());
        for y in rows {
            let dy = y as f64 - origin[1];
            for x in columns.clone() {
                let dx = x as f64 - origin[0];
                let (du, dv) = (
                    dx * inverse_down[1] - dy * inverse_down[0],
                    dy * inverse_across[0] - dx * inverse_across[1],
                );
                if du.abs() <= reach[0] && dv.abs() <= reach[1] {
                    samples.push(([centre[0] + du, centre[1] + dv], frame.at(x, y).into()));
                }
            }
        }
        samples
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
        let defect = self.defect(kind, self.site((column, row), stripe));
        nitpick_spec::Defect {
            column: Some(column as u32),
            row: Some(row as u32),
            colour: (self.layout != Subpixels::Monochrome)
                .then_some(nitpick_spec::Colour::ALL[stripe]),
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
