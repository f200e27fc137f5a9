//! The decision rule: how the uncertainty of a value bears on its verdict.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::limit::at_most;
use crate::{Limit, named_enum};

/// An accuracy of ± a is taken as an even spread, whose expanded uncertainty (k = 2) is 2a / √3.
pub(crate) const EXPANDED_PER_MARGIN: f64 = 1.154_700_538_379_251_5;

named_enum! {
    /// When a value passes.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum Acceptance {
        /// When it is inside its limits.
        #[default]
        Simple = "simple",
        /// When it is inside them by its uncertainty, or more.
        Guarded = "guarded",
    }
}

/// How the values under `[limits]` are judged.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct DecisionRule {
    /// `simple` or `guarded`.
    pub rule: Acceptance,
    /// The guard band is this many times the expanded uncertainty.
    pub guard_factor: f64,
    /// By check id, its expanded uncertainty (k = 2) in its own unit. It stands in place of the instrument's.
    pub uncertainty: IndexMap<String, f64>,
}

impl Default for DecisionRule {
    fn default() -> Self {
        Self {
            rule: Acceptance::Simple,
            guard_factor: 1.0,
            uncertainty: IndexMap::new(),
        }
    }
}

impl DecisionRule {
    /// How far inside its limits a value of this uncertainty must be.
    pub(crate) fn band(&self, uncertainty: f64) -> f64 {
        match self.rule {
            Acceptance::Simple => 0.0,
            Acceptance::Guarded => self.guard_factor * uncertainty,
        }
    }
}

impl Limit {
    /// Whether a value is inside by `band` or more. One on the band's edge is.
    pub(crate) fn is_cleared(&self, value: f64, band: f64) -> bool {
        self.lower().is_none_or(|low| at_most(low + band, value))
            && self.upper().is_none_or(|high| at_most(value + band, high))
    }
}
