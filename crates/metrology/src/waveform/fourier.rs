//! Transforms of real samples.

use std::cell::RefCell;

use realfft::RealFftPlanner;
use realfft::num_complex::Complex64;

thread_local! {
    // Planning costs as much as a transform, and a station uses the same few lengths again and again.
    static PLANNER: RefCell<RealFftPlanner<f64>> = RealFftPlanner::new().into();
}

/// Bins 0 to `length / 2` of the samples, padded with zeros to `length`.
pub(super) fn spectrum(samples: impl Iterator<Item = f64>, length: usize) -> Vec<Complex64> {
    let plan = PLANNER.with_borrow_mut(|planner| planner.plan_fft_forward(length));
    let (mut padded, mut bins) = (plan.make_input_vec(), plan.make_output_vec());
    padded
        .iter_mut()
        .zip(samples)
        .for_each(|(slot, sample)| *slot = sample);
    plan.process(&mut padded, &mut bins)
        .expect("the plan made these buffers");
    bins
}

/// The sum of each sample times the one so many later, for each lag under `lags`.
pub(super) fn autocorrelation(samples: &[f64], lags: usize) -> Vec<f64> {
    // Long enough that no lag wraps round, and with factors that transform quickly.
    let least = samples.len() + lags + 1;
    let length = [2, 6, 10]
        .map(|odd| odd * least.div_ceil(odd).next_power_of_two())
        .into_iter()
        .min()
        .unwrap_or(least);
    let bins = spectrum(samples.iter().copied(), length);
    // The power spectrum is real and even, so the same transform undoes it.
    let power = bins
        .iter()
        .chain(bins[1..].iter().rev().skip(1))
        .map(Complex64::norm_sqr);
    spectrum(power, length)
        .iter()
        .take(lags)
        .map(|bin| bin.re / length as f64)
        .collect()
}

/// The `length` samples whose [`spectrum`] this is.
pub(super) fn samples_of(mut bins: Vec<Complex64>, length: usize) -> Vec<f64> {
    let plan = PLANNER.with_borrow_mut(|planner| planner.plan_fft_inverse(length));
    let mut samples = plan.make_output_vec();
    // It objects only to rounding in the two bins that must be real, and transforms all the same.
    let _ = plan.process(&mut bins, &mut samples);
    samples
        .iter()
        .map(|sample| sample / length as f64)
        .collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_autocorrelation_is_the_plain_sum() {
        let mut rng = fastrand::Rng::with_seed(1);
        for count in 1..200 {
            let samples: Vec<f64> = (0..count).map(|_| rng.f64() - 0.5).collect();
            let found = super::autocorrelation(&samples, count * 3 / 5);
            assert_eq!(found.len(), count * 3 / 5);
            for (lag, found) in found.into_iter().enumerate() {
                let plain: f64 = samples
                    .iter()
                    .zip(&samples[lag..])
                    .map(|(a, b)| a * b)
                    .sum();
                assert!(
                    (found - plain).abs() < 1e-10,
                    "{count} samples at lag {lag}"
                );
            }
        }
    }
}
