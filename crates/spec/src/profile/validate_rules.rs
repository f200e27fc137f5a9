//! Checks the keys of defect rules that a `Rule` has no field for.

use super::rule_keys::*;
use crate::document::{Mistake, require, within};
use crate::text::suggest;
use crate::{Datasheet, Pattern, Picture};

impl Datasheet {
    pub(crate) fn rule_keys(&self, id: &str) -> RuleKeys {
        self.addenda.rules.get(id).cloned().unwrap_or_default()
    }

    /// Whether something beside the rule's own counts could break it.
    pub(super) fn has_further_bound(&self, id: &str) -> bool {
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
