//! The primaries, and the triangle that they span.

use nitpick_metrology::gamut::{Diagram, Gamut, REFERENCES};

use super::chromaticity::coordinates;
use super::{Measure, Seen, Value, all, each_at};
use crate::{Datasheet, Pattern, Picture, Place};

pub(super) struct Primaries;

impl Measure for Primaries {
    fn name(&self) -> &'static str {
        "gamut"
    }

    fn readings(&self, _: &Datasheet) -> Vec<(Pattern, Place)> {
        each_at(&Pattern::PRIMARIES, &[Place::CENTRE])
    }

    fn basis(&self, _: &Datasheet, id: &str) -> Vec<(Picture, Place)> {
        let own = Pattern::PRIMARIES
            .into_iter()
            .find(|primary| id.starts_with(&primary.to_string()));
        let patterns = own.map_or(Pattern::PRIMARIES.to_vec(), |own| vec![own]);
        patterns
            .into_iter()
            .map(|pattern| (pattern.into(), Place::CENTRE))
            .collect()
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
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
                        || seen.observed.observations.is_empty()
                        || seen.profile.limits.contains_key(&value.id)
                };
                values.extend(pair.into_iter().filter(is_wanted));
            }
        }
        values
    }
}
