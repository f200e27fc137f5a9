//! An SQLite index of a folder of logs. The logs are the truth; this can be made again from them.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};
use nitpick_spec::document::Problem;
use nitpick_station::log::{self, Log};
use rusqlite::{Connection, TransactionBehavior, params_from_iter};

use crate::summary::COLUMNS;
use crate::{Filter, Summary};

const FILE_NAME: &str = "nitpick.db";

/// The version of a database is how many of these it has had. Add to the end, and never change one.
const MIGRATIONS: [&str; 1] = ["
    CREATE TABLE runs (
        id TEXT PRIMARY KEY, serial TEXT NOT NULL, lot TEXT, profile TEXT NOT NULL, station TEXT NOT NULL,
        started TEXT NOT NULL, kind TEXT NOT NULL, verdict TEXT NOT NULL, bench TEXT NOT NULL,
        summary TEXT NOT NULL, sent INTEGER NOT NULL DEFAULT 0
    );
    CREATE INDEX by_serial ON runs (serial, started);
    CREATE INDEX by_lot ON runs (lot, started);
    CREATE INDEX by_profile ON runs (profile, started);
    CREATE INDEX by_station ON runs (station, started);
    CREATE INDEX by_time ON runs (started);
    CREATE INDEX outbox ON runs (started) WHERE sent = 0;
"];

/// The SQLite index of a folder of logs.
pub struct Store(Connection);

impl Store {
    /// Opens the index of `out`. Where there is none, it is made from the logs that are there.
    pub fn open(out: &Path) -> Result<Self> {
        let path = out.join(FILE_NAME);
        let unusable = |error: rusqlite::Error| {
            Problem::new(
                path.display(),
                error,
                "if it is damaged, `nitpick index --rebuild` makes it again from the logs",
            )
        };
        let mut connection = Connection::open(&path).map_err(unusable)?;
        connection.busy_timeout(Duration::from_secs(10))?;
        // A crash may lose the last entries and never the file; `catch_up` finds what was lost.
        connection
            .execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;")
            .map_err(unusable)?;
        let upgrade = connection
            .transaction_with_behavior(TransactionBehavior::Immediate)
            .map_err(unusable)?;
        let version =
            upgrade.pragma_query_value(None, "user_version", |row| row.get::<_, u32>(0))? as usize;
        let newer = || {
            Problem::new(
                path.display(),
                format!(
                    "store version {version} is newer than this release, which reads {}",
                    MIGRATIONS.len()
                ),
                "upgrade nitpick",
            )
        };
        for migration in MIGRATIONS.get(version..).ok_or_else(newer)? {
            upgrade.execute_batch(migration)?;
            upgrade.pragma_update(None, "user_version", MIGRATIONS.len() as u32)?;
        }
        upgrade.commit()?;
        let mut store = Self(connection);
        if version == 0 {
            store.catch_up(out)?;
        }
        Ok(store)
    }

    /// Deletes the index of a folder. Its logs stay.
    pub fn remove(out: &Path) {
        for ending in ["", "-wal", "-shm"] {
            let _ = std::fs::remove_file(out.join(format!("{FILE_NAME}{ending}")));
        }
    }

    /// Indexes every log under `out`, and gives those that could not be read. A run is never indexed twice.
    pub fn catch_up(&mut self, out: &Path) -> Result<Vec<Problem>> {
        let mut problems = Vec::new();
        for batch in log::find(out)
            .with_context(|| out.display().to_string())?
            .chunks(256)
        {
            let summarise = |path: &std::path::PathBuf| {
                let log = Log::read(path, false)
                    .map_err(|problem| problems.push(problem))
                    .ok()?;
                Some(Summary::of_log(&log, path))
            };
            self.add(&batch.iter().filter_map(summarise).collect::<Vec<_>>())?;
        }
        Ok(problems)
    }

    /// A run that is there already is replaced and, if it has changed, sent again.
    pub fn add(&mut self, runs: &[Summary]) -> Result<()> {
        let sql = "INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, 0) ON CONFLICT (id) DO UPDATE
                   SET sent = sent AND summary = excluded.summary, verdict = excluded.verdict, summary = excluded.summary";
        let batch = self
            .0
            .transaction_with_behavior(TransactionBehavior::Immediate)?;
        for run in runs {
            let summary = serde_json::to_string(run)?;
            batch.prepare_cached(sql)?.execute(params_from_iter(
                COLUMNS
                    .map(|column| run.column(column))
                    .into_iter()
                    .chain([Some(summary.as_str())]),
            ))?;
        }
        Ok(batch.commit()?)
    }

    fn select(&self, rest: &str, values: &[&str], visit: &mut dyn FnMut(Summary)) -> Result<()> {
        let mut statement = self
            .0
            .prepare_cached(&format!("SELECT summary FROM runs {rest}"))?;
        let mut rows = statement.query(params_from_iter(values))?;
        while let Some(row) = rows.next()? {
            visit(serde_json::from_str(row.get_ref(0)?.as_str()?)?);
        }
        Ok(())
    }

    /// The oldest first.
    pub fn each(&self, filter: &Filter, visit: &mut dyn FnMut(Summary)) -> Result<()> {
        let (clause, values) = filter.sql();
        // Without statistics, SQLite would as soon walk a whole profile's index as one lot's.
        let index = if filter.lot.is_some() {
            "INDEXED BY by_lot"
        } else {
            ""
        };
        self.select(
            &format!("{index} {clause} ORDER BY started"),
            &values,
            visit,
        )
    }

    /// The newest first.
    pub fn latest(&self, filter: &Filter, most: u32) -> Result<Vec<Summary>> {
        let ((clause, values), mut runs) = (filter.sql(), Vec::new());
        self.select(
            &format!("{clause} ORDER BY started DESC LIMIT {most}"),
            &values,
            &mut |run| runs.push(run),
        )
        .map(|()| runs)
    }

    /// The oldest runs that the shared database has not confirmed.
    pub(crate) fn outbox(&self, most: u32) -> Result<Vec<Summary>> {
        let mut runs = Vec::new();
        self.select(
            &format!("WHERE sent = 0 ORDER BY started LIMIT {most}"),
            &[],
            &mut |run| runs.push(run),
        )
        .map(|()| runs)
    }

    /// How many runs the shared database has not yet got.
    pub fn unsent(&self) -> Result<u32> {
        Ok(self
            .0
            .query_row("SELECT count(*) FROM runs WHERE sent = 0", [], |row| {
                row.get(0)
            })?)
    }

    pub(crate) fn mark_sent(&mut self, runs: &[Summary]) -> Result<()> {
        let batch = self
            .0
            .transaction_with_behavior(TransactionBehavior::Immediate)?;
        for run in runs {
            // Unless it changed while it was on its way.
            batch.execute(
                "UPDATE runs SET sent = 1 WHERE id = ? AND verdict = ?",
                [&run.id, run.verdict.name()],
            )?;
        }
        Ok(batch.commit()?)
    }
}

impl Summary {
    /// The summary of the log at `path`.
    pub fn of_log(log: &Log, path: &Path) -> Self {
        Self::new(
            &log.header,
            &nitpick_spec::Record {
                log: Some(path.display().to_string()),
                ..log.record()
            },
            log.seconds,
        )
    }
}
