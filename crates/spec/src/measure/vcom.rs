//! The VCOM voltage at which flicker is least.

use nitpick_metrology::stats;

use super::{Measure, Missing, Seen, Value};
use crate::Observation;

pub(super) struct Vcom;

impl Measure for Vcom {
    fn name(&self) -> &'static str {
        "vcom"
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
        let Some(rail) = seen
            .profile
            .method
            .vcom_rail
            .as_ref()
            .and_then(|name| seen.profile.rails.get(name))
        else {
            return Vec::new();
        };
        let tried = seen.observed.observations.iter().filter_map(|seen| {
            if let Observation::Vcom { volts, fma_percent } = seen {
                Some((*volts, *fma_percent))
            } else {
                None
            }
        });
        let tried: Vec<(f64, f64)> = tried.collect();
        let last = tried.last_chunk::<4>().ok_or(Missing::Absent);
        let best = last.clone().and_then(|&[low, middle, high, _]| {
            match stats::range(&[low.1, middle.1, high.1]) {
                (least, most) if most < 1.2 * least => Err(Missing::unusable(
                    "flicker does not follow VCOM; check method.flicker_pattern",
                )),
                _ => Ok(least_flicker([low, middle, high])),
            }
        });
        let range = crate::Limit {
            min: rail.min_v,
            max: rail.max_v,
            section: rail.section.clone(),
            ..crate::Limit::default()
        };
        vec![
            Value::exact("vcom-best", "V", best).limited(range),
            Value::exact("vcom-flicker", "%", last.map(|last| last[3].1)).extra(),
        ]
    }
}

/// Where a V through three readings of flicker, taken at rising voltages, has its point. It may lie outside them.
pub fn least_flicker([low, middle, high]: [(f64, f64); 3]) -> f64 {
    let (falling, rising) = (
        (low.1 - middle.1) / (middle.0 - low.0),
        (high.1 - middle.1) / (high.0 - middle.0),
    );
    let (slope, end) = if falling > rising {
        (-falling, high)
    } else {
        (rising, low)
    };
    match falling + rising {
        // All on one arm of the V, which is followed down to no flicker.
        bend if bend.abs() < 0.03 * slope.abs() => end.0 - end.1 / slope,
        _ => (low.0 + high.0) / 2.0 + (low.1 - high.1) / (2.0 * slope.abs()),
    }
}
