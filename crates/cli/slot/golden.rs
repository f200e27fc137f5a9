//! Whether one slot's golden sample has lately shown that the slot measures truly.

use std::cell::{Cell, RefCell};
use std::path::Path;

use jiff::Timestamp;
use nitpick_records::{Entry, Filter, Store, Summary};
use nitpick_spec::RunKind;
use nitpick_spec::text::figure;
use nitpick_station::Bench;
use nitpick_station::config::Golden;
use tokio::time::Instant;

/// A clock that was set right may have stepped back by this many hours since a check.
const CLOCK_STEP_H: f64 = 0.05;

pub struct GoldenCheck {
    sample: Golden,
    is_simulated: bool,
    /// While the slot holds its bench, no other process makes a later one.
    last: RefCell<Option<Summary>>,
    /// An instant, and how many hours old that check was then. Setting the computer's clock back does not change these.
    aged: Cell<(Instant, f64)>,
}

/// By the computer's clock.
fn age_h(run: &Summary, now: Timestamp) -> Option<f64> {
    let started = run.started.parse().ok()?;
    Some(now.duration_since(started).as_secs_f64() / 3600.0)
}

impl GoldenCheck {
    /// That of slot `number`, by the logs in `out`. `None` where the station has no golden sample for this module.
    pub fn of(bench: &Bench, number: usize, is_only_slot: bool, out: &Path) -> Option<Self> {
        let (_, sample) = bench.datasheet().pick(&bench.station.golden)?;
        let check = Self {
            sample: sample.clone(),
            is_simulated: bench.station.simulated,
            last: RefCell::default(),
            aged: Cell::new((Instant::now(), 0.0)),
        };
        // A run that names no slot may have been made in any, so it counts only where there is one.
        let is_here = |entry: &Entry| entry.slot.map_or(is_only_slot, |slot| slot == number);
        if let Some(last) = check.last_in(out, bench, is_here) {
            let age_h = age_h(&last, bench.wall_clock()).unwrap_or_default();
            check.aged.set((Instant::now(), age_h));
            check.last.replace(Some(last));
        }
        Some(check)
    }

    fn last_in(
        &self,
        out: &Path,
        bench: &Bench,
        is_here: impl Fn(&Entry) -> bool,
    ) -> Option<Summary> {
        let filter = Filter {
            serial: Some(self.sample.serial.clone()),
            profile: Some(bench.profile.name.clone()),
            station: Some(bench.station.name.clone()),
            all: true,
            ..Filter::default()
        };
        let store = Store::read_for(out, Some(&filter)).ok()?;
        let mut entries = store.entries(&filter).ok()?.into_iter();
        let last = entries
            .rfind(|entry| is_here(entry) && self.is_check(&entry.summary))?
            .summary;
        // A later check that cannot be read may have failed.
        for run in store.damaged().iter().filter_map(|log| log.run.as_ref()) {
            if run.serial == self.sample.serial && run.started >= last.started {
                return None;
            }
        }
        Some(last)
    }

    pub fn serial(&self) -> &str {
        &self.sample.serial
    }

    fn is_check(&self, run: &Summary) -> bool {
        run.serial == self.sample.serial
            && run.is_conclusive()
            && run.kind == RunKind::Reference
            && run.simulated == self.is_simulated
    }

    /// Takes note of a run that this slot has just made.
    pub fn note(&self, run: Summary) {
        if self.is_check(&run) {
            self.aged.set((Instant::now(), run.seconds / 3600.0));
            self.last.replace(Some(run));
        }
    }

    /// Why the golden sample must be tested before any other unit, if it must.
    pub fn due(&self, now: Timestamp) -> Option<String> {
        let Golden {
            serial,
            every_h,
            expect,
            ..
        } = &self.sample;
        let (then, aged_h) = self.aged.get();
        let has_run_out = aged_h + then.elapsed().as_secs_f64() / 3600.0 >= *every_h;
        let is_recent = |run: &&Summary| {
            !has_run_out
                && age_h(run, now).is_some_and(|age_h| (-CLOCK_STEP_H..*every_h).contains(&age_h))
        };
        let last = self.last.borrow();
        let Some(last) = last.as_ref().filter(is_recent) else {
            return Some(format!("the golden sample {serial} is due to be tested"));
        };
        for (id, &[low, high]) in expect {
            let measured = last.values.iter().find(|measured| measured.0 == *id);
            let value = measured.map(|measured| measured.1);
            if !value.is_some_and(|value| (low..=high).contains(&value)) {
                let value = value.map_or("no value".to_owned(), figure);
                return Some(format!(
                    "the golden sample {serial} gave {id} {value}, outside {low} to {high}"
                ));
            }
        }
        None
    }
}
