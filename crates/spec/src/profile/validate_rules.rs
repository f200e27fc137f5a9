//! Checks the keys of defect rules that a `Rule` has no field for.

use super::Rule;
use super::rule_keys::*;
use crate::document::{Mistake, require, within};
use crate::text::suggest;
use crate::{Datasheet, Pattern, Picture};

impl Datasheet {
    pub(crate) fn rule_keys(&self, id: &str) -> RuleKeys {
        self.addenda.rules.get(id).cloned().unwrap_or_default()
    }

    /// Whether a rule says how many of its defects are allowed, or how large. Density and spacing alone let any one pass.
    pub(crate) fn bounds_each(&self, id: &str, rule: &Rule) -> bool {
        rule.max.is_some() || !rule.sizes.is_empty() || self.is_in_total(id)
    }

    /// Whether it holds only in some zones, or on some patterns.
    pub(super) fn is_partial(&self, id: &str, rule: &Rule) -> bool {
        let keys = self.rule_keys(id);
        rule.inside.or(rule.outside).is_some()
            || keys.inside_mm.or(keys.outside_mm).is_some()
            || !keys.on.is_empty()
    }

    fn is_in_total(&self, id: &str) -> bool {
        let mut totals = self.addenda.totals.values();
        totals.any(|total| total.of.iter().any(|rule| rule == id))
    }

    /// Whether something beside the rule's own counts could break it.
    pub(super) fn has_further_bound(&self, id: &str) -> bool {
        let keys = self.rule_keys(id);
        keys.max_longer.is_some()
            || keys.density.is_some()
            || !keys.spacing_by_size.is_empty()
            || !keys.handovers.is_empty()
            || self.is_in_total(id)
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
            let rule = profile.defects.get(id).cloned().unwrap_or_default();
            require(
                keys.own_kinds.is_empty() || rule.of.is_empty() && !self.is_in_total(id),
                &at("of"),
                "a person's kinds of defect are counted apart from a camera's",
                "give them a rule of their own, outside any total",
            )?;
            for Handover { row, rule: judge } in &keys.handovers {
                let (key, its) = (
                    at(&format!("sizes.{row}.{HANDS_OVER}")),
                    self.rule_keys(judge),
                );
                let is_sound = profile.defects.get(judge).is_some_and(|other| {
                    other.fits(&profile.panel)
                        && self.bounds_each(judge, other)
                        && !self.is_partial(judge, other)
                        && other.visible_through_percent.is_none()
                });
                require(
                    is_sound
                        && its.handovers.is_empty()
                        && its.own_kinds.is_empty() == keys.own_kinds.is_empty(),
                    &key,
                    format!("`{judge}` is no rule that can judge these"),
                    "name a rule for this module with `max` or `sizes`, which has no zone and hands nothing over itself",
                )?;
                require(
                    rule.sizes.get(*row).is_some_and(|band| band.max.is_none()),
                    &key,
                    "the row has a `max` too",
                    "keep one of the two",
                )?;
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
