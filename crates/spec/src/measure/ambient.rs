//! The room, against the datasheet's conditions.

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Deserialize;

use super::{Found, Measure, Missing, Seen, Value};
use crate::document::{Mistake, require};
use crate::{Datasheet, Limit, Observation};

const NAME: &str = "ambient";

/// The room that a datasheet names for cosmetic inspection alone. Outside it a record has a warning.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Keys {
    /// The lowest and the highest temperature.
    inspection_c: Option<[f64; 2]>,
    /// The lowest and the highest relative humidity.
    inspection_percent: Option<[f64; 2]>,
}

pub(super) struct Ambient;

impl Measure for Ambient {
    fn name(&self) -> &'static str {
        NAME
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
        let conditions = &seen.profile.conditions;
        let keys: Keys = seen.sheet.method(NAME).unwrap_or_default();
        let climate = seen.last(|observation| match observation {
            Observation::Climate(climate) => Some(*climate),
            _ => None,
        });
        let within = |id: &str,
                      unit,
                      found: Found<f64>,
                      range: Option<[f64; 2]>,
                      advised: Option<[f64; 2]>| {
            let limit = Limit {
                min: range.map(|[low, _]| low),
                max: range.map(|[_, high]| high),
                section: conditions.section.clone(),
                ..Limit::default()
            };
            let mut value = Value::exact(id, unit, found.clone()).limited(limit);
            let Ok(read) = found else { return value };
            let is_outside = |[low, high]: &[f64; 2]| !(low..=high).contains(&&read);
            if range.filter(is_outside).is_some() {
                // The room is no fault of the module's.
                value.found = Err(Missing::Unusable(format!(
                    "{read} {unit} is outside the datasheet's conditions"
                )));
            } else if let Some([low, high]) = advised.filter(is_outside) {
                value.warning = Some(format!(
                    "{id}: {read} {unit} is outside the {low} to {high} that the datasheet names for cosmetic inspection"
                ));
            }
            value
        };
        let celsius = climate.clone().map(|climate| climate.celsius);
        let humidity = climate.map(|climate| climate.humidity_percent);
        vec![
            within(
                "ambient-temperature",
                "°C",
                celsius,
                conditions.temperature_c,
                keys.inspection_c,
            ),
            within(
                "ambient-humidity",
                "%RH",
                humidity,
                conditions.humidity_percent,
                keys.inspection_percent,
            ),
        ]
    }

    fn validate(&self, sheet: &Datasheet) -> Result<(), Mistake> {
        let keys: Keys = sheet.method(NAME)?;
        let mut ranges = [keys.inspection_c, keys.inspection_percent]
            .into_iter()
            .flatten();
        require(
            ranges.all(|[low, high]| low <= high),
            "method.ambient",
            "the ends are swapped",
            "write the lowest first",
        )
    }

    fn schema(&self, generator: &mut SchemaGenerator) -> Option<Schema> {
        Some(generator.subschema_for::<Keys>())
    }
}
