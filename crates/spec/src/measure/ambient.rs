//! The room, against the datasheet's conditions.

use super::{Measure, Seen, Value};
use crate::{Limit, Observation};

pub(super) struct Ambient;

impl Measure for Ambient {
    fn name(&self) -> &'static str {
        "ambient"
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
        let conditions = &seen.profile.conditions;
        let climate = seen.last(|observation| {
            if let Observation::Climate(climate) = observation {
                Some(*climate)
            } else {
                None
            }
        });
        let within = |id, unit, found: super::Found<f64>, range: Option<[f64; 2]>| {
            let limit = Limit {
                min: range.map(|r| r[0]),
                max: range.map(|r| r[1]),
                section: conditions.section.clone(),
                ..Limit::default()
            };
            // The room is no fault of the module's.
            let found = found.and_then(|value| match range {
                Some([low, high]) if !(low..=high).contains(&value) => {
                    Err(super::Missing::Unusable(format!(
                        "{value} {unit} is outside the datasheet's conditions"
                    )))
                }
                _ => Ok(value),
            });
            Value::exact(id, unit, found).limited(limit)
        };
        vec![
            within(
                "ambient-temperature",
                "°C",
                climate.clone().map(|c| c.celsius),
                conditions.temperature_c,
            ),
            within(
                "ambient-humidity",
                "%RH",
                climate.map(|c| c.humidity_percent),
                conditions.humidity_percent,
            ),
        ]
    }
}
