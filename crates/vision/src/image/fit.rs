//! Fits a sum of terms to samples, with each weight held within bounds, and with what does not fit left out.

use nalgebra::{DMatrix, DVector};

use crate::image::map::{median, quantile};

/// The least and the most that a term's weight may be. Zero lies between them.
pub(crate) type Bounds = [f64; 2];

pub(crate) const FREE: Bounds = [-1e3, 1e3];
pub(crate) const UNUSED: Bounds = [0.0; 2];

/// A weight goes to its bound only for a gain of this much in the fit, so of two terms that do the same, neither runs off.
const RELUCTANCE: f64 = 1e-3;
const MOST_STEPS: usize = 100;

pub(crate) type Weights<const TERMS: usize> = [f64; TERMS];

/// The sums from which least squares are solved. Only the upper triangle is kept.
#[derive(Clone)]
struct Sums<const TERMS: usize> {
    products: [[f64; TERMS]; TERMS],
    targets: [f64; TERMS],
    count: f64,
}

impl<const TERMS: usize> Sums<TERMS> {
    /// A `sign` of -1 takes a sample out again.
    fn add(&mut self, terms: &[f32; TERMS], value: f32, sign: f64) {
        let terms = terms.map(f64::from);
        for (index, row) in self.products.iter_mut().enumerate() {
            let own = sign * terms[index];
            for (product, other) in row[index..].iter_mut().zip(&terms[index..]) {
                *product += own * other;
            }
            self.targets[index] += own * f64::from(value);
        }
        self.count += sign;
    }

    /// The best weights within their bounds, by an active set: a weight that reaches a bound is held there until the
    /// fit pulls it away again.
    fn solve(&self, bounds: &[Bounds; TERMS]) -> Option<Weights<TERMS>> {
        if self.count < 4.0 * TERMS as f64 {
            return None;
        }
        let product = |a: usize, b: usize| {
            let span = (bounds[a][1] - bounds[a][0]).max(1e-9);
            let ridge = self.count * (RELUCTANCE / span).powi(2);
            self.products[a.min(b)][a.max(b)] + if a == b { ridge } else { 0.0 }
        };
        let pull = |weights: &Weights<TERMS>, a: usize| {
            self.targets[a] - (0..TERMS).map(|b| product(a, b) * weights[b]).sum::<f64>()
        };
        let mut weights = [0.0; TERMS];
        let mut free = Vec::from_iter((0..TERMS).filter(|&term| bounds[term] != UNUSED));
        for _ in 0..MOST_STEPS {
            let normal = DMatrix::from_fn(free.len(), free.len(), |a, b| product(free[a], free[b]));
            let pulls = DVector::from_fn(free.len(), |a, _| pull(&weights, free[a]));
            let moves = normal.cholesky()?.solve(&pulls);
            let (mut share, mut stopped) = (1.0, None);
            for (index, &term) in free.iter().enumerate() {
                let bound = bounds[term][usize::from(moves[index] > 0.0)];
                let room = (bound - weights[term]) / moves[index];
                if moves[index] != 0.0 && room < share {
                    (share, stopped) = (room.max(0.0), Some(index));
                }
            }
            for (index, &term) in free.iter().enumerate() {
                weights[term] += share * moves[index];
            }
            if let Some(index) = stopped {
                free.remove(index);
                continue;
            }
            let is_pulled_inward = |term: &usize| {
                let [low, high] = bounds[*term];
                let inward = (low.midpoint(high) - weights[*term]).signum();
                !free.contains(term) && low < high && inward * pull(&weights, *term) > 1e-9
            };
            match (0..TERMS).find(is_pulled_inward) {
                Some(term) => free.push(term),
                None => break,
            }
        }
        Some(weights)
    }
}

pub(crate) fn weighed<const TERMS: usize>(terms: &[f32; TERMS], weights: &Weights<TERMS>) -> f32 {
    let products = terms.iter().zip(weights);
    products
        .map(|(&term, weight)| f64::from(term) * weight)
        .sum::<f64>() as f32
}

/// Values, each with its terms.
pub(crate) struct Samples<const TERMS: usize> {
    rows: Vec<([f32; TERMS], f32)>,
    sums: Sums<TERMS>,
}

impl<const TERMS: usize> Samples<TERMS> {
    /// A row with anything but numbers is left out.
    pub fn new(rows: impl IntoIterator<Item = ([f32; TERMS], f32)>) -> Self {
        let mut rows = Vec::from_iter(rows);
        rows.retain(|(terms, value)| (value + terms.iter().sum::<f32>()).is_finite());
        let mut sums = Sums {
            products: [[0.0; TERMS]; TERMS],
            targets: [0.0; TERMS],
            count: 0.0,
        };
        for (terms, value) in &rows {
            sums.add(terms, *value, 1.0);
        }
        Self { rows, sums }
    }

    /// To all of them. `None` where they are too few.
    pub fn fit(&self, bounds: &[Bounds; TERMS]) -> Option<Weights<TERMS>> {
        self.sums.solve(bounds)
    }

    fn misses(&self, weights: &Weights<TERMS>) -> Vec<f32> {
        let miss = |(terms, value): &([f32; TERMS], f32)| value - weighed(terms, weights);
        self.rows.iter().map(miss).collect()
    }

    /// Again, to those that `from` misses by less than `most` of the usual miss.
    pub fn refit(
        &self,
        from: &Weights<TERMS>,
        bounds: &[Bounds; TERMS],
        most: impl Fn(f32) -> f32,
    ) -> Option<Weights<TERMS>> {
        let misses = self.misses(from);
        let centre = median(misses.iter().copied());
        let most = most(quantile(
            misses.iter().map(|miss| (miss - centre).abs()),
            0.68,
        ));
        let mut sums = self.sums.clone();
        for ((terms, value), miss) in self.rows.iter().zip(misses) {
            if (miss - centre).abs() > most {
                sums.add(terms, *value, -1.0);
            }
        }
        sums.solve(bounds)
    }

    /// Leaves out for good those that `weights` miss by more than `most`.
    pub fn drop_beyond(&mut self, weights: &Weights<TERMS>, most: f32) {
        let sums = &mut self.sums;
        self.rows.retain(|(terms, value)| {
            let is_kept = (value - weighed(terms, weights)).abs() <= most;
            if !is_kept {
                sums.add(terms, *value, -1.0);
            }
            is_kept
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line(slope: f32) -> Samples<2> {
        Samples::new((-50..=50).map(|x| ([1.0, x as f32 / 50.0], 3.0 + slope * x as f32 / 50.0)))
    }

    #[test]
    fn a_weight_is_the_true_one_or_stops_at_its_bound() {
        for (slope, expected) in [(0.25, 0.25), (4.0, 0.5), (-4.0, -1.0)] {
            let [level, found] = line(slope).fit(&[FREE, [-1.0, 0.5]]).unwrap();
            assert!((level - 3.0).abs() < 1e-4 && (found - expected).abs() < 1e-4);
        }
    }

    #[test]
    fn too_few_samples_give_no_fit() {
        assert!(Samples::new([([1.0], f32::NAN); 50]).fit(&[FREE]).is_none());
    }
}
