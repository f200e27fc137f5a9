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
        /// On the line.
        #[default]
        Production = "production",
        /// By hand, in step mode.
        Manual = "manual",
        /// A golden sample or a reliability unit.
        Reference = "reference",
        /// From a file of readings or frames.
        Imported = "imported",
    }
}

/// Who and what a run is about; known before it starts.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Run {
    /// The unit's serial number.
    pub serial: String,
    /// The lot that it belongs to.
    pub lot: Option<String>,
    /// Who tested it.
    pub operator: Option<String>,
    /// The name of the station.
    pub station: String,
    /// Without a plan, only what the observations speak to is judged.
    pub plan: Option<String>,
    /// Why it was tested.
    pub kind: RunKind,
    /// The bench was simulated.
    pub simulated: bool,
    /// RFC 3339, in UTC.
    pub started: String,
    /// What the station cannot measure, with its reason.
    pub waived: IndexMap<Measurement, String>,
    /// Checks for which the station can give only a bound, with its reason.
    pub waived_bounds: IndexMap<String, String>,
}

/// One value, held against its limit.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Check {
    /// Such as `luminance`.
    pub id: String,
    /// `None` where it was not measured.
    pub value: Option<f64>,
    /// Set where the value is only a bound.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bound: Option<Bound>,
    /// Of the value and of its limits.
    pub unit: String,
    /// The lower limit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub min: Option<f64>,
    /// The upper limit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max: Option<f64>,
    /// A value on the lower limit fails.
    #[serde(default, skip_serializing_if = "is_false")]
    pub min_exclusive: bool,
    /// A value on the upper limit fails.
    #[serde(default, skip_serializing_if = "is_false")]
    pub max_exclusive: bool,
    /// The datasheet's typical value.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub typical: Option<f64>,
    /// The value less the typical one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub deviation: Option<f64>,
    /// What was concluded.
    pub verdict: CheckVerdict,
    /// It passed within the guard band.
    #[serde(default, skip_serializing_if = "is_false")]
    pub marginal: bool,
    /// How a failure counts against a lot.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub class: Option<Class>,
    /// Where the datasheet gives the limit.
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
    /// The value for people, with its sign if it is a bound.
    pub fn value_text(&self) -> String {
        let sign = match self.bound {
            Some(Bound::AtLeast) => "≥ ",
            Some(Bound::AtMost) => "≤ ",
            None => "",
        };
        self.value
            .map_or("-".to_owned(), |value| format!("{sign}{}", figure(value)))
    }

    /// The limit for people.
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
        let limit = Some(self.limit_shown())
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
    /// The check or the clause.
    pub id: String,
    /// Why it was not checked.
    pub reason: String,
}

/// The result of testing one unit.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Record {
    /// What was concluded.
    pub verdict: Verdict,
    /// The name of the profile that it was judged by.
    pub profile: String,
    /// Who and what the run was about.
    #[serde(flatten)]
    pub run: Run,
    /// Where the log is now; not part of what was judged.
    #[serde(default)]
    pub log: Option<String>,
    /// Why the run ended early, or cannot pass.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// It passed, with some check within the guard band.
    #[serde(default, skip_serializing_if = "is_false")]
    pub marginal: bool,
    /// Every value that was judged or reported.
    pub checks: Vec<Check>,
    /// All that the camera found.
    pub defects: Vec<crate::Defect>,
    /// The ids of `gaps`.
    pub not_covered: Vec<String>,
    /// What the datasheet asks for and was not checked.
    pub gaps: Vec<Gap>,
    /// How the module was warmed up.
    pub warm_up: Option<WarmUp>,
    /// Each switch, with the delay before it.
    pub power_sequence: Vec<Switched>,
    /// Rails and lines that may still be on.
    pub unconfirmed_off: Vec<String>,
    /// Each instrument's identity, by its key in the station file.
    pub instruments: IndexMap<String, String>,
    /// What a person should know; it changes no verdict.
    pub warnings: Vec<String>,
    /// The profile's notes that bear on this run.
    pub assumptions: Vec<String>,
}

impl Record {
    /// The check of this id.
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

    /// The checks that failed.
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
