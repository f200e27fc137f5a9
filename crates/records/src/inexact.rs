//! Counts the units whose check has no exact value, since a chart of the others alone would mislead.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use crate::Entry;

/// How many units had only a bound for a check, such as a contrast of ≥ 100000, or failed it with no value.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Inexact {
    /// The profile's name.
    pub profile: String,
    /// The check's id.
    pub check: String,
    /// How many units.
    pub units: u64,
}

/// By profile and check: the count, and whether any was known to be a bound.
#[derive(Default)]
pub(crate) struct Counts(BTreeMap<String, BTreeMap<String, (u64, bool)>>);

impl Counts {
    pub fn add(&mut self, entry: &Entry) {
        let run = &entry.summary;
        // An index of an earlier release lists no bounds, so they show only as verdicts with no value.
        let decided = entry
            .passed
            .iter()
            .flatten()
            .chain(run.failures.iter().map(|(id, _)| id));
        let mut ids = BTreeSet::from_iter(decided.chain(&entry.bounded));
        for measured in &run.values {
            ids.remove(&measured.0);
        }
        let checks = self.0.entry(run.profile.clone()).or_default();
        for id in ids {
            let (count, is_bound) = checks.entry(id.clone()).or_default();
            (*count, *is_bound) = (*count + 1, *is_bound || entry.bounded.contains(id));
        }
    }

    /// `is_charted` says whether other units have values for a profile's check. A count of defects has none.
    pub fn finish(self, is_charted: impl Fn(&str, &str) -> bool) -> Vec<Inexact> {
        let mut all = Vec::new();
        for (profile, checks) in self.0 {
            for (check, (units, is_bound)) in checks {
                if is_bound || is_charted(&profile, &check) {
                    all.push(Inexact {
                        profile: profile.clone(),
                        check,
                        units,
                    });
                }
            }
        }
        all
    }
}
