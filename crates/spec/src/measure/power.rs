//! The power of all rails together, in each display mode.

use nitpick_metrology::Estimate;

use super::{Measure, Seen, Value};
use crate::Observation;

pub(super) struct Power;

impl Measure for Power {
    fn name(&self) -> &'static str {
        "power"
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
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
}
