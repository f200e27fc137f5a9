//! What the photodiode saw.

use nitpick_metrology::stats;
use nitpick_metrology::waveform::{self, Flicker, Trace, response};

use super::{Found, Missing, Seen, Value};
use crate::profile::Convention;
use crate::{Capture, Observation};

fn trace(capture: &Capture) -> Found<Trace> {
    if capture.is_clipped() {
        return Err(Missing::unusable(
            "the scope clipped the signal: raise scope.white_v in the station file",
        ));
    }
    Ok(capture.trace())
}

pub(super) fn response_time(seen: &Seen) -> Vec<Value> {
    let [rise, fall] = [true, false].map(|wanted| {
        let capture = seen.last(|observation| match observation {
            Observation::Edge { rising, capture } if *rising == wanted => Some(capture),
            _ => None,
        })?;
        let found =
            response(&trace(capture)?).map_err(|error| Missing::Unusable(error.to_string()))?;
        found.time_ms(wanted).ok_or(Missing::unusable(
            "the light changed in the wrong direction",
        ))
    });
    let total = rise.clone().and_then(|rise| {
        rise.plus(fall.clone()?).ok_or(Missing::unusable(
            "one edge is too fast and the other too slow for the capture",
        ))
    });
    vec![
        Value::new("response-time", "ms", total),
        Value::new("rise-time", "ms", rise).extra(),
        Value::new("fall-time", "ms", fall).extra(),
    ]
}

pub(super) fn flicker(seen: &Seen) -> Vec<Value> {
    let steady = |wanted: bool| {
        seen.last(|seen| {
            if let Observation::Steady { lit, capture } = seen {
                (*lit == wanted).then_some(capture)
            } else {
                None
            }
        })
    };
    let found =
        steady(true).and_then(|lit| steady_flicker(lit, steady(false)?).map_err(Missing::Unusable));
    let convention = seen.profile.method.flicker;
    let field = |of: &dyn Fn(&Flicker) -> Option<f64>| {
        found.clone().and_then(|found| {
            of(&found).ok_or(Missing::unusable(
                "the capture is too short, or holds no line",
            ))
        })
    };
    let by_meter = seen
        .reading(
            seen.profile.method.flicker_pattern,
            crate::Place::CENTRE,
            crate::Purpose::Flicker,
        )
        .and_then(|reading| reading.fma_percent.ok_or(Missing::Absent));
    let judged = field(&|found| {
        if convention == Convention::Jeita {
            found.jeita_db
        } else {
            found.vesa_db()
        }
    });
    vec![
        Value {
            remark: Some(format!("{} convention", convention.name().to_uppercase())),
            ..Value::exact("flicker", "dB", judged).extra()
        },
        Value::exact("flicker-jeita", "dB", field(&|found| found.jeita_db)).extra(),
        Value::exact("flicker-vesa", "dB", field(&Flicker::vesa_db)).extra(),
        Value::exact(
            "flicker-fma",
            "%",
            field(&|found| Some(found.fma_percent))
                .or_else(|missing| by_meter.clone().map_err(|_| missing)),
        ),
        Value::exact("flicker-fma-meter", "%", by_meter).extra(),
        Value::exact(
            "flicker-frequency",
            "Hz",
            field(&|found| found.frequency_hz),
        )
        .extra(),
    ]
}

/// The flicker of a lit capture, with the offset that a capture of black shows taken out.
pub fn steady_flicker(lit: &Capture, dark: &Capture) -> Result<Flicker, String> {
    let (mut light, offset) = (
        trace(lit).map_err(|_| "the scope clipped the signal")?,
        stats::mean(&dark.trace().samples),
    );
    light
        .samples
        .iter_mut()
        .for_each(|sample| *sample -= offset);
    if stats::mean(&light.samples) < 8.0 * lit.volts_per_code {
        return Err("the photodiode's signal is too weak to show flicker".to_owned());
    }
    waveform::flicker(&light).map_err(|error| error.to_string())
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

pub(super) fn vcom(seen: &Seen) -> Vec<Value> {
    let Some(rail) = seen
        .profile
        .method
        .vcom_rail
        .as_ref()
        .and_then(|name| seen.profile.rails.get(name))
    else {
        return Vec::new();
    };
    let tried = seen.observations.iter().filter_map(|seen| {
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
