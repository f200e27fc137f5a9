//! Where one unit stands with each check, after run upon run.

use std::collections::{BTreeSet, HashMap};

use indexmap::IndexMap;
use nitpick_spec::{Class, RunKind};

use crate::Entry;

/// No run passes this check; a run that reaches a verdict without it has cleared it.
pub(crate) const PROTECTION: &str = "protection";

/// Runs are numbered in the order that they are added.
#[derive(Default)]
pub(crate) struct Standing {
    runs: usize,
    /// The checks that it has failed and not passed since, each with the run that found that.
    failed: IndexMap<String, (Class, usize)>,
    /// Those that were due in that run, and have not been measured since.
    open: IndexMap<String, usize>,
    /// By check and value, the run that first filed a reading from a sheet.
    filed: HashMap<(String, String), usize>,
}

impl Standing {
    /// The run from which this one's word on a check counts. A reading that is filed again is no newer for that.
    fn dated(&mut self, entry: &Entry, id: &str) -> usize {
        let run = &entry.summary;
        if run.kind != RunKind::Imported {
            return self.runs;
        }
        // A check with no value of its own, such as a bound, goes by all of the run's.
        let has_value = run.values.iter().any(|measured| measured.0 == id);
        let values = run
            .values
            .iter()
            .filter(|measured| !has_value || measured.0 == id);
        let reading = format!("{:?}", Vec::from_iter(values.map(|measured| measured.1)));
        *self
            .filed
            .entry((id.to_owned(), reading))
            .or_insert(self.runs)
    }

    /// Takes a run that has a verdict.
    pub fn add(&mut self, entry: &Entry) {
        self.runs += 1;
        let run = &entry.summary;
        // An entry that does not list its passes stands for all checks.
        let mut passed = match &entry.passed {
            Some(passed) => passed.clone(),
            None => Vec::from_iter(self.failed.keys().chain(self.open.keys()).cloned()),
        };
        passed.push(PROTECTION.to_owned());
        for id in &passed {
            let date = self.dated(entry, id);
            self.failed
                .retain(|own, (_, since)| own != id || *since > date);
        }
        let failed = run.failures.iter().map(|(id, _)| id);
        for id in passed
            .iter()
            .chain(failed)
            .chain(run.values.iter().map(|measured| &measured.0))
        {
            let date = self.dated(entry, id);
            self.open.retain(|own, since| own != id || *since > date);
        }
        for (id, class) in &run.failures {
            let date = self.dated(entry, id);
            let since = self
                .failed
                .get(id)
                .map_or(date, |&(_, since)| since.max(date));
            self.failed.insert(id.clone(), (*class, since));
        }
        for id in entry.open.iter().flatten() {
            self.open.insert(id.clone(), self.runs);
        }
    }

    pub fn failures(&self) -> IndexMap<String, Class> {
        self.failed
            .iter()
            .map(|(id, &(class, _))| (id.clone(), class))
            .collect()
    }

    pub fn agrees_with(&self, other: &Self) -> bool {
        self.failures() == other.failures()
            && BTreeSet::from_iter(self.open()) == BTreeSet::from_iter(other.open())
    }

    /// The checks that it may yet fail.
    pub fn open(&self) -> impl Iterator<Item = &str> {
        self.open
            .keys()
            .filter(|id| !self.failed.contains_key(*id))
            .map(String::as_str)
    }
}
