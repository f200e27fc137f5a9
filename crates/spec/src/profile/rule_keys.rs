//! What a datasheet's defect tables may say beyond a [`Rule`].

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Area, Sizes};
use crate::Class;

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
    /// Those of `of` that are the profile's own.
    #[schemars(skip)]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub own_kinds: Vec<String>,
    #[schemars(skip)]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub handovers: Vec<Handover>,
}

/// The key of a row of `sizes` that names another rule.
pub(super) const HANDS_OVER: &str = "as";

/// Defects in a row of the size table are judged by another rule, whatever their kind and shape.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Handover {
    /// From 0.
    pub row: usize,
    pub rule: String,
}

impl RuleKeys {
    /// The rule that judges the defects of this row, if it is another.
    pub fn judge_of(&self, row: usize) -> Option<&String> {
        let handover = self.handovers.iter().find(|handover| handover.row == row);
        handover.map(|handover| &handover.rule)
    }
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
