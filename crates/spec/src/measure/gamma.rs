//! The exponent of the grey ramp, and of each colour's.

use nitpick_metrology::Estimate;
use nitpick_metrology::gamma::{self, Gamma, GammaError};

use super::{Found, Measure, Missing, Seen, Value, each_at};
use crate::{Datasheet, Pattern, Place};

pub(super) struct Exponent;

impl Measure for Exponent {
    fn name(&self) -> &'static str {
        "gamma"
    }

    fn readings(&self, sheet: &Datasheet) -> Vec<(Pattern, Place)> {
        let mut patterns = vec![Pattern::BLACK];
        for &level in &sheet.profile.method.gamma_levels {
            patterns.push(Pattern::gray(level));
        }
        each_at(&patterns, &[Place::CENTRE])
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
        let primaries = [[1, 0, 0], [0, 1, 0], [0, 0, 1]].map(|channels| ramp(seen, channels));
        let mut gray = ramp(seen, [1; 3]);
        if gray.len() < FEWEST {
            // Three colour ramps add up to a grey one.
            let sum = |level: u8| {
                primaries
                    .iter()
                    .map(|ramp| ramp.iter().find(|step| step.0 == level).map(|step| step.1))
                    .try_fold(Estimate::exact(0.0), |sum, next| sum.plus(next?))
            };
            gray = (1..=255)
                .filter_map(|level| Some((level, sum(level)?)))
                .collect();
        }
        let fitted = fit(seen, &gray);
        let colour = |(pattern, ramp): (&Pattern, &Ramp)| {
            Value::exact(
                format!("gamma-{pattern}"),
                "",
                fit(seen, ramp).map(|gamma| gamma.exponent),
            )
            .extra()
        };
        let whole = [
            Value::exact("gamma", "", fitted.clone().map(|gamma| gamma.exponent)),
            Value::exact(
                "gamma-residual",
                "%",
                fitted.map(|gamma| gamma.residual_percent),
            )
            .extra(),
        ];
        whole
            .into_iter()
            .chain(Pattern::PRIMARIES.iter().zip(&primaries).map(colour))
            .collect()
    }
}

/// A ramp with fewer levels than this is some other measurement's readings.
const FEWEST: usize = 5;

type Ramp = Vec<(u8, Estimate)>;

fn ramp(seen: &Seen, channels: [u8; 3]) -> Ramp {
    let read = |level: u8| {
        Some((
            level,
            seen.luminance(Pattern::Flat(channels.map(|on| on * level)), Place::CENTRE)
                .ok()?,
        ))
    };
    (1..=255).filter_map(read).collect()
}

fn fit(seen: &Seen, ramp: &Ramp) -> Found<Gamma> {
    if ramp.len() < FEWEST {
        return Err(Missing::Absent);
    }
    let black = seen
        .luminance(Pattern::BLACK, Place::CENTRE)
        .map_err(|_| Missing::unusable("the ramp has no black"))?;
    // A black under the meter's floor is taken as none, and so is any other such level.
    let light = |luminance: Estimate| {
        if luminance.bound.is_some() {
            0.0
        } else {
            luminance.value
        }
    };
    let gamma = gamma::fit(
        &ramp
            .iter()
            .map(|&(level, luminance)| (level, light(luminance)))
            .collect::<Vec<_>>(),
        light(black),
    );
    let gamma = gamma.map_err(|error| {
        if error == GammaError::TooFew {
            Missing::Unusable(error.to_string())
        } else {
            Missing::Failed(error.to_string())
        }
    })?;
    // The levels under the fit must at least give light, where the meter would have seen it.
    let is_due = |level: u8| {
        gamma.scale * libm::pow(f64::from(level) / 255.0, gamma.exponent) > 20.0 * black.value
    };
    let listed = &seen.profile.method.gamma_levels;
    match ramp.iter().rev().find(|&&(level, luminance)| {
        listed.contains(&level) && is_due(level) && light(luminance) <= light(black)
    }) {
        Some(&(level, _)) => Err(Missing::Failed(GammaError::Crushed(level).to_string())),
        None if ramp.first().is_some_and(|low| low.0 > 96)
            || ramp.last().is_some_and(|high| high.0 < 224) =>
        {
            Err(Missing::unusable("the ramp spans too little of the range"))
        }
        None => Ok(gamma),
    }
}
