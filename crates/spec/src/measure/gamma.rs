//! The exponent of the grey ramp, and of each colour's.

use nitpick_metrology::Estimate;
use nitpick_metrology::gamma::{self, Gamma, GammaError};

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Deserialize;

use super::{Found, Measure, Missing, Seen, Value, each_at};
use crate::document::Mistake;
use crate::{CheckVerdict, Datasheet, Gap, Pattern, Place};

/// How the ramp is judged.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Keys {
    /// Every one of `gamma_levels` must be read, and its own exponent must meet the limit on `gamma`.
    every_level: bool,
}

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
            // Three colour ramps add up to a grey one, but for the black that each of them holds.
            let black = seen
                .luminance(Pattern::BLACK, Place::CENTRE)
                .map_or(0.0, light);
            let spare = if seen.is_revised() { 2.0 * black } else { 0.0 };
            let sum = |level: u8| {
                primaries
                    .iter()
                    .map(|ramp| ramp.iter().find(|step| step.0 == level).map(|step| step.1))
                    .try_fold(Estimate::exact(-spare), |sum, next| sum.plus(next?))
            };
            let summed: Ramp = (1..=255)
                .filter_map(|level| Some((level, sum(level)?)))
                .collect();
            if summed.len() > gray.len() {
                gray = summed;
            }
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
        let mut exponent = Value::exact("gamma", "", fitted.clone().map(|gamma| gamma.exponent));
        if seen
            .sheet
            .method(self.name())
            .is_ok_and(|keys: Keys| keys.every_level)
        {
            let mut levels = seen.profile.method.gamma_levels.clone();
            if seen.is_strict() && is_on_own_steps(seen, &gray, &levels) {
                // Near black and white the least error is a large one in the exponent, and the datasheet lists none there.
                let greys = || {
                    levels
                        .iter()
                        .copied()
                        .filter(|level| (1..255).contains(level))
                };
                let span = greys().min().unwrap_or(0)..=greys().max().unwrap_or(0);
                let is_judged = |level: &u8| span.contains(level) || !seen.is_accounted();
                levels = gray.iter().map(|step| step.0).filter(is_judged).collect();
                let reason = format!(
                    "the ramp has {} levels of its own, which were judged in place of those listed",
                    levels.len()
                );
                exponent.gap = Some(Gap {
                    id: "gamma-levels".to_owned(),
                    reason,
                });
            }
            match worst_level(seen, &gray, &levels) {
                Ok(breach) => exponent.breach = breach,
                Err(Missing::Absent) => {}
                Err(_) if matches!(exponent.found, Err(Missing::Failed(_))) => {}
                Err(missing) => exponent.found = Err(missing),
            }
        }
        let whole = [
            exponent,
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

    fn validate(&self, sheet: &Datasheet) -> Result<(), Mistake> {
        sheet.method::<Keys>(self.name()).map(drop)
    }

    fn schema(&self, generator: &mut SchemaGenerator) -> Option<Schema> {
        Some(generator.subschema_for::<Keys>())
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

/// A black under the meter's floor is taken as none, and so is any other such level.
fn light(luminance: Estimate) -> f64 {
    if luminance.bound.is_some() {
        0.0
    } else {
        luminance.value
    }
}

/// The listed level whose own exponent, ln((Ln - L0) / (L255 - L0)) / ln(n / 255), is furthest past the limit.
fn worst_level(seen: &Seen, ramp: &Ramp, listed: &[u8]) -> Found<Option<String>> {
    let read = |level: u8| ramp.iter().find(|step| step.0 == level).map(|step| step.1);
    let greys: Vec<u8> = listed
        .iter()
        .copied()
        .filter(|level| (1..255).contains(level))
        .collect();
    let missing: Vec<u8> = greys
        .iter()
        .copied()
        .filter(|&level| read(level).is_none())
        .collect();
    // One grey alone may be there for another measurement.
    if ramp.len() < FEWEST && greys.len() - missing.len() < 2 {
        return Err(Missing::Absent);
    }
    if let Some(first) = missing.first() {
        return Err(Missing::Unusable(format!(
            "{} of the {} listed levels were not read, from {first} on",
            missing.len(),
            listed.len()
        )));
    }
    let black = seen.luminance(Pattern::BLACK, Place::CENTRE).map(light);
    let (
        Ok(black),
        Some(Estimate {
            value: white,
            bound: None,
        }),
    ) = (black, read(255))
    else {
        return Err(Missing::unusable("the ramp has no black or no white"));
    };
    let Some(limit) = seen.profile.limits.get("gamma") else {
        return Ok(None);
    };
    let mut worst: Option<(f64, String)> = None;
    let mut unresolved = None;
    for &(level, luminance) in ramp.iter().filter(|step| greys.contains(&step.0)) {
        let share = ((luminance.value - black) / (white - black)).max(f64::MIN_POSITIVE);
        let own = libm::log(share) / libm::log(f64::from(level) / 255.0);
        // Less light than the floor is a higher exponent than the floor's.
        let estimate = if luminance.bound.is_some() {
            Estimate::at_least(own)
        } else {
            Estimate::exact(own)
        };
        let excess = (limit.lower().unwrap_or(own) - own).max(own - limit.upper().unwrap_or(own));
        match limit.judge(estimate) {
            CheckVerdict::Fail if worst.as_ref().is_none_or(|(most, _)| excess > *most) => {
                let why = if luminance.value > black {
                    format!("level {level} has a gamma of {:.2}", own.abs())
                } else {
                    GammaError::Crushed(level).to_string()
                };
                worst = Some((excess, why));
            }
            CheckVerdict::Incomplete => unresolved = Some(level),
            _ => {}
        }
    }
    match (worst, unresolved) {
        (None, Some(level)) => Err(Missing::Unusable(format!(
            "level {level} is under the meter's floor"
        ))),
        (worst, _) => Ok(worst.map(|(_, why)| why)),
    }
}

/// A whole ramp that another program measured, in steps of an eighth or less. The listed levels with some left out
/// are no such ramp.
fn is_on_own_steps(seen: &Seen, ramp: &Ramp, listed: &[u8]) -> bool {
    const WIDEST_STEP: u8 = 33;
    let levels: Vec<u8> = [0]
        .into_iter()
        .chain(ramp.iter().map(|step| step.0))
        .collect();
    let shared = levels.iter().filter(|level| listed.contains(level)).count();
    let has_own = match seen.is_accounted() {
        true => 4 * shared < 3 * levels.len(),
        false => 2 * shared < levels.len(),
    };
    shared < listed.len()
        && has_own
        && levels.last() == Some(&255)
        && levels
            .windows(2)
            .all(|pair| pair[1] - pair[0] <= WIDEST_STEP)
}
