//! The white point, the primaries and the gamut.

use nitpick_metrology::colour::Xy;
use nitpick_metrology::gamut::{Diagram, Gamut, REFERENCES};

use super::{Found, Missing, Seen, Value, all};
use crate::{Pattern, Place};

fn coordinates(pattern: Pattern, xy: &Found<Xy>) -> [Value; 2] {
    [
        Value::exact(format!("{pattern}-x"), "", xy.clone().map(|xy| xy.x)),
        Value::exact(format!("{pattern}-y"), "", xy.clone().map(|xy| xy.y)),
    ]
}

pub(super) fn white(seen: &Seen) -> Vec<Value> {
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

pub(super) fn primaries(seen: &Seen) -> Vec<Value> {
    let corners = Pattern::PRIMARIES.map(|pattern| seen.xy(pattern, Place::CENTRE));
    let mut values: Vec<Value> = Pattern::PRIMARIES
        .into_iter()
        .zip(&corners)
        .flat_map(|(p, xy)| coordinates(p, xy))
        .collect();
    let gamut = all(corners, "primaries").map(|xy| Gamut([xy[0], xy[1], xy[2]]));
    for (name, reference) in REFERENCES {
        for (diagram, suffix) in [(Diagram::Xy, ""), (Diagram::Uv, "-uv")] {
            let area = gamut
                .clone()
                .map(|gamut| gamut.area_percent(reference, diagram));
            let coverage = gamut
                .clone()
                .map(|gamut| gamut.coverage_percent(reference, diagram));
            let area = match (name, diagram) {
                ("ntsc", Diagram::Xy) => Value::exact("gamut", "%", area),
                _ => Value::exact(format!("gamut-{name}{suffix}"), "%", area).extra(),
            };
            let pair = [
                area,
                Value::exact(format!("coverage-{name}{suffix}"), "%", coverage).extra(),
            ];
            // Figures in u'v' appear only for a profile that asks for them.
            let is_wanted = |value: &Value| {
                diagram == Diagram::Xy
                    || seen.observations.is_empty()
                    || seen.profile.limits.contains_key(&value.id)
            };
            values.extend(pair.into_iter().filter(is_wanted));
        }
    }
    values
}
