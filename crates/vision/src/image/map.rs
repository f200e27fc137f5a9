//! A plane of values, usually one for each display pixel. NaN marks a place with no value.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

#[derive(Debug, Clone)]
pub(crate) struct Map {
    pub width: usize,
    pub height: usize,
    pub values: Vec<f32>,
}

/// Of the values that are numbers; NaN if there is none.
pub(crate) fn quantile(values: impl IntoIterator<Item = f32>, share: f32) -> f32 {
    let mut values: Vec<f32> = values.into_iter().filter(|value| !value.is_nan()).collect();
    let rank = (values.len().saturating_sub(1) as f32 * share).round() as usize;
    if values.is_empty() {
        f32::NAN
    } else {
        *values.select_nth_unstable_by(rank, f32::total_cmp).1
    }
}

pub(crate) fn median(values: impl IntoIterator<Item = f32>) -> f32 {
    quantile(values, 0.5)
}

/// The least-squares weights of the columns of `rows`, each row with its target.
pub(crate) fn least_squares(
    rows: impl Iterator<Item = (Vec<f64>, f64)>,
    terms: usize,
) -> Option<Vec<f64>> {
    let (mut normal, mut right) = (
        DMatrix::<f64>::identity(terms, terms) * 1e-12,
        DVector::zeros(terms),
    );
    for (row, target) in rows {
        for (i, a) in row.iter().enumerate() {
            right[i] += a * target;
            row.iter()
                .enumerate()
                .skip(i)
                .for_each(|(j, b)| normal[(j, i)] += a * b);
        }
    }
    Some(normal.cholesky()?.solve(&right).data.into())
}

/// Every product of powers of `u` and `v` up to `degree` in all.
pub(crate) fn monomials(u: f64, v: f64, degree: usize) -> Vec<f64> {
    let powers = |base: f64| std::iter::successors(Some(1.0), move |power| Some(power * base));
    powers(u)
        .take(degree + 1)
        .enumerate()
        .flat_map(|(i, across)| {
            powers(v)
                .take(degree + 1 - i)
                .map(move |down| across * down)
        })
        .collect()
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Adds the values that are numbers, and counts them.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn add_row(sums: &mut [f32], counts: &mut [f32], values: &[f32]) {
    for ((sum, count), &value) in sums.iter_mut().zip(counts).zip(values) {
        *sum += if value.is_nan() { 0.0 } else { value };
        *count += if value.is_nan() { 0.0 } else { 1.0 };
    }
}

/// NaN where any of the five is.
fn medians_of_five(rows: [&[f32]; 5], medians: &mut [f32]) {
    let sorted = |a: f32, b: f32| if a < b { (a, b) } else { (b, a) };
    let [a, b, c, d, e] = rows.map(|row| &row[..medians.len()]);
    for (at, median) in medians.iter_mut().enumerate() {
        let (first, second) = (sorted(a[at], b[at]), sorted(c[at], d[at]));
        // The least and the greatest of four cannot be the median of five.
        let (low, high) = sorted(sorted(first.0, second.0).1, sorted(first.1, second.1).0);
        *median =
            sorted(low, sorted(high, e[at]).0).1 + 0.0 * (a[at] + b[at] + c[at] + d[at] + e[at]);
    }
}

impl Map {
    pub fn by_rows(width: usize, height: usize, fill: impl Fn(usize, &mut [f32]) + Sync) -> Self {
        let mut map = Self {
            width,
            height,
            values: vec![0.0; width * height],
        };
        map.change_rows(fill);
        map
    }

    pub fn change_rows(&mut self, change: impl Fn(usize, &mut [f32]) + Sync) {
        self.values
            .par_chunks_mut(self.width)
            .with_min_len(8)
            .enumerate()
            .for_each(|(y, row)| change(y, row));
    }

    pub fn from_fn(
        width: usize,
        height: usize,
        value: impl Fn(usize, usize) -> f32 + Sync,
    ) -> Self {
        Self::by_rows(width, height, |y, row| {
            row.iter_mut()
                .enumerate()
                .for_each(|(x, slot)| *slot = value(x, y))
        })
    }

    pub fn at(&self, x: usize, y: usize) -> f32 {
        self.values[y * self.width + x]
    }

    pub fn set(&mut self, x: usize, y: usize, value: f32) {
        self.values[y * self.width + x] = value;
    }

    pub fn row(&self, y: usize) -> &[f32] {
        &self.values[y * self.width..][..self.width]
    }

    pub fn zip(&self, other: &Map, combine: impl Fn(f32, f32) -> f32 + Sync) -> Map {
        Map::by_rows(self.width, self.height, |y, row| {
            row.iter_mut()
                .zip(self.row(y).iter().zip(other.row(y)))
                .for_each(|(slot, (&a, &b))| *slot = combine(a, b))
        })
    }

    fn sample(&self) -> impl Iterator<Item = f32> {
        self.values
            .iter()
            .copied()
            .step_by((self.values.len() / 6_000) | 1)
    }

    pub fn median(&self) -> f32 {
        median(self.sample())
    }

    /// The standard deviation of the bulk of the values, which defects do not move.
    pub fn noise(&self) -> f32 {
        let centre = self.median();
        quantile(self.sample().map(|value| (value - centre).abs()), 0.68)
    }

    /// The mean of each square of `cell` values; NaN where less than half of it has any.
    pub fn shrunk(&self, cell: usize) -> Map {
        if cell == 1 {
            return self.clone();
        }
        Map::by_rows(
            self.width.div_ceil(cell),
            self.height.div_ceil(cell),
            |y, row| {
                let (mut sums, mut counts, rows) = (
                    vec![0.0; self.width],
                    vec![0.0_f32; self.width],
                    y * cell..((y + 1) * cell).min(self.height),
                );
                for source in rows.clone() {
                    add_row(&mut sums, &mut counts, self.row(source));
                }
                for (slot, (sums, counts)) in row
                    .iter_mut()
                    .zip(sums.chunks(cell).zip(counts.chunks(cell)))
                {
                    let count: f32 = counts.iter().sum();
                    *slot = if 2.0 * count >= (sums.len() * rows.len()) as f32 {
                        sums.iter().sum::<f32>() / count
                    } else {
                        f32::NAN
                    };
                }
            },
        )
    }

    /// The median of the five by five values around each, NaNs left out. It fills holes up to two values in. Where all
    /// are numbers it is the median of the columns' medians, which is as deaf to a speck and many times quicker.
    pub fn median_filtered(&self) -> Map {
        const RADIUS: usize = 2;
        Map::by_rows(self.width, self.height, |y, row| {
            let rows = y.saturating_sub(RADIUS)..(y + RADIUS + 1).min(self.height);
            row.fill(f32::NAN);
            if rows.len() == 2 * RADIUS + 1 && self.width > 2 * RADIUS {
                let mut columns = vec![0.0; self.width];
                medians_of_five(
                    std::array::from_fn(|down| self.row(rows.start + down)),
                    &mut columns,
                );
                let inner = &mut row[RADIUS..self.width - RADIUS];
                medians_of_five(std::array::from_fn(|across| &columns[across..]), inner);
            }
            let mut window = Vec::new();
            for (x, slot) in row.iter_mut().enumerate().filter(|(_, slot)| slot.is_nan()) {
                window.clear();
                let columns = x.saturating_sub(RADIUS)..(x + RADIUS + 1).min(self.width);
                for source in rows.clone() {
                    window.extend(
                        self.row(source)[columns.clone()]
                            .iter()
                            .filter(|value| !value.is_nan()),
                    );
                }
                let middle = window.len() / 2;
                if !window.is_empty() {
                    *slot = *window.select_nth_unstable_by(middle, f32::total_cmp).1;
                }
            }
        })
    }

    /// The mean of the square around each value, NaNs left out; NaN where under `least` of it has a value.
    pub fn smoothed(&self, radius: usize, least: f32) -> Map {
        let area = ((2 * radius + 1) * (2 * radius + 1)) as f32;
        Map::by_rows(self.width, self.height, |y, row| {
            // With room at both ends, so that each step is one pass along whole rows.
            let [mut sums, mut counts] = [(); 2].map(|()| vec![0.0; self.width + 2 * radius]);
            for source in y.saturating_sub(radius)..(y + radius + 1).min(self.height) {
                add_row(&mut sums[radius..], &mut counts[radius..], self.row(source));
            }
            let mut all = vec![0.0; self.width];
            for shift in 0..=2 * radius {
                for (slot, sum) in row.iter_mut().zip(&sums[shift..]) {
                    *slot += sum;
                }
                for (slot, count) in all.iter_mut().zip(&counts[shift..]) {
                    *slot += count;
                }
            }
            for (slot, count) in row.iter_mut().zip(all) {
                *slot = if count >= least * area {
                    *slot / count
                } else {
                    f32::NAN
                };
            }
        })
    }

    /// One value of [`Self::smoothed`].
    pub fn mean_around(&self, (x, y): (usize, usize), radius: usize, least: f32) -> f32 {
        let (mut sum, mut count) = (0.0, 0.0);
        for source in y.saturating_sub(radius)..(y + radius + 1).min(self.height) {
            let values =
                &self.row(source)[x.saturating_sub(radius)..(x + radius + 1).min(self.width)];
            for value in values.iter().filter(|value| !value.is_nan()) {
                (sum, count) = (sum + value, count + 1.0);
            }
        }
        let area = ((2 * radius + 1) * (2 * radius + 1)) as f32;
        if count >= least * area {
            sum / count
        } else {
            f32::NAN
        }
    }

    /// Combines each value with a map of `cell`s, interpolated to it.
    pub fn against(&mut self, coarse: &Map, cell: usize, combine: impl Fn(f32, f32) -> f32 + Sync) {
        let between = |at: usize, count: usize| {
            let position = ((at as f32 + 0.5) / cell as f32 - 0.5).clamp(0.0, count as f32 - 1.0);
            (
                position as usize,
                (position as usize + 1).min(count - 1),
                position.fract(),
            )
        };
        let columns: Vec<_> = (0..self.width).map(|x| between(x, coarse.width)).collect();
        let widened = Map::from_fn(self.width, coarse.height, |x, y| {
            let (left, right, share) = columns[x];
            coarse.at(left, y) + share * (coarse.at(right, y) - coarse.at(left, y))
        });
        self.change_rows(|y, row| {
            let (above, below, share) = between(y, coarse.height);
            for (value, (above, below)) in row
                .iter_mut()
                .zip(widened.row(above).iter().zip(widened.row(below)))
            {
                *value = combine(*value, above + share * (below - above));
            }
        });
    }

    /// A polynomial surface through the values where `keep` holds.
    pub fn surface(&self, degree: usize, keep: impl Fn(usize) -> bool) -> Option<Map> {
        let unit = |at: usize, count: usize| (2 * at + 1) as f64 / count as f64 - 1.0;
        let known = (0..self.values.len())
            .step_by((self.values.len() / 1500) | 1)
            .filter(|&at| !self.values[at].is_nan() && keep(at));
        let row = |at: usize| {
            (
                monomials(
                    unit(at % self.width, self.width),
                    unit(at / self.width, self.height),
                    degree,
                ),
                f64::from(self.values[at]),
            )
        };
        let weights = least_squares(known.map(row), (degree + 1) * (degree + 2) / 2)?;
        Some(Map::by_rows(self.width, self.height, |y, row| {
            let (mut rest, v) = (&weights[..], unit(y, self.height));
            let horner =
                |terms: &[f64], at: f64| terms.iter().rev().fold(0.0, |sum, term| sum * at + term);
            let across: Vec<f64> = (0..=degree)
                .map(|i| horner(rest.split_off(..degree + 1 - i).unwrap_or_default(), v))
                .collect();
            row.iter_mut()
                .enumerate()
                .for_each(|(x, slot)| *slot = horner(&across, unit(x, self.width)) as f32);
        }))
    }
}
