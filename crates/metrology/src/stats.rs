//! Summaries of samples. Each gives NaN for an empty sample.

/// NaN for no values.
pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The sample standard deviation, with n - 1.
pub fn deviation(values: &[f64]) -> f64 {
    let centre = mean(values);
    (values
        .iter()
        .map(|v| (v - centre) * (v - centre))
        .sum::<f64>()
        / (values.len() as f64 - 1.0))
        .sqrt()
}

/// The value below which `share` of the sample lies.
pub fn quantile(values: &[f64], share: f64) -> f64 {
    if values.is_empty() {
        return f64::NAN;
    }
    let rank = (share * (values.len() - 1) as f64).round() as usize;
    // Integers in the order of `f64::total_cmp` select twice as fast. Flipping again gives the bits back.
    let flip = |bits: i64| bits ^ (((bits >> 63) as u64) >> 1) as i64;
    let mut keys: Vec<i64> = values
        .iter()
        .map(|value| flip(value.to_bits() as i64))
        .collect();
    f64::from_bits(flip(*keys.select_nth_unstable(rank).1) as u64)
}

/// The middle value.
pub fn median(values: &[f64]) -> f64 {
    quantile(values, 0.5)
}

/// The least and the greatest.
pub fn range(values: &[f64]) -> (f64, f64) {
    values.iter().fold((f64::NAN, f64::NAN), |(low, high), &v| {
        (low.min(v), high.max(v))
    })
}

/// Slope and intercept of the least-squares line.
pub fn line(points: &[(f64, f64)]) -> (f64, f64) {
    let count = points.len() as f64;
    let (mx, my) = points
        .iter()
        .fold((0.0, 0.0), |(x, y), p| (x + p.0 / count, y + p.1 / count));
    let (sxy, sxx) = points.iter().fold((0.0, 0.0), |(xy, xx), p| {
        (xy + (p.0 - mx) * (p.1 - my), xx + (p.0 - mx) * (p.0 - mx))
    });
    (sxy / sxx, my - sxy / sxx * mx)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_quantile_is_the_sorted_sample_s_member() {
        let mut rng = fastrand::Rng::with_seed(1);
        let values: Vec<f64> = (0..101)
            .map(|_| (rng.f64() - 0.5) * 10_f64.powi(rng.i32(-9..9)))
            .collect();
        let mut sorted = values.clone();
        sorted.sort_by(f64::total_cmp);
        (0..=100).for_each(|rank| {
            assert_eq!(super::quantile(&values, rank as f64 / 100.0), sorted[rank])
        });
    }
}
