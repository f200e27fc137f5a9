//! Sizes a spot on the sensor's own pixels, by the outline at half its contrast.

use nalgebra::{SMatrix, SVector};

use super::particles::Spot;
use crate::Frame;
use crate::register::grid::{Grid, below};

const PHASES: usize = 48;
/// In cycles for each pixel, across and down.
const WAVES: [[f64; 2]; 4] = [[1.0, 0.0], [0.0, 1.0], [0.5, 0.5], [0.5, -0.5]];

/// Centre across and down, mean radius (all in mm), two parts of elongation, and contrast.
type Ellipse = SVector<f64, 6>;

/// A sensor pixel: where it is in mm, its count, and the count that it would have without the spot.
pub(super) struct Sample(pub [f64; 2], pub f64, pub f64);

/// The white frame around a spot. The pixel grid's own pattern is learnt from further out, so that local focus
/// and registration need not be known.
pub(super) fn samples(
    grid: &Grid,
    white: &Frame,
    black_level: f64,
    centre_mm: [f64; 2],
    radius_mm: f64,
) -> Vec<Sample> {
    let (pitch, panel) = (grid.panel.pitch_mm(), &grid.panel);
    let centre = [0, 1].map(|axis| centre_mm[axis] / pitch[axis]);
    let mut patch = grid.patch(white, centre, pitch.map(|pitch| radius_mm / pitch + 8.0));
    let is_lit = |[u, v]: [f64; 2], by: f64| {
        grid.keys.contains(
            panel,
            nitpick_spec::Place::new(
                (u + by * (u - grid.middle()[0]).signum()) / f64::from(panel.columns),
                (v + by * (v - grid.middle()[1]).signum()) / f64::from(panel.rows),
            ),
        )
    };
    patch.retain(|(at, _)| is_lit(*at, 1.0));
    let in_mm = |at: [f64; 2]| [at[0] * pitch[0], at[1] * pitch[1]];
    let is_near = |at: [f64; 2]| {
        libm::hypot(in_mm(at)[0] - centre_mm[0], in_mm(at)[1] - centre_mm[1]) < radius_mm
    };
    // Where a colour is in every other pixel, the pattern also repeats along the diagonals.
    let ways = &WAVES[..if grid.parities.iter().any(Option::is_some) {
        4
    } else {
        2
    }];
    let phases = |at: [f64; 2]| {
        WAVES.map(|[across, down]| {
            ((across * at[0] + down * at[1]).rem_euclid(1.0) * PHASES as f64) as usize % PHASES
        })
    };
    let far = Vec::from_iter(
        patch
            .iter()
            .filter(|(at, _)| !is_near(*at))
            .map(|&(at, count)| (phases(at), count - black_level)),
    );
    let mut tables = [[1.0; PHASES]; WAVES.len()];
    let clean = |tables: &[[f64; PHASES]; 4], phases: [usize; 4]| {
        tables
            .iter()
            .zip(phases)
            .map(|(table, phase)| table[phase])
            .product::<f64>()
    };
    for way in (0..ways.len()).chain(0..ways.len() - 1) {
        tables[way] = [1.0; PHASES];
        let mut sums = [(0.0, 0.0); PHASES];
        for &(phases, light) in &far {
            let (sum, others) = (&mut sums[phases[way]], clean(&tables, phases));
            *sum = (sum.0 + light, sum.1 + others);
        }
        tables[way] = sums.map(|(light, weight)| light / weight);
    }
    let sample = |&(at, count): &([f64; 2], f64)| {
        Sample(in_mm(at), count - black_level, clean(&tables, phases(at)))
    };
    patch
        .iter()
        .filter(|(at, _)| is_near(*at))
        .map(sample)
        .filter(|sample| sample.2 > 0.0)
        .collect()
}

fn residuals(ellipse: &Ellipse, samples: &[Sample], blur_mm: f64) -> Vec<f64> {
    let [x, y, radius, stretch, shear, contrast] = (*ellipse).into();
    let even = (1.0 + stretch * stretch + shear * shear).sqrt();
    let residual = |&Sample(at, count, clean): &Sample| {
        let (dx, dy) = (at[0] - x, at[1] - y);
        let distance = ((even - stretch) * dx * dx + (even + stretch) * dy * dy
            - 2.0 * shear * dx * dy)
            .sqrt();
        // Shot noise grows with the root of the light.
        (count - clean * (1.0 + contrast * below((radius - distance) / blur_mm)))
            / (clean + 20.0).sqrt()
    };
    samples.iter().map(residual).collect()
}

/// `guess` comes from the display-pixel map.
pub(crate) fn measure(grid: &Grid, white: &Frame, black_level: f64, guess: &Spot) -> Option<Spot> {
    let pitch = grid.panel.pitch_mm()[0];
    let blur_mm = grid.blur * pitch;
    let samples = samples(
        grid,
        white,
        black_level,
        guess.centre_mm,
        0.75 * guess.length_mm + 3.0 * blur_mm + 0.5 * pitch,
    );
    let squares = |residuals: &[f64]| residuals.iter().map(|r| r * r).sum::<f64>();
    // A weak pull toward round, for spots that are too small to show their shape.
    let cost = |ellipse: &Ellipse, residuals: &[f64]| {
        squares(residuals) + 15.0 * (ellipse[3] * ellipse[3] + ellipse[4] * ellipse[4])
    };
    let mut ellipse = Ellipse::from([
        guess.centre_mm[0],
        guess.centre_mm[1],
        (guess.length_mm * guess.width_mm).sqrt() / 2.0,
        0.0,
        0.0,
        guess.contrast,
    ]);
    let (mut left, mut damping) = (residuals(&ellipse, &samples, blur_mm), 1e-2);
    for _ in 0..15 {
        let nudged = [0, 1, 2, 3, 4, 5]
            .map(|axis| residuals(&(ellipse + Ellipse::ith(axis, 1e-4)), &samples, blur_mm));
        let pull = Ellipse::from([0.0, 0.0, 0.0, 15.0, 15.0, 0.0]);
        let (mut normal, mut gradient) = (
            SMatrix::<f64, 6, 6>::from_diagonal(&pull),
            -pull.component_mul(&ellipse),
        );
        for (index, residual) in left.iter().enumerate() {
            let slope = Ellipse::from_fn(|axis, _| (residual - nudged[axis][index]) * 1e4);
            (normal, gradient) = (
                normal + slope * slope.transpose(),
                gradient + slope * *residual,
            );
        }
        let mut tried = ellipse
            + (normal + SMatrix::from_diagonal(&normal.diagonal()) * damping)
                .cholesky()?
                .solve(&gradient);
        (tried[2], tried[5]) = (tried[2].max(0.01), tried[5].max(-1.0));
        let now = residuals(&tried, &samples, blur_mm);
        let gain = cost(&ellipse, &left) - cost(&tried, &now);
        if gain > 0.0 {
            (ellipse, left, damping) = (tried, now, damping / 5.0);
        } else {
            damping *= 10.0;
        }
        if gain.abs() < 0.05 {
            break;
        }
    }
    let elongation = libm::hypot(ellipse[3], ellipse[4]);
    let aspect = ((1.0 + elongation * elongation).sqrt() + elongation).sqrt();
    let spot = Spot {
        centre_mm: [ellipse[0], ellipse[1]],
        length_mm: 2.0 * ellipse[2] * aspect,
        width_mm: 2.0 * ellipse[2] / aspect,
        contrast: ellipse[5],
    };
    let has_stayed = libm::hypot(
        ellipse[0] - guess.centre_mm[0],
        ellipse[1] - guess.centre_mm[1],
    ) < guess.length_mm + pitch;
    (has_stayed
        && spot.contrast * guess.contrast > 0.0
        && spot.length_mm < 4.0 * guess.length_mm + 2.0 * pitch)
        .then_some(spot)
}
