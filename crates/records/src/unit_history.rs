//! What is decided by one unit's earlier records: whether it may be tested again, and what a review goes on from.

use std::fs::File;
use std::path::Path;

use anyhow::Result;
use nitpick_spec::document::Problem;
use nitpick_spec::profile::{FinalFailure, Retests};
use nitpick_spec::{Assessment, Class, Run, RunKind, Verdict};
use nitpick_station::internal::{Overruling, file_review};
use nitpick_station::log::Log;

use crate::standing::PROTECTION;
use crate::{Entry, Filter, Store};

const LOCK_NAME: &str = "nitpick.review";

fn runs_of(serial: &str, profile: &str) -> Filter {
    Filter {
        serial: Some(serial.to_owned()),
        profile: Some(profile.to_owned()),
        all: true,
        ..Filter::default()
    }
}

fn entries_of(out: &Path, serial: &str, profile: &str) -> Result<Vec<Entry>> {
    let filter = runs_of(serial, profile);
    Store::read_for(out, Some(&filter))?.entries(&filter)
}

/// The id of the test that an entry is, or is a review of.
fn test_of(entry: &Entry) -> &str {
    entry
        .review
        .as_ref()
        .map_or(&entry.summary.id, |review| &review.of)
}

/// The production tests since the last rework, each as its latest review has it.
fn tests(entries: &[Entry], is_simulated: bool) -> Vec<&Entry> {
    let mut tests: Vec<&Entry> = Vec::new();
    for entry in entries {
        if entry.is_rework {
            tests.clear();
        } else if entry.summary.kind == RunKind::Production
            && entry.summary.simulated == is_simulated
        {
            tests.retain(|test| test_of(test) != test_of(entry));
            tests.push(entry);
        }
    }
    tests
}

/// The number of the next test, or why there may be none. `lost` tests have logs that cannot be read.
fn next(tests: &[&Entry], lost: usize, rules: &Retests) -> Result<u32, String> {
    let failures = tests.iter().flat_map(|test| &test.summary.failures);
    for (id, class) in failures {
        if id == PROTECTION && rules.not_after.contains(&FinalFailure::Short) {
            return Err("it has had a short, and the profile allows no test after that".to_owned());
        }
        if *class == Class::Critical && rules.not_after.contains(&FinalFailure::Critical) {
            return Err(format!(
                "it has failed {id}, which is critical, and the profile allows no test after that"
            ));
        }
    }
    if lost > 0 && !rules.not_after.is_empty() {
        return Err("the log of an earlier test of it cannot be read".to_owned());
    }
    let count = (tests
        .iter()
        .filter(|test| test.summary.is_conclusive())
        .count()
        + lost) as u32;
    match rules.max {
        Some(max) if count > max => Err(format!(
            "it has had all {} of the tests that the profile allows",
            max + 1
        )),
        _ => Ok(count + 1),
    }
}

/// By the logs in `out`, the number of the unit's next test, or why there may be none.
pub fn next_try(
    out: &Path,
    run: &Run,
    profile: &str,
    rules: &Retests,
) -> Result<Result<u32, String>> {
    if !out.is_dir() {
        return Ok(Ok(1));
    }
    let filter = runs_of(&run.serial, profile);
    // A number that binds nothing is not worth looking for logs that the index lacks.
    let store = if rules.binds() {
        Store::read_for(out, Some(&filter))?
    } else {
        let has_runs = || {
            out.read_dir()
                .is_ok_and(|mut found| found.any(|one| one.is_ok_and(|one| one.path().is_dir())))
        };
        anyhow::ensure!(
            Store::is_in(out) || !has_runs(),
            "the index has yet to be made"
        );
        Store::open_at_once(out)?
    };
    let entries = store.entries(&filter)?;
    let reworked = entries
        .iter()
        .rfind(|entry| entry.is_rework)
        .map(|entry| &entry.summary.started);
    let is_lost = |lost: &&Run| {
        lost.serial == run.serial
            && lost.kind == RunKind::Production
            && Some(&lost.started) > reworked
            && entries
                .iter()
                .all(|entry| entry.summary.started != lost.started)
    };
    let lost = store
        .damaged()
        .iter()
        .filter_map(|log| log.run.as_ref())
        .filter(is_lost)
        .count();
    Ok(next(&tests(&entries, run.simulated), lost, rules))
}

/// Whether `out` holds a run of this unit.
pub fn has_tests(out: &Path, serial: &str, profile: &str) -> Result<bool> {
    Ok(!entries_of(out, serial, profile)?.is_empty())
}

/// Files a review under `out` of the test whose log is at `path`, with the rulings of its earlier reviews there.
pub fn review(path: &Path, out: &Path, asked: &Overruling) -> Result<(String, Assessment)> {
    let log = Log::read(path, false)?;
    let (entry, mut latest) = (Entry::of_log(&log, path), path.to_owned());
    let unwritable = |error| Problem::new(out.display(), error, "give another --out");
    // Two reviews at once would each lack the other's rulings.
    let turn = std::fs::create_dir_all(out)
        .and_then(|()| File::create(out.join(LOCK_NAME)))
        .map_err(unwritable)?;
    turn.lock().map_err(unwritable)?;
    let entries = entries_of(out, &entry.summary.serial, &entry.summary.profile)?;
    for other in entries.iter().filter(|other| other.order() > entry.order()) {
        if test_of(other) == test_of(&entry) {
            latest = other.summary.log.clone().into();
        }
    }
    // Its pass would be the last word that the factory's systems hear of the unit.
    if let Some(last) = tests(&entries, entry.summary.simulated)
        .into_iter()
        .rfind(|test| test.summary.is_conclusive())
        && last.summary.verdict == Verdict::Fail
        && test_of(last) != test_of(&entry)
        && last.order() > entry.order()
    {
        return Err(Problem::new(
            path.display(),
            "the unit has failed a later test",
            format!("review that one: {}", last.summary.log),
        )
        .into());
    }
    let (id, assessment) = file_review(&latest, out, asked)?;
    // The log is the record. An index that cannot be written catches up when it is next read.
    let filed = Vec::from_iter(assessment.record.log.iter().map(Into::into));
    let _ = Store::open_at_once(out).and_then(|mut store| store.index(&filed));
    Ok((id, assessment))
}
