//! How a rail's numbers bound each other.

use super::{Rail, RailKeys};
use crate::Datasheet;
use crate::document::{Mistake, require};

impl Datasheet {
    /// Those of the rail of this name.
    #[doc(hidden)]
    pub fn rail_keys(&self, name: &str) -> RailKeys {
        self.addenda.rails.get(name).copied().unwrap_or_default()
    }

    /// Each number of a rail that lies past another which bounds it.
    pub(super) fn vet_rails(&self) -> Vec<Mistake> {
        let mut mistakes = Vec::new();
        for (name, rail) in &self.profile.rails {
            for [(key, value), (bound_key, bound)] in bounded(rail, self.rail_keys(name)) {
                let (Some(value), Some(bound)) = (value, bound) else {
                    continue;
                };
                let vetted = require(
                    value.abs() <= bound.abs(),
                    &format!("rails.{name}.{key}"),
                    format!("{value} is past this rail's `{bound_key}` of {bound}"),
                    "check both against the datasheet",
                );
                mistakes.extend(vetted.err());
            }
        }
        mistakes
    }
}

type Number = (&'static str, Option<f64>);

/// Pairs of a number and its bound. `validate_rail` has those of a `Rail`'s volts, which every logged profile passes.
fn bounded(rail: &Rail, keys: RailKeys) -> Vec<[Number; 2]> {
    let (constant, most) = (("constant_ma", rail.constant_ma), ("max_ma", rail.max_ma));
    let (rating, typical_v) = (
        ("absolute_max_ma", keys.absolute_max_ma),
        ("typical_v", keys.typical_v),
    );
    let mut pairs = vec![
        [constant, most],
        [constant, rating],
        [most, rating],
        [("typical_ma", rail.typical_ma), rating],
        [typical_v, ("absolute_max_v", rail.absolute_max_v)],
        [
            typical_v,
            ("max_v", rail.max_v.filter(|_| rail.volts > 0.0)),
        ],
    ];
    pairs.push(match rail.constant_ma {
        Some(_) => [typical_v, ("volts", Some(rail.volts))],
        // On a rail of constant voltage, the supply gives any current up to this.
        None => [("trip_ma", Some(rail.trip_ma)), rating],
    });
    pairs
}
