//! Grades: tighter limits over the same readings. And how often a unit may be tested again.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Rule, RuleKeys, Total};
use crate::{Datasheet, Limit, named_enum};

/// The tables that a grade may lay over its profile's. It cannot change a rail or a method.
pub(super) const TABLES: [&str; 3] = ["limits", "defects", "totals"];

/// What one grade names, each merged with the profile's entry of that id.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Grade {
    pub name: String,
    limits: IndexMap<String, Limit>,
    defects: IndexMap<String, Rule>,
    rules: IndexMap<String, RuleKeys>,
    totals: IndexMap<String, Total>,
    /// The limits that state their unit.
    stated: Vec<String>,
}

fn named<T: Clone>(all: &IndexMap<String, T>, ids: Option<&toml::Value>) -> IndexMap<String, T> {
    let mut entries = all.clone();
    entries.retain(|id, _| ids.is_some_and(|ids| ids.get(id).is_some()));
    entries
}

impl Grade {
    /// `merged` is the profile with the grade's `tables` laid over it.
    pub(super) fn new(name: &str, tables: &toml::Table, merged: &Datasheet) -> Self {
        Self {
            name: name.to_owned(),
            limits: named(&merged.profile.limits, tables.get("limits")),
            defects: named(&merged.profile.defects, tables.get("defects")),
            rules: named(&merged.addenda.rules, tables.get("defects")),
            totals: named(&merged.addenda.totals, tables.get("totals")),
            stated: merged.addenda.stated.clone(),
        }
    }

    /// The checks that it asks more of.
    pub fn ids(&self) -> impl Iterator<Item = &String> {
        let limits = self.limits.iter().filter(|(_, limit)| limit.binds());
        limits
            .map(|(id, _)| id)
            .chain(self.defects.keys())
            .chain(self.totals.keys())
    }
}

named_enum! {
    /// A failure after which a unit is not tested again.
    pub enum FinalFailure {
        /// It tripped a supply's protection.
        Short = "short",
        /// It failed a check of the class `critical`.
        Critical = "critical",
    }
}

/// How often a unit may be tested again. A rework starts a new count.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Retests {
    /// The most tests after the first. Only those that gave a verdict count.
    pub max: Option<u32>,
    /// No test follows these.
    pub not_after: Vec<FinalFailure>,
}

impl Retests {
    /// Whether any test could be refused.
    pub fn binds(&self) -> bool {
        *self != Self::default()
    }
}

impl Datasheet {
    /// Its `[retests]`.
    #[doc(hidden)]
    pub fn retests(&self) -> &Retests {
        &self.addenda.retests
    }

    /// Each grade's name, the ids that it names, and the sheet that it judges by. The best comes first.
    #[doc(hidden)]
    pub fn grades(&self) -> impl Iterator<Item = (&str, Vec<&String>, Self)> {
        self.addenda.grades.iter().map(|grade| {
            let (mut sheet, own) = (self.clone(), grade.clone());
            sheet.addenda.grades.clear();
            sheet.profile.limits.extend(own.limits);
            sheet.profile.defects.extend(own.defects);
            sheet.addenda.rules.extend(own.rules);
            sheet.addenda.totals.extend(own.totals);
            sheet.addenda.stated = own.stated;
            (grade.name.as_str(), grade.ids().collect(), sheet)
        })
    }
}
