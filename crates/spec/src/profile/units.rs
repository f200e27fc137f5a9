//! Limits that state their `unit`, turned into their check's own.

use indexmap::IndexMap;
use toml::Value;

use crate::Datasheet;
use crate::document::{Document, Mistake};

pub(super) const KEY: &str = "unit";
const NUMBERS: [&str; 5] = ["min", "max", "above", "below", "typical"];

/// A foot-lambert, in cd/m².
pub const FOOT_LAMBERT: f64 = 3.426_259;

const PLAIN: [(&str, f64); 5] = [
    ("", 1.0),
    ("ratio", 1.0),
    ("1", 1.0),
    (":1", 1.0),
    ("thousandths", 1e-3),
];

/// By a check's own unit, the others that it may be stated in, each with its size.
#[rustfmt::skip]
const UNITS: &[(&str, &[(&str, f64)])] = &[
    ("", &PLAIN),
    ("Δu'v'", &PLAIN),
    ("ΔE2000", &PLAIN),
    ("%", &[("percent", 1.0), ("ratio", 100.0), ("share", 100.0)]),
    ("cd/m²", &[("cd/m2", 1.0), ("nit", 1.0), ("nits", 1.0), ("fL", FOOT_LAMBERT), ("ftL", FOOT_LAMBERT)]),
    ("ms", &[("s", 1e3), ("us", 1e-3), ("µs", 1e-3)]),
    ("mW", &[("W", 1e3), ("uW", 1e-3), ("µW", 1e-3)]),
    ("V", &[("mV", 1e-3)]),
    ("°", &[("deg", 1.0), ("degrees", 1.0)]),
];

fn factor(id: &str, own: &str, stated: &Value) -> Result<f64, Mistake> {
    let others = UNITS
        .iter()
        .find(|(unit, _)| *unit == own)
        .map_or(&[][..], |(_, others)| others);
    let known: IndexMap<&str, f64> = [(own, 1.0)].iter().chain(others).copied().collect();
    let text = stated.as_str().map(str::trim);
    if let Some((_, factor)) = known
        .iter()
        .find(|(unit, _)| text.is_some_and(|text| text.eq_ignore_ascii_case(unit)))
    {
        return Ok(*factor);
    }
    let cure = match (id, text) {
        ("crosstalk", Some("%")) => "name the limit `crosstalk-percent`".to_owned(),
        (_, Some("%")) if own == "dB" => "name the limit `flicker-fma`".to_owned(),
        _ => format!(
            "use one of: {}",
            Vec::from_iter(known.keys().map(|unit| format!("{unit:?}"))).join(", ")
        ),
    };
    Err(Mistake {
        key: format!("limits.{id}.{KEY}"),
        cause: format!("{id} cannot be stated in {stated}"),
        cure,
    })
}

impl Datasheet {
    /// A unit holds for the numbers in its own file, and in files above that state no other. In a file that gives no
    /// numbers, it holds for those beneath.
    pub(super) fn convert_units(&mut self, document: &Document) -> Result<(), Mistake> {
        let own_units = self.limit_units();
        for (id, limit) in &mut self.profile.limits {
            let Some(own) = own_units.get(id) else {
                continue;
            };
            let mut ends = [
                &mut limit.min,
                &mut limit.max,
                &mut limit.above,
                &mut limit.below,
                &mut limit.typical,
            ];
            let mut left = Vec::from_iter(NUMBERS.into_iter().zip(&mut ends));
            let layers = document.0.iter().rev();
            let tables =
                Vec::from_iter(layers.filter_map(|layer| layer.table.get("limits")?.get(id)));
            let mut unit = None;
            let mut is_stated = true;
            for (depth, keys) in tables.iter().enumerate() {
                unit = unit.or(keys.get(KEY));
                let inherited = tables[depth..].iter().find_map(|keys| keys.get(KEY));
                let size = unit
                    .or(inherited)
                    .map(|unit| factor(id, own, unit))
                    .transpose()?;
                for (name, end) in left.extract_if(.., |(name, _)| keys.get(*name).is_some()) {
                    **end = end.map(|number| number * size.unwrap_or(1.0));
                    // Whoever inherits a unit may not know of it, so that number can still be doubted.
                    is_stated &= unit.is_some() || name == "typical";
                }
                if NUMBERS.iter().any(|name| keys.get(name).is_some()) {
                    unit = None;
                }
            }
            if is_stated && limit.binds() {
                self.addenda.stated.push(id.clone());
            }
        }
        Ok(())
    }
}
