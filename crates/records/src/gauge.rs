//! Gauge studies: how much of the spread between units is only the spread of measuring them.

use nitpick_metrology::stats::{deviation, mean};
use serde::Serialize;
use statrs::distribution::{ContinuousCDF, FisherSnedecor, StudentsT};

/// An interaction that chance explains more often than this is counted as repeatability.
const ALPHA: f64 = 0.05;
/// A spread is this many standard deviations wide.
const SPREAD: f64 = 6.0;
/// The share of the tolerance that a gauge's spread may take, in a study of type 1.
const GAUGE_SHARE: f64 = 0.2;

/// The mean squares of a two-way analysis of variance, before any are pooled.
#[derive(Debug, Clone, Copy, Serialize)]
#[non_exhaustive]
pub struct MeanSquares {
    /// Between units.
    pub part: f64,
    /// Between operators, slots or stations.
    pub operator: f64,
    /// Of the two together.
    pub interaction: f64,
    /// Between trials.
    pub error: f64,
}

/// The variance, by where it comes from.
#[derive(Debug, Clone, Copy, Serialize)]
#[non_exhaustive]
pub struct Variance {
    /// From trial to trial.
    pub repeatability: f64,
    /// Between operators, slots or stations.
    pub operator: f64,
    /// From those that differ on some units only.
    pub interaction: f64,
    /// Between units.
    pub part: f64,
    /// All but that of the units.
    pub grr: f64,
}

/// A study in which every operator has measured every unit equally often. A slot or a station can be the operator.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Crossed {
    /// Those of the analysis of variance.
    pub mean_squares: MeanSquares,
    /// The chance of such an interaction where there is none; `None` with one operator.
    pub interaction_p: Option<f64>,
    /// Its parts.
    pub variance: Variance,
    /// The gauge's spread over the whole spread; `None` where nothing varies.
    pub grr_percent_of_study: Option<f64>,
    /// The same over the tolerance, where the limit has two sides.
    pub grr_percent_of_tolerance: Option<f64>,
    /// How many classes of units the gauge tells apart; `None` where it shows no spread of its own.
    pub ndc: Option<u64>,
}

fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}

fn sum_of_squares(values: &[f64], centre: f64) -> f64 {
    values.iter().map(|value| (value - centre).powi(2)).sum()
}

impl Crossed {
    /// `values` are by unit, operator and trial. `None` unless they are whole, with two units and two trials or more.
    pub fn new(values: &[Vec<Vec<f64>>], tolerance: Option<f64>) -> Option<Self> {
        let (operators, trials) = (values.first()?.len(), values[0].first()?.len());
        let is_whole = values
            .iter()
            .all(|unit| unit.len() == operators && unit.iter().all(|cell| cell.len() == trials));
        if !is_whole || values.len() < 2 || trials < 2 {
            return None;
        }
        let [p, o, r] = [values.len(), operators, trials].map(|count| count as f64);
        let cells: Vec<Vec<f64>> = values
            .iter()
            .map(|unit| unit.iter().map(|cell| mean(cell)).collect())
            .collect();
        let by_part = Vec::from_iter(cells.iter().map(|unit| mean(unit)));
        let by_operator = Vec::from_iter(
            (0..operators).map(|operator| cells.iter().map(|unit| unit[operator]).sum::<f64>() / p),
        );
        let grand = mean(&by_part);
        let (mut crossed, mut within) = (0.0, 0.0);
        for (part, unit) in values.iter().enumerate() {
            for (operator, cell) in unit.iter().enumerate() {
                crossed += r
                    * (cells[part][operator] - by_part[part] - by_operator[operator] + grand)
                        .powi(2);
                within += sum_of_squares(cell, cells[part][operator]);
            }
        }
        let (crossed_freedom, within_freedom) = ((p - 1.0) * (o - 1.0), p * o * (r - 1.0));
        let mean_squares = MeanSquares {
            part: o * r * sum_of_squares(&by_part, grand) / (p - 1.0),
            operator: p * r * sum_of_squares(&by_operator, grand) / (o - 1.0).max(1.0),
            interaction: crossed / crossed_freedom.max(1.0),
            error: within / within_freedom,
        };
        let ratio = mean_squares.interaction / mean_squares.error;
        let tail = |test: FisherSnedecor| {
            if ratio.is_infinite() {
                0.0
            } else {
                test.sf(ratio)
            }
        };
        let interaction_p = FisherSnedecor::new(crossed_freedom, within_freedom)
            .ok()
            .filter(|_| !ratio.is_nan())
            .map(tail);
        let (interaction, error) = match interaction_p {
            Some(chance) if chance <= ALPHA => (mean_squares.interaction, mean_squares.error),
            _ => {
                let pooled = (crossed + within) / (crossed_freedom + within_freedom);
                (pooled, pooled)
            }
        };
        let mut variance = Variance {
            repeatability: error,
            operator: ((mean_squares.operator - interaction) / (p * r)).max(0.0),
            interaction: ((interaction - error) / r).max(0.0),
            part: ((mean_squares.part - interaction) / (o * r)).max(0.0),
            grr: 0.0,
        };
        variance.grr = variance.repeatability + variance.operator + variance.interaction;
        Some(Self {
            mean_squares,
            interaction_p,
            variance,
            grr_percent_of_study: finite(
                100.0 * (variance.grr / (variance.grr + variance.part)).sqrt(),
            ),
            grr_percent_of_tolerance: tolerance
                .and_then(|tolerance| finite(100.0 * SPREAD * variance.grr.sqrt() / tolerance)),
            ndc: finite(1.41 * (variance.part / variance.grr).sqrt())
                .map(|classes| (classes as u64).max(1)),
        })
    }
}

/// A study of one unit whose true value is known.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct TypeOne {
    /// How often it was read.
    pub count: usize,
    /// Of those readings.
    pub mean: f64,
    /// Their standard deviation.
    pub s: f64,
    /// The capability, by the spread alone; `None` without a tolerance or a spread.
    pub cg: Option<f64>,
    /// The same with the bias.
    pub cgk: Option<f64>,
    /// The bias, in standard errors.
    pub bias_t: Option<f64>,
    /// The chance of such a bias, either way, where there is none.
    pub bias_p: Option<f64>,
}

impl TypeOne {
    /// `None` for fewer than two readings.
    pub fn new(values: &[f64], reference: f64, tolerance: Option<f64>) -> Option<Self> {
        let count = values.len() as f64;
        let test = StudentsT::new(0.0, 1.0, count - 1.0).ok()?;
        let (mean, s) = (mean(values), deviation(values));
        let bias_t = finite((mean - reference) * count.sqrt() / s);
        Some(Self {
            count: values.len(),
            mean,
            s,
            cg: tolerance.and_then(|tolerance| finite(GAUGE_SHARE * tolerance / (SPREAD * s))),
            cgk: tolerance.and_then(|tolerance| {
                finite((GAUGE_SHARE * tolerance - 2.0 * (mean - reference).abs()) / (SPREAD * s))
            }),
            bias_t,
            bias_p: bias_t.map(|t| 2.0 * test.sf(t.abs())),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_study_does_not_depend_on_the_unit_or_the_zero_of_its_values() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let (operators, trials) = (random.usize(1..4), random.usize(2..4));
            let mut values = vec![vec![vec![0.0; trials]; operators]; random.usize(2..8)];
            values
                .iter_mut()
                .flatten()
                .flatten()
                .for_each(|value| *value = random.f64());
            let plain = Crossed::new(&values, Some(2.0)).unwrap();
            values
                .iter_mut()
                .flatten()
                .flatten()
                .for_each(|value| *value = 7.0 * *value + 100.0);
            let scaled = Crossed::new(&values, Some(14.0)).unwrap();
            assert!(
                (plain.grr_percent_of_study.unwrap() - scaled.grr_percent_of_study.unwrap()).abs()
                    < 1e-6
            );
            assert!(
                (plain.grr_percent_of_tolerance.unwrap()
                    - scaled.grr_percent_of_tolerance.unwrap())
                .abs()
                    < 1e-6
            );
            values[0][0].pop();
            assert!(Crossed::new(&values, None).is_none());
        }
    }
}
