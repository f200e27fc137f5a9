//! Each rail's voltage and current, on white.

use super::{Measure, Seen, Value};
use crate::{Limit, Observation};

pub(super) struct Rails;

impl Measure for Rails {
    fn name(&self) -> &'static str {
        "rails"
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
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
}
