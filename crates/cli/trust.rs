//! Whether a station may be trusted with production units now.

use jiff::Timestamp;
use nitpick_records::{Filter, Store};
use nitpick_station::Bench;
use nitpick_station::config::Golden;

pub fn golden(bench: &Bench) -> Option<&Golden> {
    bench.station.golden.get(&bench.profile.name)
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

/// Why the golden sample must be tested before any other unit.
pub fn golden_wanted(bench: &Bench, store: &Store) -> Option<String> {
    let (golden, own) = (golden(bench)?, |name: &String| Some(name.clone()));
    let filter = Filter {
        serial: own(&golden.serial),
        profile: own(&bench.profile.name),
        station: own(&bench.station.name),
        all: true,
        ..Filter::default()
    };
    let is_valid = |run: &nitpick_records::Summary| {
        run.is_conclusive()
            && run.kind == nitpick_spec::RunKind::Reference
            && run.simulated == bench.station.simulated
    };
    let age_h = |started: &str| {
        started.parse().map_or(f64::MAX, |started| {
            Timestamp::now().duration_since(started).as_secs_f64() / 3600.0
        })
    };
    let Some(last) = store
        .latest(&filter, 20)
        .unwrap_or_default()
        .into_iter()
        .find(is_valid)
        .filter(|run| age_h(&run.started) < golden.every_h)
    else {
        return Some(format!(
            "the golden sample {} is due to be tested",
            golden.serial
        ));
    };
    golden.expect.iter().find_map(|(id, &[low, high])| {
        match last.values.iter().find(|measured| measured.0 == *id) {
            Some(measured) if (low..=high).contains(&measured.1) => None,
            found => Some(format!(
                "the golden sample {} gave {id} {}, outside {low} to {high}",
                golden.serial,
                found.map_or(
                    "no value".to_owned(),
                    |measured| nitpick_spec::text::figure(measured.1)
                )
            )),
        }
    })
}
