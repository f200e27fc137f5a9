//! The one policy by which the outbox is emptied, whichever system the runs go to.
//!
//! A run leaves only on a receipt. One that is refused waits, longer each time, while the others go on.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use nitpick_spec::text::printable;
use nitpick_station::log::Log;
use serde_json::json;

use crate::store::{Place, Recipient};
use crate::{Entry, Store};

const FIRST_PAUSE: Duration = Duration::from_secs(5);
const LONGEST_PAUSE: Duration = Duration::from_secs(300);
/// After this many runs in a row with no answer, the fault is taken to be the system's.
const MOST_SILENCES: u32 = 2;
const MOST_NAMED: usize = 5;
const LOOK_AHEAD: usize = 500;

/// What a system has said to the runs that it was offered.
pub(crate) enum Receipt {
    Stored,
    Refused(String),
    /// It was reached, and did not answer.
    Silent(String),
}

/// One system's end of the outbox. An error is about the system, and no run.
pub(crate) trait Carrier {
    const RECIPIENT: Recipient;
    /// How many runs it takes at once: all of them, or none.
    const BATCH: usize;

    fn offer(&mut self, runs: &[Entry]) -> Result<Receipt>;
}

/// A system has asked to be left alone for this long.
#[derive(Debug, thiserror::Error)]
#[error("it asks for a pause of {} s", .0.as_secs())]
pub struct RetryAfter(pub Duration);

/// `first`, doubled for each failure after the first.
pub fn pause_after(first: Duration, failures: u32) -> Duration {
    first
        .saturating_mul(2_u32.saturating_pow(failures.saturating_sub(1)))
        .min(LONGEST_PAUSE)
}

struct Held {
    failures: u32,
    until: Instant,
    started: String,
    /// The run, and why.
    named: String,
}

/// By id, the runs that one system has refused.
#[derive(Clone, Default)]
pub struct Refused(Arc<Mutex<HashMap<String, Held>>>);

impl Refused {
    fn lock(&self) -> MutexGuard<'_, HashMap<String, Held>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn hold(&self, entry: &Entry, why: &str) {
        let (run, mut held) = (&entry.summary, self.lock());
        let failures = held.get(&run.id).map_or(1, |held| held.failures + 1);
        let named = format!("{:.60} in {}: {why}", printable(&run.serial), run.log);
        held.insert(
            run.id.clone(),
            Held {
                failures,
                until: Instant::now() + pause_after(FIRST_PAUSE, failures),
                started: run.started.clone(),
                named,
            },
        );
    }

    fn is_due(&self, id: &str) -> bool {
        self.lock()
            .get(id)
            .is_none_or(|held| held.until <= Instant::now())
    }

    /// Forgets them all, as when another process has sent them.
    pub fn clear(&self) {
        self.lock().clear();
    }

    /// Whether it holds just this many, and none is due.
    pub fn accounts_for(&self, waiting: u32) -> bool {
        let held = self.lock();
        held.values().all(|held| held.until > Instant::now()) && held.len() == waiting as usize
    }

    /// An error that names the first of them, if there are any.
    pub fn named(&self, system: &str) -> Result<()> {
        let held = self.lock();
        let mut runs = Vec::from_iter(
            held.values()
                .map(|held| (&held.started, held.named.as_str())),
        );
        runs.sort_unstable();
        let first = Vec::from_iter(runs.iter().take(MOST_NAMED).map(|run| run.1)).join("; ");
        let more = if runs.len() > MOST_NAMED {
            format!("; and {} more", runs.len() - MOST_NAMED)
        } else {
            String::new()
        };
        ensure!(runs.is_empty(), "{system} refuses {first}{more}");
        Ok(())
    }
}

/// The whole record with the run's id or, where its log has been cleared away, all that the index has.
pub(crate) fn message(entry: &Entry) -> String {
    let Ok(log) = Log::read(entry.summary.log.as_ref(), false) else {
        return json!(entry).to_string();
    };
    let mut message = json!(log.assessment());
    message["id"] = json!(entry.summary.id);
    message.to_string()
}

/// One pass over the outbox, from the oldest run on.
#[derive(Default)]
pub(crate) struct Round {
    pub refused: Refused,
    place: Place,
    /// So many runs are still to go one by one, to find the one that a batch was refused for.
    singles: usize,
    silences: u32,
}

impl Round {
    pub fn new(refused: Refused) -> Self {
        Self {
            refused,
            ..Self::default()
        }
    }

    fn next_runs(
        &mut self,
        store: &Store,
        recipient: Recipient,
        most: usize,
    ) -> Result<Vec<Entry>> {
        let (mut runs, unsent) = (Vec::new(), format!("{} = 0", recipient.column()));
        let mut ahead = most;
        while runs.is_empty() {
            let places = store.places_after(&self.place, &unsent, ahead)?;
            if places.is_empty() {
                break;
            }
            for (place, _) in places {
                if runs.len() == most {
                    break;
                }
                if self.refused.is_due(&place.id) {
                    runs.extend(store.entry(&place.id)?);
                }
                self.place = place;
            }
            ahead = LOOK_AHEAD;
        }
        Ok(runs)
    }

    /// Offers the next runs that are due, and gives how many were stored; `None` at the end, after which it starts again.
    pub fn step<C: Carrier>(
        &mut self,
        store: &mut Store,
        carrier: &mut C,
    ) -> Result<Option<usize>> {
        let before = self.place.clone();
        let runs = self.next_runs(
            store,
            C::RECIPIENT,
            if self.singles > 0 { 1 } else { C::BATCH },
        )?;
        let Some(first) = runs.first() else {
            self.place = Place::default();
            return Ok(None);
        };
        self.singles = self.singles.saturating_sub(1);
        let silences = std::mem::take(&mut self.silences);
        match carrier
            .offer(&runs)
            .inspect_err(|_| self.place = before.clone())?
        {
            Receipt::Stored => {
                store.mark_sent(
                    C::RECIPIENT,
                    &Vec::from_iter(runs.iter().map(|run| &run.summary)),
                )?;
                for run in &runs {
                    self.refused.lock().remove(&run.summary.id);
                }
                return Ok(Some(runs.len()));
            }
            _ if runs.len() > 1 => (self.place, self.singles) = (before, runs.len()),
            Receipt::Refused(why) => self.refused.hold(first, &why),
            Receipt::Silent(why) => {
                self.refused.hold(first, &why);
                self.silences = silences + 1;
                if self.silences > MOST_SILENCES {
                    bail!(why);
                }
            }
        }
        Ok(Some(0))
    }

    /// The whole pass. `count` hears of each step.
    pub fn finish<C: Carrier>(
        &mut self,
        store: &mut Store,
        carrier: &mut C,
        count: &mut dyn FnMut(usize),
    ) -> Result<()> {
        while let Some(stored) = self.step(store, carrier)? {
            count(stored);
        }
        Ok(())
    }

    /// Gives how many runs went, unless any was refused.
    pub fn empty<C: Carrier>(&mut self, store: &mut Store, carrier: &mut C) -> Result<usize> {
        let mut sent = 0;
        self.finish(store, carrier, &mut |stored| sent += stored)?;
        self.refused.named(C::RECIPIENT.name()).map(|()| sent)
    }
}
