//! Each rail's voltage and current, on white.

use nitpick_metrology::Estimate;

use super::{Gauge, Measure, Seen, Value};
use crate::profile::Rail;
use crate::{CheckVerdict, Limit, Observation, Output, RailAccuracy};

/// A constant current that reads under this share of its setting is short of it.
const FULL_CURRENT: f64 = 0.995;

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
            let range = Limit {
                min: rail.min_v,
                max: rail.max_v,
                ..cited.clone()
            };
            let most = Limit {
                max: rail.max_ma,
                typical: rail.typical_ma.or(rail.constant_ma),
                ..cited
            };
            let signed = output
                .clone()
                .map(|output| output.volts.copysign(rail.volts));
            let mut voltage = Value::exact(format!("{id}-voltage"), "V", signed);
            let mut current = Value::new(
                format!("{id}-current"),
                "mA",
                output.clone().map(|o| o.amps.scaled(1e3)),
            );
            if let (Ok(output), Some(accuracy)) = (output, seen.rail_accuracy(rail_name)) {
                voltage.gauge = Gauge::Within(accuracy.volts.margin(output.volts));
                current.gauge = Gauge::Interval {
                    margin: 1e3 * accuracy.amps.margin(output.amps.value),
                    supplies: accuracy.supply.clone(),
                };
                match rail.constant_ma {
                    Some(set_ma) => note_ceiling(&mut voltage, rail, set_ma, &output, accuracy),
                    None => {
                        voltage.ruling = excuse(&range, output.volts.copysign(rail.volts), accuracy)
                    }
                }
            }
            values.extend([voltage.limited(range), current.limited(most)]);
        }
        values
    }
}

/// The station sets this voltage, so a reading outside its range is never the module's failure.
fn excuse(range: &Limit, volts: f64, accuracy: &RailAccuracy) -> Option<(CheckVerdict, String)> {
    let supply = &accuracy.supply;
    if range.is_cleared(volts, 0.0) {
        None
    } else if range.is_cleared(volts, -accuracy.volts.margin(volts)) {
        Some((
            CheckVerdict::Pass,
            format!("in range to the accuracy of {supply}"),
        ))
    } else {
        Some((
            CheckVerdict::Incomplete,
            format!(
                "{supply} sets this voltage, and reads it out of range; check its calibration and its leads"
            ),
        ))
    }
}

/// A supply at its ceiling no longer drives the current, so its reading says only that the load needs more.
fn note_ceiling(
    voltage: &mut Value,
    rail: &Rail,
    set_ma: f64,
    output: &Output,
    accuracy: &RailAccuracy,
) {
    let ceiling = rail.volts.abs();
    let milliamps = output.amps.value * 1e3;
    if output.volts < ceiling - accuracy.volts.margin(ceiling) || milliamps >= set_ma * FULL_CURRENT
    {
        return;
    }
    let why =
        format!("at its ceiling of {ceiling} V it takes {milliamps:.0} mA in place of {set_ma} mA");
    voltage.found = Ok(if rail.volts > 0.0 {
        Estimate::at_least(ceiling)
    } else {
        Estimate::at_most(-ceiling)
    });
    let is_surely_short = milliamps + 1e3 * accuracy.amps.margin(output.amps.value) < set_ma;
    if is_surely_short && ceiling >= rail.range_v().1 {
        voltage.breach = Some(why);
    } else {
        voltage.ruling = Some((CheckVerdict::Incomplete, why));
    }
}
