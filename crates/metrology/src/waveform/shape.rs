//! Fits a smooth step to an edge, so that averaging away noise and ripple does not round the edge off.

use libm::{cos, exp, pow, sin};
use nalgebra::{Matrix3, Vector3};

#[derive(Debug, Clone, Copy)]
enum Family {
    /// It has no form.
    Exponential,
    /// An exponential at form 0, an S-curve above.
    Weibull,
    /// A straight ramp at form 0, a smoothstep at 1.
    Ramp,
    /// A second-order step that overshoots.
    Ringing,
    /// An exponential driven past its level, which it then sinks back to.
    Overdrive,
    Logistic,
}

/// A step from 0 to 1 against sample number.
#[derive(Debug, Clone, Copy)]
pub(super) struct Step {
    family: Family,
    /// Start, duration and form.
    parameters: Vector3<f64>,
}

/// One mean of neighbouring samples, modelled as `gain * step(at)`.
pub(super) struct Point {
    pub at: f64,
    pub value: f64,

    pub gain: f64,
}

impl Step {
    pub fn at(&self, sample: f64) -> f64 {
        let (u, form) = (
            (sample - self.parameters[0]) / self.parameters[1].abs().max(0.05),
            self.parameters[2],
        );
        match self.family {
            Family::Logistic => 1.0 / (1.0 + exp(-u)),
            _ if u <= 0.0 => 0.0,
            Family::Exponential => 1.0 - exp(-u),
            Family::Weibull => 1.0 - exp(-pow(u, 1.0 + form.clamp(-0.3, 5.0))),
            Family::Overdrive => 1.0 - exp(-u) + form * (exp(-u / 12.0) - exp(-u)),
            Family::Ramp if u >= 1.0 => 1.0,
            Family::Ramp => u + form.clamp(-0.5, 1.2) * (u * u * (3.0 - 2.0 * u) - u),
            Family::Ringing => {
                let damping = form.clamp(0.15, 0.999);
                let rate = (1.0 - damping * damping).sqrt();
                1.0 - exp(-damping * u) * (cos(rate * u) + damping / rate * sin(rate * u))
            }
        }
    }

    /// The family that fits best, started from the edge's rough middle and 10 to 90 % duration.
    pub fn fit(points: &[Point], middle: f64, duration: f64) -> Step {
        // Each family's start before the middle and its scale, in durations, then its form.
        let guesses = [
            (Family::Weibull, 0.4, 0.52, 0.2),
            (Family::Ramp, 0.62, 1.25, 0.0),
            (Family::Ringing, 0.7, 0.5, 0.65),
            (Family::Ringing, 0.5, 0.32, 0.95),
            (Family::Overdrive, 0.4, 0.7, 0.2),
            (Family::Logistic, 0.0, 0.23, 0.0),
        ];
        let [first, rest @ ..] = guesses.map(|(family, lead, scale, form)| {
            let parameters = Vector3::new(middle - lead * duration, scale * duration, form);
            Step { family, parameters }.descend(points, duration)
        });
        rest.into_iter()
            .fold(
                first,
                |best, next| if next.1 < best.1 { next } else { best },
            )
            .0
    }

    /// A plain exponential in its place, where that fits as well as chance allows. Where the light is off for a part of
    /// the edge, a free form is a guess.
    pub fn or_plainer(self, points: &[Point], middle: f64, duration: f64) -> Step {
        const CHANCE: f64 = 9.0;
        let plain = Step {
            family: Family::Exponential,
            parameters: Vector3::new(middle - 0.3 * duration, 0.45 * duration, 0.0),
        };
        let (plain, left) = plain.descend(points, duration);
        let own: f64 = self.residuals(points).iter().map(|r| r * r).sum();
        if left <= own * (1.0 + CHANCE / points.len() as f64) {
            plain
        } else {
            self
        }
    }

    fn residuals(&self, points: &[Point]) -> Vec<f64> {
        points
            .iter()
            .map(|point| point.value - point.gain * self.at(point.at))
            .collect()
    }

    /// Levenberg-Marquardt; gives the step and its sum of squares.
    fn descend(mut self, points: &[Point], duration: f64) -> (Step, f64) {
        let squares = |residuals: &[f64]| residuals.iter().map(|r| r * r).sum::<f64>();
        let nudges = Vector3::new(1e-4 * duration, 1e-4 * duration, 1e-4);
        let (mut residuals, mut damping) = (self.residuals(points), 1e-3);
        for _ in 0..20 {
            let nudged = [0, 1, 2].map(|axis| {
                let mut step = self;
                step.parameters[axis] += nudges[axis];
                step.residuals(points)
            });
            let (mut normal, mut gradient) = (Matrix3::identity() * 1e-18, Vector3::zeros());
            for (index, residual) in residuals.iter().enumerate() {
                let slope = Vector3::from_fn(|axis, _| residual - nudged[axis][index]);
                normal += slope * slope.transpose();
                gradient += slope * *residual;
            }
            let before = squares(&residuals);
            for _ in 0..6 {
                let damped = normal + Matrix3::from_diagonal(&normal.diagonal()) * damping;
                let Some(change) = damped.lu().solve(&gradient) else {
                    break;
                };
                let tried = Step {
                    parameters: self.parameters + change.component_mul(&nudges),
                    ..self
                };
                let left = tried.residuals(points);
                if squares(&left) < before {
                    (self, residuals, damping) = (tried, left, damping / 5.0);
                    break;
                }
                damping *= 8.0;
            }
            if squares(&residuals) > before * 0.998 {
                break;
            }
        }
        (self, squares(&residuals))
    }
}
