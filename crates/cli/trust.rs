//! Whether a station may be trusted with production units now.

use std::path::Path;

use jiff::Timestamp;
use nitpick_records::{Filter, Store, Summary};
use nitpick_spec::RunKind;
use nitpick_spec::text::figure;
use nitpick_station::Bench;
use nitpick_station::config::Golden;

/// A clock that was set right may have stepped back by this many hours since a check.
const CLOCK_STEP_H: f64 = 0.05;

pub fn golden(bench: &Bench) -> Option<&Golden> {
    bench
        .datasheet()
        .pick(&bench.station.golden)
        .map(|(_, golden)| golden)
}

pub fn overdue(bench: &Bench) -> Option<String> {
    let today = Timestamp::now().to_zoned(jiff::tz::TimeZone::UTC).date();
    let (name, due) = bench
        .station
        .calibration_due
        .iter()
        .find(|(_, due)| **due < today)?;
    Some(format!("the calibration of {name} was due on {due}"))
}

/// The golden sample's last check that counts, by the logs in `out`.
pub fn last_check(bench: &Bench, out: &Path) -> Option<Summary> {
    let golden = golden(bench)?;
    let filter = Filter {
        serial: Some(golden.serial.clone()),
        profile: Some(bench.profile.name.clone()),
        station: Some(bench.station.name.clone()),
        all: true,
        ..Filter::default()
    };
    let store = Store::read(out).ok()?;
    let last = store
        .entries(&filter)
        .ok()?
        .into_iter()
        .rfind(|entry| is_check(bench, &entry.summary))?
        .summary;
    // A later check that cannot be read may have failed.
    let mut unread = store.damaged().iter().filter_map(|log| log.run.as_ref());
    (!unread.any(|run| run.serial == golden.serial && run.started >= last.started)).then_some(last)
}

/// Whether a run is a check of this bench by its golden sample.
pub fn is_check(bench: &Bench, run: &Summary) -> bool {
    golden(bench).is_some_and(|golden| golden.serial == run.serial)
        && run.is_conclusive()
        && run.kind == RunKind::Reference
        && run.simulated == bench.station.simulated
}

/// Why the golden sample must be tested before any other unit, given its `last` check.
pub fn golden_wanted(golden: &Golden, last: Option<&Summary>) -> Option<String> {
    let is_recent = |run: &&Summary| {
        let age = run
            .started
            .parse()
            .map(|started| Timestamp::now().duration_since(started));
        age.is_ok_and(|age| (-CLOCK_STEP_H..golden.every_h).contains(&(age.as_secs_f64() / 3600.0)))
    };
    let Some(last) = last.filter(is_recent) else {
        return Some(format!(
            "the golden sample {} is due to be tested",
            golden.serial
        ));
    };
    for (id, &[low, high]) in &golden.expect {
        let value = last
            .values
            .iter()
            .find(|measured| measured.0 == *id)
            .map(|measured| measured.1);
        if !value.is_some_and(|value| (low..=high).contains(&value)) {
            let value = value.map_or("no value".to_owned(), figure);
            return Some(format!(
                "the golden sample {} gave {id} {value}, outside {low} to {high}",
                golden.serial
            ));
        }
    }
    None
}
