//! What is kept only for programs that were written against a release. Each takes or gives a part of a whole type.

#![allow(clippy::disallowed_methods)]

use std::path::Path;

use anyhow::Result;
use nitpick_metrology::process::Rules;
use nitpick_spec::{Assessment, Record};
use nitpick_station::log::{Header, Log};

use crate::export::Sheet;
use crate::export::suite::unit_suite;
use crate::junit::Suite;
use crate::report::{charts, report_in};
use crate::stats::{Stats, Tally};
use crate::{Entry, Language, LimitsDigest, Store, Summary};

fn bare(record: &Record) -> Assessment {
    Assessment::new(record.clone(), &[])
}

/// A unit as a suite, with a case for each check and one for the run as a whole.
pub fn suite(record: &Record) -> Suite {
    unit_suite(&bare(record)).0
}

impl Sheet {
    /// Adds a run's row.
    pub fn add(&mut self, record: &Record) {
        self.add_run(&bare(record));
    }
}

impl Entry {
    /// For a run that has just been filed, so that its log need not be read again. `record.log` is where that is.
    pub fn of_run(header: &Header, record: &Record, made: &str, limits: &LimitsDigest) -> Self {
        Self::new(header, &bare(record), 0.0, made, limits)
    }
}

impl Summary {
    /// The summary of the log at `path`.
    pub fn of_log(log: &Log, path: &Path) -> Self {
        let record = Record {
            log: Some(path.display().to_string()),
            ..log.record()
        };
        Self::new(&log.header, &record, log.seconds)
    }
}

impl Store {
    /// A run that is there already is replaced and, if it has changed, sent again.
    pub fn add(&mut self, runs: &[Summary]) -> Result<()> {
        self.write(runs.iter().cloned().map(Entry::from).collect(), &[])
    }
}

impl Tally {
    /// The statistics of all that was added.
    pub fn finish(self) -> Stats {
        self.overview(Rules::default()).stats
    }
}

/// As [`report_in`], in English.
pub fn report(log: &Log, folder: &Path) -> String {
    report_in(log, folder, &Language::default())
}

/// As [`overview_in`](crate::report::overview_in), in English and without histograms.
pub fn overview(stats: &Stats) -> String {
    charts(&Language::default(), stats, &Default::default())
}
