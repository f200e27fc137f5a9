//! The result of testing one unit. Every screen, exit code and export is made from this.

use indexmap::IndexMap;
use nitpick_metrology::Bound;
use serde::{Deserialize, Serialize};

use crate::text::figure;
use crate::{CheckVerdict, Class, Measurement, Switched, Verdict, WarmUp, WarmedBy, named_enum};

named_enum! {
    /// Why the unit was tested. Only production runs count toward yield and lots.
    #[derive(Default)]
    pub enum RunKind {
        #[default]
        Production = "production",
        Manual = "manual",
        Reference = "reference",
        Imported = "imported",
    }
}

/// Who and what a run is about; known before it starts.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Run {
    pub serial: String,
    pub lot: Option<String>,
    pub operator: Option<String>,
    pub station: String,
    /// Without a plan, only what the observations speak to is judged.
    pub plan: Option<String>,
    pub kind: RunKind,
    pub simulated: bool,
    /// RFC 3339, in UTC.
    pub started: String,
    /// What the station cannot measure, with its reason.
    pub waived: IndexMap<Measurement, String>,
    /// Checks for which the station can give only a bound, with its reason.
    pub waived_bounds: IndexMap<String, String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Check {
    pub id: String,
    pub value: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bound: Option<Bound>,
    pub unit: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub min: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max: Option<f64>,
    #[serde(default, skip_serializing_if = "is_false")]
    pub min_exclusive: bool,
    #[serde(default, skip_serializing_if = "is_false")]
    pub max_exclusive: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub typical: Option<f64>,
    /// The value less the typical one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub deviation: Option<f64>,
    pub verdict: CheckVerdict,
    #[serde(default, skip_serializing_if = "is_false")]
    pub marginal: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub class: Option<Class>,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub section: String,
    /// Why it failed or is incomplete, where the number does not say.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub detail: Option<String>,
    /// The defects that broke its rule, as places in the record's list from 1.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub defects: Vec<usize>,
}

fn is_false(flag: &bool) -> bool {
    !flag
}

impl Check {
    pub fn value_text(&self) -> String {
        let sign = match self.bound {
            Some(Bound::AtLeast) => "≥ ",
            Some(Bound::AtMost) => "≤ ",
            None => "",
        };
        self.value
            .map_or("-".to_owned(), |value| format!("{sign}{}", figure(value)))
    }

    pub fn limit_text(&self) -> String {
        let low = self.min.map(|min| {
            format!(
                "{} {}",
                if self.min_exclusive { ">" } else { "≥" },
                figure(min)
            )
        });
        let high = self.max.map(|max| {
            format!(
                "{} {}",
                if self.max_exclusive { "<" } else { "≤" },
                figure(max)
            )
        });
        match (self.min.zip(self.max), low, high) {
            (None, ..) if self.min == Some(0.0) && self.unit.is_empty() => "by rule".to_owned(),
            (Some((min, max)), ..) if !self.min_exclusive && !self.max_exclusive => {
                format!("{} to {}", figure(min), figure(max))
            }
            (_, Some(low), Some(high)) => format!("{low}, {high}"),
            (_, low, high) => low
                .or(high)
                .or(self
                    .typical
                    .map(|typical| format!("typ. {}", figure(typical))))
                .unwrap_or_default(),
        }
    }

    /// The value, the limit and the detail, as one phrase.
    pub fn summary(&self) -> String {
        let limit = Some(self.limit_text())
            .filter(|text| !text.is_empty())
            .map(|text| format!("({text})"));
        let value = self.value.map(|_| {
            format!("{} {}", self.value_text(), self.unit)
                .trim_end()
                .to_owned()
        });
        [value, limit, self.detail.clone()]
            .into_iter()
            .flatten()
            .collect::<Vec<_>>()
            .join(" ")
    }
}

/// Something the datasheet asks for that this run did not check.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Gap {
    pub id: String,
    pub reason: String,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Record {
    pub verdict: Verdict,
    pub profile: String,
    #[serde(flatten)]
    pub run: Run,
    /// Where the log is now; not part of what was judged.
    #[serde(default)]
    pub log: Option<String>,
    /// Why the run ended early, or cannot pass.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    #[serde(default, skip_serializing_if = "is_false")]
    pub marginal: bool,
    pub checks: Vec<Check>,
    pub defects: Vec<crate::Defect>,
    /// The ids of `gaps`.
    pub not_covered: Vec<String>,
    pub gaps: Vec<Gap>,
    pub warm_up: Option<WarmUp>,
    pub power_sequence: Vec<Switched>,
    /// Rails and lines that may still be on.
    pub unconfirmed_off: Vec<String>,
    pub instruments: IndexMap<String, String>,
    pub warnings: Vec<String>,
    pub assumptions: Vec<String>,
}

impl Record {
    pub fn check(&self, id: &str) -> Option<&Check> {
        self.checks.iter().find(|check| check.id == id)
    }

    /// The defects that broke a rule, numbered from 1.
    pub fn culprits(&self) -> Vec<usize> {
        self.checks
            .iter()
            .flat_map(|check| &check.defects)
            .copied()
            .collect()
    }

    pub fn failures(&self) -> impl Iterator<Item = &Check> {
        self.checks
            .iter()
            .filter(|check| check.verdict == CheckVerdict::Fail)
    }
}

impl std::fmt::Display for WarmUp {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let how = match self.ended_by {
            WarmedBy::DatasheetTime => "the datasheet's time",
            WarmedBy::FixedTime => "the plan's fixed time",
            WarmedBy::StableReading => "until the reading was stable",
            WarmedBy::TimeLimit => "the time allowed, with the reading still drifting",
        };
        write!(f, "{:.1} s, {how}", self.seconds)
    }
}
