//! An SQLite index of a folder of logs. The logs are the truth; this can be made again from them.

use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use anyhow::{Context, Result};
use nitpick_spec::document::Problem;
use nitpick_station::log::{self, Log};
use rusqlite::{Connection, OptionalExtension, TransactionBehavior, params_from_iter};
use serde::de::DeserializeOwned;
use tempfile::TempDir;

use crate::summary::COLUMNS;
use crate::{Damaged, Entry, Filter, Summary};

const FILE_NAME: &str = "nitpick.db";
/// How long a lock is waited for: by what must write, and by what can do without.
const PATIENT: Duration = Duration::from_secs(10);
const BRIEF: Duration = Duration::from_millis(250);
const BATCH: usize = 256;
const AS_MADE: &str = "coalesce(summary ->> 'made', started)";

/// The version of a database is how many of these it has had. Add to the end, and never change one.
const MIGRATIONS: [&str; 3] = ["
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
", "CREATE TABLE logs (path TEXT PRIMARY KEY, stamp TEXT NOT NULL)", "
    ALTER TABLE runs ADD COLUMN sent_mes INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE runs ADD COLUMN sent_mqtt INTEGER NOT NULL DEFAULT 0;
    CREATE INDEX outbox_mes ON runs (started) WHERE sent_mes = 0;
    CREATE INDEX outbox_mqtt ON runs (started) WHERE sent_mqtt = 0;
"];

/// Who a run in the outbox waits for.
#[derive(Clone, Copy)]
pub(crate) enum Recipient {
    Database,
    Mes,
    Broker,
}

impl Recipient {
    fn column(self) -> &'static str {
        match self {
            Self::Database => "sent",
            Self::Mes => "sent_mes",
            Self::Broker => "sent_mqtt",
        }
    }
}

/// The SQLite index of a folder of logs.
pub struct Store {
    connection: Connection,
    /// The folder, from which the index counts its paths.
    out: PathBuf,
    damaged: Vec<Damaged>,
    /// Where it lies, if it is a copy.
    _scratch: Option<TempDir>,
}

/// What changes when a file does.
fn stamp(path: &Path) -> Option<String> {
    let found = path.metadata().ok()?;
    Some(format!(
        "{} {}",
        found.len(),
        found
            .modified()
            .ok()?
            .duration_since(UNIX_EPOCH)
            .ok()?
            .as_nanos()
    ))
}

impl Store {
    /// Opens the index of `out`. Where there is none, it is made from the logs that are there.
    pub fn open(out: &Path) -> Result<Self> {
        Self::open_file(out, &out.join(FILE_NAME), PATIENT)
    }

    /// As [`Self::open`], for a line, which does not wait for a lock.
    pub fn open_at_once(out: &Path) -> Result<Self> {
        Self::open_file(out, &out.join(FILE_NAME), BRIEF)
    }

    /// The index of `out`, in step with every log there. Where it is locked, damaged or read-only, a copy is
    /// brought into step.
    pub fn read(out: &Path) -> Result<Self> {
        let in_step = |mut store: Self| store.catch_up(out).map(|_| store);
        if let Ok(store) = Self::open_at_once(out).and_then(in_step) {
            return Ok(store);
        }
        let copy = |endings: &[&str]| {
            let scratch = tempfile::tempdir()?;
            for ending in endings {
                // Not `copy`, which would keep a read-only file so.
                if let Ok(mut from) = std::fs::File::open(out.join(format!("{FILE_NAME}{ending}")))
                {
                    std::io::copy(
                        &mut from,
                        &mut std::fs::File::create(
                            scratch.path().join(format!("{FILE_NAME}{ending}")),
                        )?,
                    )?;
                }
            }
            let store = Self::open_file(out, &scratch.path().join(FILE_NAME), BRIEF)?;
            in_step(Self {
                _scratch: Some(scratch),
                ..store
            })
        };
        copy(&["", "-wal"]).or_else(|error| {
            if error.is::<LaterVersion>() {
                Err(error)
            } else {
                copy(&[])
            }
        })
    }

    fn open_file(out: &Path, file: &Path, patience: Duration) -> Result<Self> {
        let named = out.join(FILE_NAME);
        let unusable = |error: rusqlite::Error| {
            let cure = match error.sqlite_error_code() {
                Some(rusqlite::ErrorCode::DatabaseBusy) => {
                    "another program holds it; close that, and try again"
                }
                _ => "if it is damaged, `nitpick index --rebuild` makes it again from the logs",
            };
            Problem::new(named.display(), error, cure)
        };
        let mut connection = Connection::open(file).map_err(unusable)?;
        connection.busy_timeout(patience)?;
        // A crash may lose the last entries and never the file; `catch_up` finds what was lost.
        connection
            .execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;")
            .map_err(unusable)?;
        let version_of = |connection: &Connection| {
            connection.pragma_query_value(None, "user_version", |row| row.get::<_, u32>(0))
        };
        let version = version_of(&connection).map_err(unusable)? as usize;
        if version > MIGRATIONS.len() {
            let cause = format!(
                "store version {version} is newer than this release, which reads {}",
                MIGRATIONS.len()
            );
            return Err(anyhow::Error::new(LaterVersion).context(Problem::new(
                named.display(),
                cause,
                "upgrade nitpick",
            )));
        }
        if version < MIGRATIONS.len() {
            let upgrade = connection
                .transaction_with_behavior(TransactionBehavior::Immediate)
                .map_err(unusable)?;
            // Another process may have been first.
            for migration in MIGRATIONS.iter().skip(version_of(&upgrade)? as usize) {
                upgrade.execute_batch(migration)?;
            }
            upgrade.pragma_update(None, "user_version", MIGRATIONS.len() as u32)?;
            upgrade.commit()?;
        }
        let mut store = Self {
            connection,
            out: std::path::absolute(out)?,
            damaged: Vec::new(),
            _scratch: None,
        };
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

    /// Indexes every log under `out` that is new or has changed, and gives those that could not be read. A run whose
    /// log has been cleared away stays.
    pub fn catch_up(&mut self, out: &Path) -> Result<Vec<Problem>> {
        self.damaged.clear();
        self.index(&log::find(out).with_context(|| out.display().to_string())?)?;
        Ok(self.damaged.iter().map(|log| log.problem.clone()).collect())
    }

    /// As [`Self::catch_up`], for these logs alone.
    pub fn index(&mut self, logs: &[PathBuf]) -> Result<()> {
        for paths in logs.chunks(BATCH) {
            let mut entries = Vec::new();
            let mut stamps = Vec::new();
            for path in paths {
                let (name, stamp) = (self.relative(path), stamp(path));
                let mut known = self
                    .connection
                    .prepare_cached("SELECT stamp FROM logs WHERE path = ?")?;
                let indexed: Option<String> =
                    known.query_row([&name], |row| row.get(0)).optional()?;
                if indexed.is_some() && indexed == stamp || log::is_being_written(path) {
                    continue;
                }
                match Log::read(path, false) {
                    Ok(log) => {
                        entries.push(Entry::of_log(&log, path));
                        stamps.push([name, stamp.unwrap_or_default()]);
                    }
                    Err(problem) => self.damaged.push(Damaged::new(problem, path)),
                }
            }
            if !entries.is_empty() {
                self.write(entries, &stamps)?;
            }
        }
        Ok(())
    }

    /// The logs that could not be read when it last caught up.
    pub fn damaged(&self) -> &[Damaged] {
        &self.damaged
    }

    /// So that the folder can be moved.
    fn relative(&self, path: &Path) -> String {
        let whole = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        whole
            .strip_prefix(&self.out)
            .unwrap_or(&whole)
            .display()
            .to_string()
    }

    /// Indexes runs whose logs have just been written.
    pub fn enter(&mut self, entries: Vec<Entry>) -> Result<()> {
        let logs = entries.iter().map(|entry| Path::new(&entry.summary.log));
        let stamps: Vec<[String; 2]> = logs
            .map(|log| [self.relative(log), stamp(log).unwrap_or_default()])
            .collect();
        self.write(entries, &stamps)
    }

    /// A run that is there already is replaced and, if it has changed, sent again.
    pub(crate) fn write(&mut self, mut entries: Vec<Entry>, stamps: &[[String; 2]]) -> Result<()> {
        // A cut copy of a log does not replace the whole one.
        let sql = "INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, 0, 0, 0) ON CONFLICT (id) DO UPDATE
            SET sent = sent AND summary = excluded.summary, sent_mes = sent_mes AND summary = excluded.summary,
                sent_mqtt = sent_mqtt AND summary = excluded.summary, lot = excluded.lot, verdict = excluded.verdict,
                summary = excluded.summary
            WHERE excluded.summary ->> 'is_cut' IS NULL OR excluded.summary ->> 'log' = summary ->> 'log'";
        for entry in &mut entries {
            entry.summary.log = self.relative(entry.summary.log.as_ref());
        }
        let batch = self
            .connection
            .transaction_with_behavior(TransactionBehavior::Immediate)?;
        for entry in &entries {
            let text = serde_json::to_string(entry)?;
            let columns = COLUMNS.map(|column| entry.summary.column(column));
            batch.prepare_cached(sql)?.execute(params_from_iter(
                columns.into_iter().chain([Some(text.as_str())]),
            ))?;
        }
        for stamp in stamps {
            batch
                .prepare_cached("INSERT OR REPLACE INTO logs VALUES (?, ?)")?
                .execute(params_from_iter(stamp))?;
        }
        Ok(batch.commit()?)
    }

    fn select<T: Row>(&self, rest: &str, values: &[&str], visit: &mut dyn FnMut(T)) -> Result<()> {
        let mut statement = self
            .connection
            .prepare_cached(&format!("SELECT summary FROM runs {rest}"))?;
        let mut rows = statement.query(params_from_iter(values))?;
        while let Some(row) = rows.next()? {
            let mut run: T = serde_json::from_str(row.get_ref(0)?.as_str()?)?;
            *run.log() = self.out.join(&*run.log()).display().to_string();
            visit(run);
        }
        Ok(())
    }

    fn in_order<T: Row>(&self, filter: &Filter, visit: &mut dyn FnMut(T)) -> Result<()> {
        let (clause, values) = filter.sql();
        // Without statistics, SQLite would as soon walk a whole profile's index as one lot's.
        let index = if filter.lot.is_some() {
            "INDEXED BY by_lot"
        } else {
            ""
        };
        self.select(
            &format!("{index} {clause} ORDER BY {AS_MADE}"),
            &values,
            visit,
        )
    }

    /// In the order that they were made.
    pub fn each(&self, filter: &Filter, visit: &mut dyn FnMut(Summary)) -> Result<()> {
        self.in_order(filter, visit)
    }

    /// As [`Self::each`], with all that is kept of each run.
    pub fn entries(&self, filter: &Filter) -> Result<Vec<Entry>> {
        let mut entries = Vec::new();
        self.in_order(filter, &mut |entry| entries.push(entry))?;
        Ok(entries)
    }

    /// As [`Self::entries`], one at a time.
    pub fn each_entry(&self, filter: &Filter, visit: &mut dyn FnMut(Entry)) -> Result<()> {
        self.in_order(filter, visit)
    }

    /// The newest first.
    pub fn latest(&self, filter: &Filter, most: u32) -> Result<Vec<Summary>> {
        let (clause, values) = filter.sql();
        let mut runs = Vec::new();
        self.select(
            &format!("{clause} ORDER BY started DESC LIMIT {most}"),
            &values,
            &mut |run| runs.push(run),
        )?;
        Ok(runs)
    }

    /// The oldest runs that a recipient has not confirmed.
    pub(crate) fn outbox(&self, recipient: Recipient, most: usize) -> Result<Vec<Entry>> {
        let mut runs = Vec::new();
        self.select(
            &format!(
                "WHERE {} = 0 ORDER BY started LIMIT {most}",
                recipient.column()
            ),
            &[],
            &mut |run| runs.push(run),
        )?;
        Ok(runs)
    }

    /// How many runs the shared database has not yet got.
    pub fn unsent(&self) -> Result<u32> {
        self.waiting(Recipient::Database)
    }

    pub(crate) fn waiting(&self, recipient: Recipient) -> Result<u32> {
        Ok(self.connection.query_row(
            &format!("SELECT count(*) FROM runs WHERE {} = 0", recipient.column()),
            [],
            |row| row.get(0),
        )?)
    }

    pub(crate) fn mark_sent(&mut self, recipient: Recipient, runs: &[&Summary]) -> Result<()> {
        let batch = self
            .connection
            .transaction_with_behavior(TransactionBehavior::Immediate)?;
        for run in runs {
            // Unless it changed while it was on its way.
            batch.execute(
                &format!(
                    "UPDATE runs SET {} = 1 WHERE id = ? AND verdict = ?",
                    recipient.column()
                ),
                [&run.id, run.verdict.name()],
            )?;
        }
        Ok(batch.commit()?)
    }
}

/// The index is of a later release.
#[derive(Debug, thiserror::Error)]
#[error("it was left as it is")]
struct LaterVersion;

/// What a row's JSON can be read as.
trait Row: DeserializeOwned {
    fn log(&mut self) -> &mut String;
}

impl Row for Summary {
    fn log(&mut self) -> &mut String {
        &mut self.log
    }
}

impl Row for Entry {
    fn log(&mut self) -> &mut String {
        &mut self.summary.log
    }
}
