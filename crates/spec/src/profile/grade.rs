//! Grades: tighter limits over the same readings. And how often a unit may be tested again.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Rule, RuleKeys, Total};
use crate::{Limit, named_enum};

/// The tables that a grade may lay over its profile's. It cannot change a rail or a method.
pub(super) const TABLES: [&str; 3] = ["limits", "defects", "totals"];

/// What one grade names, each merged with the profile's entry of that id.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Grade {
    pub name: String,
    pub limits: IndexMap<String, Limit>,
    pub defects: IndexMap<String, Rule>,
    pub rules: IndexMap<String, RuleKeys>,
    pub totals: IndexMap<String, Total>,
    /// The limits that state their unit.
    pub stated: Vec<String>,
}

impl Grade {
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
