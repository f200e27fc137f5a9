//! The power of all rails together, in each display mode.

use indexmap::IndexSet;
use nitpick_metrology::Estimate;

use super::{Found, Gauge, Measure, Missing, Seen, Value, all};
use crate::{Observation, Output};

pub(super) struct Power;

impl Measure for Power {
    fn name(&self) -> &'static str {
        "power"
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
        let mut values = Vec::new();
        for mode in seen.profile.modes.keys() {
            let outputs = outputs(seen, mode);
            let gauge = outputs
                .as_ref()
                .ok()
                .and_then(|outputs| gauge(seen, outputs));
            let total = outputs.and_then(|outputs| milliwatts(&outputs));
            values.push(
                Value::new(format!("power-{mode}"), "mW", total).gauged(gauge.unwrap_or_default()),
            );
        }
        values
    }
}

/// In the order of the profile's rails.
fn outputs(seen: &Seen, wanted: &str) -> Found<Vec<Output>> {
    let draw = |rail: &String| {
        seen.last(|observation| match observation {
            Observation::Draw { mode, name, output } if mode == wanted && name == rail => {
                Some(*output)
            }
            _ => None,
        })
    };
    all(seen.profile.rails.keys().map(draw), "rails")
}

fn milliwatts(outputs: &[Output]) -> Found<Estimate> {
    let rails: Vec<Estimate> = outputs
        .iter()
        .map(|output| output.amps.scaled(1e3 * output.volts))
        .collect();
    Estimate::mean(&rails)
        .map(|mean| mean.scaled(rails.len() as f64))
        .ok_or(Missing::Absent)
}

/// Every meter of every rail may be wrong the same way.
fn gauge(seen: &Seen, outputs: &[Output]) -> Option<Gauge> {
    let mut margin = 0.0;
    let mut supplies = IndexSet::new();
    for (rail, output) in seen.profile.rails.keys().zip(outputs) {
        let accuracy = seen.rail_accuracy(rail)?;
        let (volts, amps) = (output.volts, output.amps.value);
        let most = (volts + accuracy.volts.margin(volts)) * (amps + accuracy.amps.margin(amps));
        margin += 1e3 * (most - volts * amps);
        supplies.insert(accuracy.supply.as_str());
    }
    Some(Gauge::Interval {
        margin,
        supplies: Vec::from_iter(supplies).join(" and "),
    })
}
