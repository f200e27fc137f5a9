//! How far the greys' colour strays from white's.

use nitpick_metrology::colour::{Xy, Xyz};
use nitpick_metrology::difference::Lab;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Deserialize;

use super::{Found, Measure, Missing, Seen, Value, all, each_at};
use crate::document::{Mistake, require, within};
use crate::{Datasheet, Gap, Listing, Pattern, Place};

const NAME: &str = "grey-tracking";
const D65: Xy = Xy::new(0.3127, 0.3290);

/// What ΔE2000 holds each grey against.
#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Target {
    /// White's colour, at the grey's own luminance.
    Colour,
    /// White's colour, at the luminance that `gamma` gives the level.
    White,
    /// D65, at that luminance.
    D65,
}

/// How grey tracking is measured.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Keys {
    /// The greys that are held against white.
    levels: Vec<u8>,
    /// `colour`, `white` or `d65`.
    target: Target,
    /// The exponent of the target's ramp.
    gamma: f64,
}

impl Default for Keys {
    fn default() -> Self {
        Self {
            levels: vec![64, 96, 128, 160, 192, 224],
            target: Target::Colour,
            gamma: 2.2,
        }
    }
}

/// A level, its colour and its luminance.
#[derive(Clone, Copy)]
struct Grey {
    level: u8,
    xy: Xy,
    luminance: Option<f64>,
}

fn grey(seen: &Seen, level: u8) -> Found<Grey> {
    let pattern = Pattern::gray(level);
    let luminance = seen
        .luminance(pattern, Place::CENTRE)
        .ok()
        .map(|luminance| luminance.value);
    Ok(Grey {
        level,
        xy: seen.xy(pattern, Place::CENTRE)?,
        luminance,
    })
}

/// White, and then the greys.
fn greys(seen: &Seen, levels: &[u8]) -> Found<Vec<Grey>> {
    if levels.is_empty() {
        return Err(Missing::out_of_range());
    }
    let greys = all(levels.iter().map(|&level| grey(seen, level)), "greys")?;
    Ok([vec![grey(seen, 255)?], greys].concat())
}

fn delta_e(seen: &Seen, keys: &Keys, white: Grey, grey: Grey) -> Found<f64> {
    let (top, own) = white.luminance.zip(grey.luminance).ok_or(Missing::Absent)?;
    let wanted = if keys.target == Target::Colour {
        own
    } else {
        let black = seen.luminance(Pattern::BLACK, Place::CENTRE)?.value;
        black + (top - black) * libm::pow(f64::from(grey.level) / 255.0, keys.gamma)
    };
    let colour = if keys.target == Target::D65 {
        D65
    } else {
        white.xy
    };
    let lab = |xyz: Xyz| Lab::new(xyz, colour.with_luminance(top));
    Ok(lab(grey.xy.with_luminance(own)).delta_e2000(lab(colour.with_luminance(wanted))))
}

pub(super) struct GreyTracking;

impl Measure for GreyTracking {
    fn name(&self) -> &'static str {
        NAME
    }

    fn readings(&self, sheet: &Datasheet) -> Vec<(Pattern, Place)> {
        let keys: Keys = sheet.method(NAME).unwrap_or_default();
        let mut patterns = vec![Pattern::WHITE];
        patterns.extend(keys.levels.into_iter().map(Pattern::gray));
        patterns.extend((keys.target != Target::Colour).then_some(Pattern::BLACK));
        each_at(&patterns, &[Place::CENTRE])
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
        let keys: Keys = seen.sheet.method(NAME).unwrap_or_default();
        let is_too_dark = |&level: &u8| {
            seen.is_strict()
                && seen
                    .luminance(Pattern::gray(level), Place::CENTRE)
                    .is_ok_and(|luminance| {
                        luminance.bound == Some(nitpick_metrology::Bound::AtMost)
                    })
        };
        let (dark, levels): (Vec<u8>, Vec<u8>) = keys.levels.iter().copied().partition(is_too_dark);
        let found = greys(seen, &levels);
        let largest = |of: &dyn Fn(Grey, Grey) -> Found<f64>| {
            let greys = found.clone()?;
            greys.iter().try_fold(0.0, |most: f64, &grey| {
                Ok(most.max(of(greys[0], grey)?.abs()))
            })
        };
        let shift = |from: Grey, grey: Grey| grey.xy.uv().distance(from.xy.uv());
        let mut first = Value::exact(
            NAME,
            "Δu'v'",
            largest(&|white, grey| Ok(shift(white, grey))),
        );
        if !seen.is_strict() {
            return vec![first];
        }
        let temperature = |grey: Grey| {
            grey.xy.temperature().ok_or(Missing::Failed(format!(
                "level {} is too far from the Planckian locus",
                grey.level
            )))
        };
        let greys = found.as_deref().unwrap_or_default();
        let mut listing = Listing::new(["level", "cd/m²", "Δu'v'", "CCT (K)", "Duv", "ΔE2000"]);
        for &grey in greys {
            let (kelvin, duv) = temperature(grey)
                .ok()
                .map(|own| (own.kelvin, own.duv))
                .unzip();
            listing.rows.push(vec![
                Some(grey.level.into()),
                grey.luminance,
                Some(shift(greys[0], grey)),
                kelvin,
                duv,
                delta_e(seen, &keys, greys[0], grey).ok(),
            ]);
        }
        first.listing = found.is_ok().then_some(listing);
        first.gap = (!dark.is_empty()).then(|| Gap {
            id: "grey-tracking-shadows".to_owned(),
            reason: format!("levels {dark:?} are under the meter's floor"),
        });
        let spread = largest(&|_, grey| {
            Ok(greys
                .iter()
                .map(|&other| shift(other, grey))
                .fold(0.0, f64::max))
        });
        vec![
            first,
            Value::exact("grey-tracking-spread", "Δu'v'", spread).extra(),
            Value::exact(
                "grey-tracking-cct",
                "K",
                largest(&|white, grey| Ok(temperature(grey)?.kelvin - temperature(white)?.kelvin)),
            )
            .extra(),
            Value::exact(
                "grey-tracking-duv",
                "",
                largest(&|_, grey| Ok(temperature(grey)?.duv)),
            )
            .extra(),
            Value::exact(
                "grey-tracking-de",
                "ΔE2000",
                largest(&|white, grey| delta_e(seen, &keys, white, grey)),
            )
            .extra(),
        ]
    }

    fn validate(&self, sheet: &Datasheet) -> Result<(), Mistake> {
        let keys: Keys = sheet.method(NAME)?;
        let are_greys = !keys.levels.is_empty() && !keys.levels.contains(&255);
        require(
            are_greys,
            "method.grey-tracking.levels",
            "not a list of greys",
            "list levels from 0 to 254",
        )?;
        within("method.grey-tracking.gamma", keys.gamma, 1.0, 4.0)
    }

    fn schema(&self, generator: &mut SchemaGenerator) -> Option<Schema> {
        Some(generator.subschema_for::<Keys>())
    }
}
