//! Flicker, from the photodiode or from a meter that measures it.

use nitpick_metrology::waveform::{self, Flicker, Trace};
use nitpick_metrology::{Estimate, stats};

use super::response_time::trace;
use super::{Found, Measure, Missing, Seen, Value};
use crate::profile::Convention;
use crate::{Capture, Datasheet, Observation, Picture, Place, Purpose};

/// A mean of fewer of the scope's codes than this is too coarse.
const LEAST_CODES: f64 = 8.0;

pub(super) struct Flickering;

impl Measure for Flickering {
    fn name(&self) -> &'static str {
        "flicker"
    }

    fn basis(&self, sheet: &Datasheet, _: &str) -> Vec<(Picture, Place)> {
        vec![(sheet.profile.method.flicker_pattern.into(), Place::CENTRE)]
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
        let found = analyse(seen);
        let field = |of: &dyn Fn(&Flicker) -> Option<f64>| {
            let (flicker, whole) = found.clone()?;
            let value = of(&flicker).ok_or(Missing::unusable(
                "the capture is too short, or holds no line",
            ))?;
            Ok(Estimate {
                value,
                bound: whole.and_then(|whole| whole.bound),
            })
        };
        let method = &seen.profile.method;
        let by_meter = seen
            .reading(method.flicker_pattern, Place::CENTRE, Purpose::Flicker)
            .and_then(|reading| {
                reading
                    .fma_percent
                    .map(Estimate::exact)
                    .ok_or(Missing::Absent)
            });
        let jeita = field(&|found| found.jeita_db);
        let vesa = field(&Flicker::vesa_db);
        let chosen = if method.flicker == Convention::Jeita {
            &jeita
        } else {
            &vesa
        };
        let mut judged = Value::new("flicker", "dB", chosen.clone()).extra();
        judged.remark = Some(format!(
            "{} convention",
            method.flicker.name().to_uppercase()
        ));
        let (fma, source) = match field(&|found| Some(found.fma_percent)) {
            Err(_) if by_meter.is_ok() => (by_meter.clone(), "by the meter"),
            by_scope => (by_scope, "by the scope"),
        };
        let mut fma = Value::new("flicker-fma", "%", fma);
        fma.remark = seen.is_revised().then(|| source.to_owned());
        let mut values = vec![
            judged,
            Value::new("flicker-jeita", "dB", jeita).extra(),
            Value::new("flicker-vesa", "dB", vesa).extra(),
            fma,
            Value::new("flicker-fma-meter", "%", by_meter).extra(),
            Value::new(
                "flicker-frequency",
                "Hz",
                field(&|found| found.frequency_hz),
            )
            .extra(),
        ];
        if seen.is_revised() {
            let visible =
                found.and_then(|(_, whole)| Ok(whole.ok_or(Missing::Absent)?.visible_fma_percent));
            values.push(Value::exact("flicker-fma-visible", "%", visible).extra());
        }
        values
    }
}

fn analyse(seen: &Seen) -> Found<(Flicker, Option<waveform::Modulation>)> {
    let steady = |wanted: bool| {
        seen.last(|observation| match observation {
            Observation::Steady { lit, capture } if *lit == wanted => Some(capture),
            _ => None,
        })
    };
    let light = light(steady(true)?, steady(false)?).map_err(Missing::Unusable)?;
    let modulation = match seen.is_accounted() {
        true => waveform::modulation,
        false => waveform::modulation_with_drift,
    };
    let found = if seen.is_revised() {
        modulation(&light).map(|whole| (whole.flicker, Some(whole)))
    } else {
        waveform::flicker(&light).map(|lines| (lines, None))
    };
    found.map_err(|error| Missing::Unusable(error.to_string()))
}

fn light(lit: &Capture, dark: &Capture) -> Result<Trace, String> {
    let mut light = trace(lit).map_err(|_| "the scope clipped the signal")?;
    let offset = stats::mean(&dark.trace().samples);
    for sample in &mut light.samples {
        *sample -= offset;
    }
    if stats::mean(&light.samples) < LEAST_CODES * lit.volts_per_code {
        return Err("the photodiode's signal is too weak to show flicker".to_owned());
    }
    Ok(light)
}

/// The flicker of a lit capture, with the offset that a capture of black shows taken out.
pub fn steady_flicker(lit: &Capture, dark: &Capture) -> Result<Flicker, String> {
    waveform::flicker(&light(lit, dark)?).map_err(|error| error.to_string())
}
