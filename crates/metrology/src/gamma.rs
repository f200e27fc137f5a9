//! The power law through a grey ramp.

use libm::log;

use crate::stats;

/// The fit starts at an eighth of full scale. Below that, a panel's toe and a meter's noise would steer it.
const FIRST_LEVEL: u8 = 32;

/// A power law fitted to a ramp.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Gamma {
    /// The least-squares slope of ln(L - black) on ln(level / 255).
    pub exponent: f64,
    /// The RMS distance from the fit, in percent of luminance.
    pub residual_percent: f64,
    /// The luminance that the fit gives at level 255, less black.
    pub scale: f64,
}

/// Why a ramp has no gamma.
#[derive(Debug, Clone, Copy, PartialEq, thiserror::Error)]
pub enum GammaError {
    /// It has too few levels to fit.
    #[error("the ramp needs three levels or more from {FIRST_LEVEL} up")]
    TooFew,
    /// This level gives no more light than black.
    #[error("the shadows are crushed: level {0} gives no light above black")]
    Crushed(u8),
}

/// Fits levels and their luminances, less that of `black`, by least squares on logarithms.
pub fn fit(ramp: &[(u8, f64)], black: f64) -> Result<Gamma, GammaError> {
    let used: Vec<(u8, f64)> = ramp
        .iter()
        .filter(|(level, _)| *level >= FIRST_LEVEL)
        .map(|&(level, light)| (level, light - black))
        .collect();
    let top = used.iter().map(|point| point.1).fold(0.0, f64::max);
    // Even a gamma of 4 gives more than this at the first level.
    if let Some(level) = used
        .iter()
        .filter(|point| point.1 <= 1e-4 * top || point.1.is_nan())
        .map(|point| point.0)
        .max()
        .filter(|_| used.len() >= 3)
    {
        return Err(GammaError::Crushed(level));
    }
    let points: Vec<(f64, f64)> = used
        .iter()
        .map(|&(level, light)| (log(f64::from(level) / 255.0), log(light)))
        .collect();
    let (exponent, offset) = stats::line(&points);
    let squares: Vec<f64> = points
        .iter()
        .map(|(x, y)| (y - exponent * x - offset) * (y - exponent * x - offset))
        .collect();
    let gamma = Gamma {
        exponent,
        residual_percent: 100.0 * stats::mean(&squares).sqrt(),
        scale: libm::exp(offset),
    };
    if used.len() >= 3 && exponent.is_finite() {
        Ok(gamma)
    } else {
        Err(GammaError::TooFew)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_power_law_over_a_black_level_is_recovered_and_a_crushed_one_is_no_number() {
        let ramp = |offset: f64| {
            (0..=255)
                .step_by(15)
                .map(|level| {
                    (
                        level,
                        0.3 + 400.0 * ((f64::from(level) - offset).max(0.0) / 255.0).powf(2.4),
                    )
                })
                .collect::<Vec<_>>()
        };
        let gamma = fit(&ramp(0.0), 0.3).unwrap();
        assert!(
            (gamma.exponent - 2.4).abs() < 1e-9
                && gamma.residual_percent < 1e-6
                && (gamma.scale - 400.0).abs() < 1e-6
        );
        assert_eq!(fit(&ramp(48.0), 0.3), Err(GammaError::Crushed(45)));
        assert_eq!(fit(&ramp(0.0)[16..], 0.3), Err(GammaError::TooFew));
    }
}
