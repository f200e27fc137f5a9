//! First-pass and final yield, grades and reviews. Every figure of yield comes from here.

use std::collections::{BTreeMap, HashMap};

use nitpick_spec::{Kind, Verdict};
use serde::Serialize;

use crate::standing::Standing;
use crate::{Entry, order};

/// How often people overruled the camera's findings of one kind.
#[derive(Debug, Default, Serialize)]
#[non_exhaustive]
pub struct FalseCalls {
    /// How many the camera listed, in all tests.
    pub found: u64,
    /// How many of those a review overruled.
    pub overruled: u64,
}

impl FalseCalls {
    /// In one line.
    pub fn describe(&self) -> String {
        let percent = 100.0 * self.overruled as f64 / self.found.max(self.overruled).max(1) as f64;
        format!(
            "{} of {} overruled ({percent:.1} %)",
            self.overruled, self.found
        )
    }
}

struct Unit {
    passed_first: bool,
    /// Where and when its latest test was.
    folder: u64,
    started: jiff::Timestamp,
    grade: Option<String>,
    /// Only of one that has failed, as a million units may be counted.
    standing: Option<Box<Standing>>,
}

impl Unit {
    /// As for a lot: only a pass of the check that it failed clears a failure.
    fn is_good(&self) -> bool {
        self.standing
            .as_ref()
            .is_none_or(|standing| standing.failures().is_empty())
    }
}

/// Takes runs that have a verdict, in the order that they were made.
#[derive(Default)]
pub(crate) struct Yields {
    /// By profile and serial.
    units: HashMap<(String, String), Unit>,
    found: BTreeMap<Kind, u64>,
    /// By the id of each test that was reviewed, what its latest review has overruled.
    overruled: HashMap<String, Vec<Kind>>,
}

impl Yields {
    /// Says whether it is its unit's first test.
    pub fn add(&mut self, entry: &Entry) -> bool {
        let (run, known) = (&entry.summary, self.units.len());
        let (folder, started) = (order::folder(run), order::started(run));
        let unit = self
            .units
            .entry((run.profile.clone(), run.serial.trim().to_owned()))
            .or_insert(Unit {
                // A test is reviewed for what the camera held against it.
                passed_first: run.verdict == Verdict::Pass && entry.review.is_none(),
                folder,
                started,
                grade: None,
                standing: None,
            });
        if folder == unit.folder || started >= unit.started {
            (unit.folder, unit.started, unit.grade) = (folder, started, entry.grade.clone());
            if run.verdict == Verdict::Fail || unit.standing.is_some() {
                unit.standing.get_or_insert_default().add(entry);
            }
        }
        self.units.len() > known
    }

    /// Takes any run.
    pub fn add_findings(&mut self, entry: &Entry) {
        if let Some(review) = &entry.review {
            self.overruled.insert(
                review.of.clone(),
                review.overruled.iter().map(|ruling| ruling.was).collect(),
            );
            return;
        }
        for (&kind, count) in &entry.findings {
            *self.found.entry(kind).or_default() += count;
        }
    }

    pub fn units(&self) -> u64 {
        self.units.len() as u64
    }

    fn percent(&self, counts: impl Fn(&&Unit) -> bool) -> Option<f64> {
        let count = self.units.values().filter(counts).count();
        (!self.units.is_empty()).then(|| 100.0 * count as f64 / self.units.len() as f64)
    }

    pub fn first_pass(&self) -> Option<f64> {
        self.percent(|unit| unit.passed_first)
    }

    pub fn last(&self) -> Option<f64> {
        self.percent(|unit| unit.is_good())
    }

    /// How many good units have each grade, by their latest tests.
    pub fn grades(&self) -> BTreeMap<String, u64> {
        let mut grades = BTreeMap::new();
        for grade in self
            .units
            .values()
            .filter(|unit| unit.is_good())
            .filter_map(|unit| unit.grade.clone())
        {
            *grades.entry(grade).or_default() += 1;
        }
        grades
    }

    pub fn reviewed(&self) -> u64 {
        self.overruled.len() as u64
    }

    pub fn false_calls(&self) -> BTreeMap<String, FalseCalls> {
        let mut kinds = BTreeMap::<String, FalseCalls>::new();
        for (kind, &found) in &self.found {
            kinds.entry(kind.to_string()).or_default().found = found;
        }
        for kind in self.overruled.values().flatten() {
            kinds.entry(kind.to_string()).or_default().overruled += 1;
        }
        kinds
    }
}
