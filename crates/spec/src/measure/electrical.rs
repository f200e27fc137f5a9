//! Rails, power, and the room.

use nitpick_metrology::Estimate;

use super::{Seen, Value};
use crate::{Limit, Observation};

pub(super) fn rails(seen: &Seen) -> Vec<Value> {
    let mut values = Vec::new();
    for (rail_name, rail) in &seen.profile.rails {
        let output = seen.last(|observation| match observation {
            Observation::Rail { name, output } if name == rail_name => Some(*output),
            _ => None,
        });
        let id = rail_name.to_lowercase().replace('_', "-");
        let cited = Limit {
            section: rail.section.clone(),
            ..Limit::default()
        };
        let volts = Limit {
            min: rail.min_v,
            max: rail.max_v,
            ..cited.clone()
        };
        let current = Limit {
            max: rail.max_ma,
            typical: rail.typical_ma.or(rail.constant_ma),
            ..cited
        };
        let signed = output
            .clone()
            .map(|output| output.volts.copysign(rail.volts));
        values.push(Value::exact(format!("{id}-voltage"), "V", signed).limited(volts));
        values.push(
            Value::new(
                format!("{id}-current"),
                "mA",
                output.map(|o| o.amps.scaled(1e3)),
            )
            .limited(current),
        );
    }
    values
}

pub(super) fn ambient(seen: &Seen) -> Vec<Value> {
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
            Some([low, high]) if !(low..=high).contains(&value) => Err(super::Missing::Unusable(
                format!("{value} {unit} is outside the datasheet's conditions"),
            )),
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

pub(super) fn power(seen: &Seen) -> Vec<Value> {
    let draw = |wanted: &String, rail: &String| {
        seen.last(|observation| match observation {
            Observation::Draw { mode, name, output } if mode == wanted && name == rail => {
                Some(output.amps.scaled(1e3 * output.volts))
            }
            _ => None,
        })
    };
    let total = |mode: &String| {
        let rails = super::all(
            seen.profile.rails.keys().map(|rail| draw(mode, rail)),
            "rails",
        )?;
        Estimate::mean(&rails)
            .map(|mean| mean.scaled(rails.len() as f64))
            .ok_or(super::Missing::Absent)
    };
    seen.profile
        .modes
        .keys()
        .map(|mode| Value::new(format!("power-{mode}"), "mW", total(mode)))
        .collect()
}
