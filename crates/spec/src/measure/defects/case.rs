//! One unit's defects, and how the profile counts them.

use crate::Defect;
use crate::formula::{Formula, Interval, Term};
use crate::measure::{Missing, Seen};
use crate::profile::{Rule, RuleKeys};
use schemars::JsonSchema;
use serde::Deserialize;

/// What one dot is.
#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Dot {
    /// Each sub-pixel counts.
    SubPixel,
    /// Sub-pixels of one pixel count as one.
    Pixel,
}

/// How the datasheet sizes and counts defects, in all its rules.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Keys {
    /// A defect is linear where L is at least this many times W.
    pub linear_ratio: f64,
    /// D as a formula of L and W. The default is "(L + W) / 2".
    #[schemars(with = "Option<String>")]
    pub diameter: Option<Formula>,
    /// `sub-pixel` or `pixel`.
    pub dot: Dot,
    /// Further grey levels that are photographed and searched, beside 128. Some mura shows only on a dark one, such as 32.
    pub greys: Vec<u8>,
    /// Kinds of your own that rules may be about, such as `bubble` or `unlit-spot`. A person types them with the checklist.
    pub kinds: Vec<String>,
}

impl Default for Keys {
    fn default() -> Self {
        Self {
            linear_ratio: 2.0,
            diameter: None,
            dot: Dot::SubPixel,
            greys: Vec::new(),
            kinds: Vec::new(),
        }
    }
}

impl Keys {
    pub(super) fn diameter_mm(&self, length: f64, width: f64) -> f64 {
        let Some(formula) = &self.diameter else {
            return (length + width) / 2.0;
        };
        let side = |term: &Term| match term.name.as_str() {
            "L" => Ok(vec![Interval::exact(length)]),
            "W" => Ok(vec![Interval::exact(width)]),
            _ => Err(Missing::Absent),
        };
        formula
            .value(&side)
            .map_or(f64::NAN, |diameter| diameter.value)
    }
}

/// One rule, over one unit's defects.
pub(super) struct Case<'a> {
    pub seen: &'a Seen<'a>,
    pub keys: &'a Keys,
    pub rule: &'a Rule,
    pub more: RuleKeys,
    pub defects: &'a [Defect],
    /// By defect, the name of its kind where that is one of the profile's own; or empty.
    pub own_kinds: &'a [&'a str],
    /// The defects that other rules have handed over to it.
    pub adopted: Vec<usize>,
}

pub(super) const NAME: &str = "defects";
