//! Flicker, from the photodiode or from a meter that measures it.

use nitpick_metrology::stats;
use nitpick_metrology::waveform::{self, Flicker};

use super::response_time::trace;
use super::{Measure, Missing, Seen, Value};
use crate::profile::Convention;
use crate::{Capture, Observation};

pub(super) struct Flickering;

impl Measure for Flickering {
    fn name(&self) -> &'static str {
        "flicker"
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
        let steady = |wanted: bool| {
            seen.last(|seen| {
                if let Observation::Steady { lit, capture } = seen {
                    (*lit == wanted).then_some(capture)
                } else {
                    None
                }
            })
        };
        let found = steady(true)
            .and_then(|lit| steady_flicker(lit, steady(false)?).map_err(Missing::Unusable));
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
