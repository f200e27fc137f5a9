//! A module's own smooth light, as a camera sees it. Patches are left out of each fit, so that it does not bend
//! toward them.

use libm::{exp, expf, logf};

use crate::image::map::{Map, dot, least_squares, monomials};

/// In millimetres: how far in a backlight's loss at the rim may reach, as a mixture of these.
const RIM_MM: [f32; 3] = [0.4, 1.0, 2.5];
/// A rim that loses more than this is a defect.
const MOST_RIM_LOSS: f32 = 0.15;
/// Off axis, black may glow up to this many times its usual level.
const MOST_GLOW: f32 = 3.5;
const SAMPLES: usize = 3000;

/// The cells of a map that a fit is made to, each with its terms.
struct Sample {
    terms: Vec<Vec<f64>>,
    values: Vec<f64>,
}

fn centred(map: &Map, at: usize) -> (f64, f64) {
    let unit = |at: usize, count: usize| (2 * at + 1) as f64 / count as f64 - 1.0;
    (
        unit(at % map.width, map.width),
        unit(at / map.width, map.height),
    )
}

impl Sample {
    fn of(cells: &Map, terms: impl Fn(usize) -> Vec<f64>) -> Self {
        let mut step = (cells.values.len() / SAMPLES) | 1;
        // A step that shares a factor with the width would visit only some columns.
        while (2..=step)
            .any(|factor| step.is_multiple_of(factor) && cells.width.is_multiple_of(factor))
        {
            step += 2;
        }
        let known = (0..cells.values.len())
            .step_by(step)
            .filter(|&at| cells.values[at].is_finite());
        let (terms, values) = known
            .map(|at| (terms(at), f64::from(cells.values[at])))
            .unzip();
        Self { terms, values }
    }

    /// The weights of the first `count` terms, fitted to the cells that `from` misses by less than `most` of its noise.
    fn refit(&self, from: &[f64], count: usize, most: impl Fn(f32) -> f32) -> Option<Vec<f64>> {
        let misses = Map {
            width: self.values.len(),
            height: 1,
            values: self
                .terms
                .iter()
                .zip(&self.values)
                .map(|(terms, value)| (value - dot(terms, from)) as f32)
                .collect(),
        };
        let (centre, most) = (misses.median(), most(misses.noise()));
        let kept = (0..self.values.len()).filter(|&at| (misses.values[at] - centre).abs() < most);
        least_squares(
            kept.map(|at| (self.terms[at][..count].to_vec(), self.values[at])),
            count,
        )
    }
}

/// The contrast of each cell of a lit field. Viewing angle, vignetting and the backlight's shape multiply, so the fit
/// is to the logarithm. `depths` are the cells' distances from the rim.
pub(crate) fn contrast(cells: &Map, depths: &Map) -> Option<Map> {
    const SIMPLE: usize = RIM_MM.len() + 6;
    const FULL: usize = RIM_MM.len() + 15;
    let logs = cells.zip(depths, |cell, depth| logf(cell) + 0.0 * depth);
    let rim = |depth: f32| RIM_MM.map(|reach| f64::from(expf(-depth / reach)));
    let shape = |(u, v): (f64, f64)| {
        let (uu, vv) = (u * u, v * v);
        [
            1.0,
            u,
            v,
            uu,
            u * v,
            vv,
            uu * u,
            uu * v,
            u * vv,
            vv * v,
            uu * uu,
            uu * u * v,
            uu * vv,
            u * v * vv,
            vv * vv,
        ]
    };
    let sample = Sample::of(&logs, |at| {
        [&rim(depths.values[at])[..], &shape(centred(cells, at))].concat()
    });
    let mut weights = sample.refit(&[], SIMPLE, |_| f32::MAX)?;
    for count in [SIMPLE, SIMPLE, SIMPLE, FULL, FULL, FULL] {
        weights = sample.refit(&weights, count, |noise| (2.2 * noise).max(0.002))?;
    }
    let (of_rim, of_shape) = weights.split_at(RIM_MM.len());
    Some(Map::from_fn(cells.width, cells.height, |x, y| {
        let loss =
            (dot(&rim(depths.at(x, y)), of_rim) as f32).clamp(-MOST_RIM_LOSS, MOST_RIM_LOSS / 3.0);
        cells.at(x, y)
            / exp(dot(&shape(centred(cells, y * cells.width + x)), of_shape) + f64::from(loss))
                as f32
            - 1.0
    }))
}

/// The level of black at each cell. Crossed polarisers that are seen aslant leak toward the corners, as the square of
/// the product of both angles. `scale` is the light that counts as one black.
pub(crate) fn glow(cells: &Map, scale: f32) -> Option<Map> {
    let terms = |at: usize| {
        let (u, v) = centred(cells, at);
        [monomials(u, v, 2), vec![u * u * v * v]].concat()
    };
    let sample = Sample::of(cells, terms);
    let mut weights = Vec::new();
    for share in [0.3, 0.2, 0.15, 0.15] {
        weights = sample.refit(&weights, 7, |_| share * scale)?;
    }
    let usual = cells.median();
    Some(Map::from_fn(cells.width, cells.height, |x, y| {
        (dot(&terms(y * cells.width + x), &weights) as f32)
            .clamp(usual - 0.3 * scale, usual + (MOST_GLOW - 1.0) * scale)
    }))
}
