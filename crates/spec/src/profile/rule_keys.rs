//! What a datasheet's defect tables may say beyond a [`Rule`].

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Area, Sizes};
use crate::document::{Mistake, require, within};
use crate::text::suggest;
use crate::{Class, Datasheet, Pattern, Picture};

/// The keys under `[defects.NAME]` that a `Rule` has no field for.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct RuleKeys {
    /// The most groups of three or more touching dots. With it, they are not counted among `max_adjacent`.
    pub max_longer: Option<u32>,
    /// The most defects, of any size, in any circle of a diameter.
    pub density: Option<Density>,
    /// The least distance from a defect of a size to any other that counts.
    pub spacing_by_size: Vec<Spacing>,
    /// Only defects that can show on one of these flat patterns count.
    pub on: Vec<String>,
    /// Only defects in this circle or rectangle count.
    pub inside_mm: Option<Area>,
    /// Only defects outside it count.
    pub outside_mm: Option<Area>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Density {
    /// The most in one circle.
    pub max: u32,
    /// Of the circle.
    pub diameter_mm: f64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Spacing {
    /// The size, as in `sizes`.
    #[schemars(with = "String")]
    pub when: Sizes,
    /// The least distance.
    pub min_mm: f64,
}

/// One count over several rules.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Total {
    /// The rules under `[defects]`. A defect that two of them count is counted once.
    pub of: Vec<String>,
    /// The most that they may count together.
    pub max: u32,
    /// How a failure counts against a lot.
    #[serde(default)]
    pub class: Class,
    /// Where the datasheet says this.
    #[serde(default)]
    pub section: String,
}

impl Datasheet {
    pub(crate) fn rule_keys(&self, id: &str) -> RuleKeys {
        self.addenda.rules.get(id).cloned().unwrap_or_default()
    }

    /// Whether something beside the rule's own counts could break it.
    pub(super) fn has_newer_bound(&self, id: &str) -> bool {
        let keys = self.rule_keys(id);
        keys.max_longer.is_some()
            || keys.density.is_some()
            || !keys.spacing_by_size.is_empty()
            || self
                .addenda
                .totals
                .values()
                .any(|total| total.of.iter().any(|rule| rule == id))
    }

    /// `ids` are taken by measurements.
    pub(super) fn validate_rule_keys(&self, ids: &[String]) -> Result<(), Mistake> {
        let profile = &self.profile;
        for (id, keys) in &self.addenda.rules {
            let at = |field: &str| format!("defects.{id}.{field}");
            for (field, zone) in [
                ("inside_mm", keys.inside_mm),
                ("outside_mm", keys.outside_mm),
            ] {
                if let Some(zone) = zone {
                    zone.validate(&at(field), &profile.panel)?;
                }
            }
            if let Some(density) = keys.density {
                within(&at("density.diameter_mm"), density.diameter_mm, 0.1, 5000.0)?;
                within(&at("density.max"), density.max.into(), 0.0, 100.0)?;
            }
            for name in &keys.on {
                require(
                    matches!(self.picture(name), Ok(Picture::Plain(Pattern::Flat(_)))),
                    &at("on"),
                    format!("`{name}` is not a flat pattern"),
                    "use white, black, red, green, blue or a grey such as gray128",
                )?;
            }
        }
        for (id, total) in &self.addenda.totals {
            let key = format!("totals.{id}");
            let is_taken = ids.contains(id)
                || profile.defects.contains_key(id)
                || profile.checklist.contains_key(id);
            require(
                !is_taken,
                &key,
                "another check has this id",
                "give the total another name",
            )?;
            require(
                !total.of.is_empty(),
                &key,
                "it counts nothing",
                "list rules under `of`",
            )?;
            for rule in &total.of {
                require(
                    profile.defects.contains_key(rule),
                    &format!("{key}.of"),
                    format!("no rule is called `{rule}`"),
                    suggest(rule, profile.defects.keys()),
                )?;
            }
        }
        Ok(())
    }
}
