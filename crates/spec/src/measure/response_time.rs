//! How long the light takes to rise and to fall, from the photodiode's captures.

use nitpick_metrology::waveform::{
    Response, Trace, WaveformError, response, response_of_any_passage,
};

use super::{Found, Measure, Missing, Seen, Value};
use crate::{Capture, Datasheet, Observation, Pattern, Picture, Place};

pub(super) struct ResponseTime;

impl Measure for ResponseTime {
    fn name(&self) -> &'static str {
        "response-time"
    }

    fn basis(&self, _: &Datasheet, _: &str) -> Vec<(Picture, Place)> {
        [Pattern::BLACK, Pattern::WHITE]
            .map(|pattern| (pattern.into(), Place::CENTRE))
            .to_vec()
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
        let [rise, fall] = [true, false].map(|wanted| {
            let capture = seen.last(|observation| match observation {
                Observation::Edge { rising, capture } if *rising == wanted => Some(capture),
                _ => None,
            })?;
            let found = edges(seen, &trace(capture)?)
                .map_err(|error| Missing::Unusable(error.to_string()))?;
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
}

pub(super) fn edges(seen: &Seen, trace: &Trace) -> Result<Response, WaveformError> {
    match seen.is_accounted() {
        true => response(trace),
        false => response_of_any_passage(trace),
    }
}

pub(super) fn trace(capture: &Capture) -> Found<Trace> {
    if capture.is_clipped() {
        return Err(Missing::unusable(
            "the scope clipped the signal: raise scope.white_v in the station file",
        ));
    }
    Ok(capture.trace())
}
