//! The colour of white.

use nitpick_metrology::colour::Xy;

use super::{Found, Gauge, Measure, Missing, Seen, Value};
use crate::{Datasheet, Pattern, Place};

pub(super) struct Chromaticity;

impl Measure for Chromaticity {
    fn name(&self) -> &'static str {
        "chromaticity"
    }

    fn readings(&self, _: &Datasheet) -> Vec<(Pattern, Place)> {
        vec![(Pattern::WHITE, Place::CENTRE)]
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
        let xy = seen.xy(Pattern::WHITE, Place::CENTRE);
        let uv = xy.clone().map(Xy::uv);
        let temperature = xy.clone().and_then(|xy| {
            xy.temperature().ok_or(Missing::Failed(
                "too far from the Planckian locus".to_owned(),
            ))
        });
        let derived = [
            Value::exact("white-u", "", uv.clone().map(|uv| uv.u)),
            Value::exact("white-v", "", uv.map(|uv| uv.v)),
            Value::exact("cct", "K", temperature.clone().map(|t| t.kelvin)),
            Value::exact("duv", "", temperature.map(|t| t.duv)),
        ];
        coordinates(Pattern::WHITE, &xy)
            .into_iter()
            .chain(derived.map(Value::extra))
            .collect()
    }
}

pub(super) fn coordinates(pattern: Pattern, xy: &Found<Xy>) -> [Value; 2] {
    [
        Value::exact(format!("{pattern}-x"), "", xy.clone().map(|xy| xy.x)),
        Value::exact(format!("{pattern}-y"), "", xy.clone().map(|xy| xy.y)),
    ]
    .map(|value| value.gauged(Gauge::Chromaticity))
}
