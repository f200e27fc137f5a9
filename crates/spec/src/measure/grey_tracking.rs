//! How far the greys' colour strays from white's.

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Deserialize;

use super::{Found, Measure, Seen, Value, all, each_at};
use crate::document::{Mistake, require};
use crate::{Datasheet, Pattern, Place};

const NAME: &str = "grey-tracking";

/// How grey tracking is measured.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Keys {
    /// The greys that are held against white.
    levels: Vec<u8>,
}

impl Default for Keys {
    fn default() -> Self {
        Self {
            levels: vec![64, 96, 128, 160, 192, 224],
        }
    }
}

fn greys(sheet: &Datasheet) -> Vec<Pattern> {
    let keys: Keys = sheet.method(NAME).unwrap_or_default();
    keys.levels.into_iter().map(Pattern::gray).collect()
}

fn largest_shift(seen: &Seen) -> Found<f64> {
    let greys = all(
        greys(seen.sheet)
            .into_iter()
            .map(|grey| seen.xy(grey, Place::CENTRE)),
        "greys",
    )?;
    let white = seen.xy(Pattern::WHITE, Place::CENTRE)?.uv();
    Ok(greys
        .iter()
        .map(|grey| grey.uv().distance(white))
        .fold(0.0, f64::max))
}

pub(super) struct GreyTracking;

impl Measure for GreyTracking {
    fn name(&self) -> &'static str {
        NAME
    }

    fn readings(&self, sheet: &Datasheet) -> Vec<(Pattern, Place)> {
        each_at(
            &[vec![Pattern::WHITE], greys(sheet)].concat(),
            &[Place::CENTRE],
        )
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
        vec![Value::exact(NAME, "Δu'v'", largest_shift(seen))]
    }

    fn validate(&self, sheet: &Datasheet) -> Result<(), Mistake> {
        let keys: Keys = sheet.method(NAME)?;
        let are_greys =
            !keys.levels.is_empty() && keys.levels.iter().all(|level| (1..255).contains(level));
        require(
            are_greys,
            "method.grey-tracking.levels",
            "not a list of greys",
            "list levels from 1 to 254",
        )
    }

    fn schema(&self, generator: &mut SchemaGenerator) -> Option<Schema> {
        Some(generator.subschema_for::<Keys>())
    }
}
