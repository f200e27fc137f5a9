//! The order of runs from several folders. A folder's own order outlasts a wrong clock, and so says nothing of
//! another folder's runs.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use jiff::{SignedDuration, Timestamp};

use crate::{Entry, Summary};

/// A run that started later than this from now was made by a wrong clock.
const MOST_AHEAD: SignedDuration = SignedDuration::from_hours(1);
/// `DATE/TIME-SERIAL/run.jsonl`.
const LOG_DEPTH: usize = 3;

/// Stands for the folder that a run was filed in. Two computers may use one path, so the station's name counts too.
pub(crate) fn folder(run: &Summary) -> u64 {
    let mut hasher = DefaultHasher::new();
    (
        &run.station,
        run.log.rsplitn(LOG_DEPTH + 1, ['/', '\\']).nth(LOG_DEPTH),
    )
        .hash(&mut hasher);
    hasher.finish()
}

/// When it started, or the earliest of times where that cannot be true.
pub(crate) fn started(run: &Summary) -> Timestamp {
    let time = run.started.parse().ok();
    time.filter(|time: &Timestamp| time.duration_since(Timestamp::now()) < MOST_AHEAD)
        .unwrap_or(Timestamp::MIN)
}

/// Each folder's runs in its own order, and among those of others by when they started.
pub(crate) fn by_time(mut entries: Vec<Entry>) -> Vec<Entry> {
    entries.sort_by(|a, b| a.order().cmp(b.order()));
    // No run was later than the one after it in its folder, whatever the clock said.
    let mut next = HashMap::new();
    let mut timed = Vec::new();
    for entry in entries.into_iter().rev() {
        let time = next.entry(folder(&entry.summary)).or_insert(Timestamp::MAX);
        *time = started(&entry.summary).min(*time);
        timed.push((*time, entry));
    }
    timed.reverse();
    timed.sort_by_key(|&(time, _)| time);
    timed.into_iter().map(|(_, entry)| entry).collect()
}
