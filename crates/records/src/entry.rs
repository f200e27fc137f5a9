//! What an index holds of each log.

use std::collections::BTreeMap;

use std::path::Path;

use nitpick_spec::document::Problem;
use nitpick_spec::internal::{Review, SKIPPED, choices};
use nitpick_spec::{Assessment, CheckVerdict, Kind, Record, Run, Verdict};
use nitpick_station::log::{Header, Log, first_line};
use serde::{Deserialize, Serialize};

use crate::{LimitsDigest, Summary};

/// A header holds a profile, a station and its model files, and is far shorter than this.
const MOST_HEADER_BYTES: u64 = 8 << 20;

/// A run's summary, with what a lot's decision needs beside it. An index may hold only the summary.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Entry {
    /// See [`Log::made`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub made: Option<String>,
    /// The summary.
    #[serde(flatten)]
    pub summary: Summary,
    /// The ids of the checks that it passed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub passed: Option<Vec<String>>,
    /// Of a failed run, the ids of the checks that were due and that it left undecided.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) open: Option<Vec<String>>,
    /// A digest of the limits that it was judged by.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub limits: Option<String>,
    /// A digest of the whole sheet that it was judged by.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) sheet: Option<String>,
    /// The unit of each of the summary's values.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) units: Vec<String>,
    /// The ids of the checks whose value is only a bound, and so is not among those.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) bounded: Vec<String>,
    /// Its log breaks off.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_cut: bool,
    /// Who tested it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub operator: Option<String>,
    /// The slot that it was in, from 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub slot: Option<usize>,
    /// The grade that it earned.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub grade: Option<String>,
    /// By kind, how many findings of the camera's a person could overrule.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) findings: BTreeMap<Kind, u64>,
    /// It is no test, but a person's review of one.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub review: Option<Review>,
    /// It is no test, but says that the unit was reworked.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_rework: bool,
}

fn findings(assessment: &Assessment) -> BTreeMap<Kind, u64> {
    let mut counts = BTreeMap::new();
    let is_by_eye = assessment.by_hand.iter().any(|role| role == "defects");
    for defect in &assessment.record.defects {
        if !is_by_eye && !choices(defect.kind).is_empty() {
            *counts.entry(defect.kind).or_default() += 1;
        }
    }
    counts
}

pub(crate) fn passed(record: &Record) -> Vec<String> {
    let checks = record
        .checks
        .iter()
        .filter(|check| check.verdict == CheckVerdict::Pass);
    checks.map(|check| check.id.clone()).collect()
}

/// The checks that were skipped, cut short or left undecided.
pub(crate) fn open(record: &Record) -> Vec<String> {
    let undecided = record
        .checks
        .iter()
        .filter(|check| check.verdict == CheckVerdict::Incomplete && check.class.is_some());
    let skipped = record.gaps.iter().filter(|gap| gap.reason == SKIPPED);
    let ids = undecided
        .map(|check| &check.id)
        .chain(skipped.map(|gap| &gap.id));
    // No retest on this station would decide what it can only bound.
    ids.filter(|id| !record.run.waived_bounds.contains_key(*id))
        .cloned()
        .collect()
}

impl Entry {
    /// For a run that took `seconds`. Its record's `log` is where it is filed, and `made` is as [`Log::made`].
    #[doc(hidden)]
    pub fn new(
        header: &Header,
        assessment: &Assessment,
        seconds: f64,
        made: &str,
        digest: &LimitsDigest,
    ) -> Self {
        let record = &assessment.record;
        let summary = Summary::new(header, record, seconds);
        let unit_of = |id: &str| {
            record
                .check(id)
                .map(|check| check.unit.clone())
                .unwrap_or_default()
        };
        let bounds = record
            .checks
            .iter()
            .filter(|check| check.bound.is_some() && check.is_specified());
        Self {
            made: Some(made.to_owned()),
            units: summary
                .values
                .iter()
                .map(|measured| unit_of(&measured.0))
                .collect(),
            bounded: bounds.map(|check| check.id.clone()).collect(),
            summary,
            passed: Some(passed(record)),
            open: (record.verdict == Verdict::Fail).then(|| open(record)),
            limits: Some(digest.0.limits.clone()),
            sheet: Some(digest.0.of_plan(record.run.plan.as_deref()).clone()),
            is_cut: false,
            operator: record.run.operator.clone(),
            slot: assessment.slot,
            grade: assessment.grade.clone(),
            findings: findings(assessment),
            review: assessment.review.clone(),
            is_rework: assessment.rework.is_some(),
        }
    }

    pub(crate) fn of_log(log: &Log, path: &Path) -> Self {
        let mut assessment = log.assessment();
        assessment.record.log = Some(path.display().to_string());
        let digest = LimitsDigest::of(&log.datasheet());
        let mut entry = Self::new(&log.header, &assessment, log.seconds, log.made(), &digest);
        entry.summary.lot = entry.summary.lot.map(|lot| lot.trim().to_owned());
        entry.summary.serial = entry.summary.serial.trim().to_owned();
        entry.is_cut = log.result.is_none();
        entry
    }

    /// Text that sorts runs in the order that they were made.
    pub fn order(&self) -> &str {
        self.made.as_ref().unwrap_or(&self.summary.started)
    }
}

impl From<Summary> for Entry {
    fn from(summary: Summary) -> Self {
        Self {
            made: None,
            summary,
            passed: None,
            open: None,
            limits: None,
            sheet: None,
            units: Vec::new(),
            bounded: Vec::new(),
            is_cut: false,
            operator: None,
            slot: None,
            grade: None,
            findings: BTreeMap::new(),
            review: None,
            is_rework: false,
        }
    }
}

/// A log that cannot be read.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Damaged {
    /// Its path, and what is wrong with it.
    pub problem: Problem,
    /// Whose run its first line says that it is, if that line can be read.
    pub run: Option<Run>,
}

impl Damaged {
    pub(crate) fn new(problem: Problem, path: &Path) -> Self {
        let claim = || {
            let first = first_line(path, MOST_HEADER_BYTES).ok()?;
            let mut line: serde_json::Value = serde_json::from_slice(&first).ok()?;
            serde_json::from_value(line.pointer_mut("/header/run")?.take()).ok()
        };
        Self {
            problem,
            run: claim(),
        }
    }
}
