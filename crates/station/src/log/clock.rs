//! The order of a folder's runs, which holds when the computer's clock steps back.

use std::path::Path;

use jiff::{SignedDuration, Timestamp};
use nitpick_spec::document::Problem;

const FILE_NAME: &str = "nitpick.clock";
/// 2026-01-01. A clock that says less has been reset.
const EARLIEST_S: i64 = 1_767_225_600;

/// No record is made by a clock that has been reset.
pub(crate) fn now() -> Result<Timestamp, Problem> {
    vet(Timestamp::now())
}

/// As [`now`], for a time that has been read already.
pub(crate) fn vet(now: Timestamp) -> Result<Timestamp, Problem> {
    if now.as_second() < EARLIEST_S {
        return Err(Problem::new(
            "the computer's clock",
            format!("it says {}, and so has been reset", text(now)),
            "set the date",
        ));
    }
    Ok(now)
}

/// As a run's `started`, which sorts as text.
pub(crate) fn text(time: Timestamp) -> String {
    time.strftime("%Y-%m-%dT%H:%M:%S%.3fZ").to_string()
}

/// `now` or, where the last run in `out` was made no earlier, just after that.
pub(crate) fn advance(out: &Path, now: Timestamp) -> String {
    let path = out.join(FILE_NAME);
    let last = std::fs::read_to_string(&path)
        .ok()
        .and_then(|text| text.trim().parse::<Timestamp>().ok());
    let next = last.and_then(|last| last.checked_add(SignedDuration::from_millis(1)).ok());
    let made = text(next.map_or(now, |next| next.max(now)));
    // Without this file the clock alone orders the runs, which is no reason to test nothing.
    let _ = std::fs::write(path, &made);
    made
}
