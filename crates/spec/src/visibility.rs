//! Whether a person would see a defect through a neutral-density filter.
//!
//! This is a model, and no standard: the Semu threshold, scaled for luminance by a curve fitted to measured
//! thresholds for discs. A filter leaves contrast as it is; it hides a defect by dimming the surround.

use libm::pow;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Defect;

/// Under this area, at 500 mm, only the total light matters (Ricco's law).
const POINT_MM2: f64 = 0.3;

/// The just-noticeable contrast in percent, as SEMI D31 is reported to give it.
pub fn noticeable_percent(area_mm2: f64) -> f64 {
    1.97 / pow(area_mm2, 0.33) + 0.72
}

/// The threshold contrast in percent, for an area seen from 500 mm on a surround in cd/m².
fn threshold_percent(area_mm2: f64, luminance: f64) -> f64 {
    noticeable_percent(area_mm2.max(POINT_MM2))
        * (POINT_MM2 / area_mm2).max(1.0)
        * 0.67
        * pow(1.0 + 6.0 / luminance, 0.42)
}

/// The model of what a person can see through a filter.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Visibility {
    /// How many laboratory thresholds an inspector needs. Fit it with `nitpick calibrate visibility`.
    pub factor: f64,
    /// From the eye to the module.
    pub distance_mm: f64,
    /// Room light reflected by the filter, in cd/m².
    pub veil: f64,
}

impl Default for Visibility {
    fn default() -> Self {
        Self {
            factor: 1.0,
            distance_mm: 350.0,
            veil: 1.0,
        }
    }
}

impl Visibility {
    /// In laboratory thresholds, on a module whose white is `white` cd/m². `None` where its contrast is unknown.
    pub fn thresholds(&self, defect: &Defect, white: f64, filter_percent: f64) -> Option<f64> {
        let ellipse = defect
            .length_mm
            .zip(defect.width_mm)
            .map(|(length, width)| std::f64::consts::FRAC_PI_4 * length * width);
        let area = defect.area_mm2.or(ellipse)? * pow(500.0 / self.distance_mm, 2.0);
        let surround = white * defect.surround? * filter_percent / 100.0;
        let contrast = defect.contrast_percent?.abs() * surround / (surround + self.veil);
        Some(contrast / threshold_percent(area, surround + self.veil))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_semu_threshold_has_its_published_values() {
        for (area, percent) in [
            (0.1, 4.932),
            (1.0, 2.690),
            (10.0, 1.641),
            (100.0, 1.151),
            (1000.0, 0.922),
        ] {
            assert!((noticeable_percent(area) - percent).abs() < 1e-3);
        }
    }

    /// Discs of 10', 0.5° and 2°, labelled by human observers (Ashraf, Mantiuk and Chapiro, 2022). The luminance
    /// curve was fitted to these, so this shows the fit and is no independent test of it.
    #[test]
    fn the_model_is_within_half_again_of_measured_thresholds() {
        let measured = [
            (200.0, [1.14, 1.06, 0.89]),
            (20.0, [1.53, 1.23, 1.17]),
            (2.0, [2.39, 1.90, 1.62]),
            (0.2, [6.38, 5.33, 3.84]),
            (0.02, [17.9, 12.0, 7.78]),
        ];
        for (luminance, percents) in measured {
            for (area, percent) in [1.7, 15.0, 239.0].into_iter().zip(percents) {
                let ratio = threshold_percent(area, luminance) / percent;
                assert!(
                    (0.66..1.5).contains(&ratio),
                    "{area} mm² at {luminance}: {ratio}"
                );
            }
        }
    }
}
