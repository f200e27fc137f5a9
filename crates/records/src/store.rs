//! An SQLite index of a folder of logs. The logs are the truth; this can be made again from them.

mod catch_up;
mod outbox;

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use nitpick_spec::document::Problem;
use nitpick_station::log;
use rusqlite::{Connection, OpenFlags, TransactionBehavior, params_from_iter};
use serde::de::DeserializeOwned;
use tempfile::TempDir;

use crate::summary::COLUMNS;
use crate::{Damaged, Entry, Filter, Summary};

const FILE_NAME: &str = "nitpick.db";
/// How long a lock is waited for: by what must write, and by what can do without.
const PATIENT: Duration = Duration::from_secs(10);
const BRIEF: Duration = Duration::from_millis(250);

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

/// Tables that an earlier release may ignore while it goes on using the index, so each has its version in its name.
/// `watched_1` has the folders that logs may be added to, and the logs that may yet change. `recipients_1` has the
/// systems that this folder's runs go to.
/// `copies_1` has the logs whose run is indexed by another copy.
const ADDITIONS: &str = "
    CREATE TABLE IF NOT EXISTS watched_1 (path TEXT PRIMARY KEY, stamp TEXT NOT NULL);
    CREATE TABLE IF NOT EXISTS recipients_1 (name TEXT PRIMARY KEY);
    CREATE TABLE IF NOT EXISTS copies_1 (path TEXT PRIMARY KEY, id TEXT NOT NULL);
";

pub(crate) use outbox::{Place, Recipient};

/// The SQLite index of a folder of logs.
pub struct Store {
    connection: Connection,
    /// The folder, from which the index counts its paths.
    out: PathBuf,
    damaged: Vec<Damaged>,
    /// Where it lies, if it is a copy.
    _scratch: Option<TempDir>,
}

/// Without statistics, SQLite would as soon walk a whole profile's index as one unit's or one lot's.
pub(crate) fn table(filter: &Filter) -> &'static str {
    match (&filter.id, &filter.serial, &filter.lot) {
        (None, Some(_), _) => "runs INDEXED BY by_serial",
        (None, None, Some(_)) => "runs INDEXED BY by_lot",
        _ => "runs",
    }
}

/// An upgrade would take the index from under an earlier release that is still testing.
fn is_of_an_earlier_release(out: &Path) -> bool {
    let version = || {
        let connection =
            Connection::open_with_flags(out.join(FILE_NAME), OpenFlags::SQLITE_OPEN_READ_WRITE)?;
        connection.busy_timeout(BRIEF)?;
        version_of(&connection)
    };
    version().is_ok_and(|version| (1..MIGRATIONS.len()).contains(&(version as usize)))
}

fn version_of(connection: &Connection) -> rusqlite::Result<u32> {
    connection.pragma_query_value(None, "user_version", |row| row.get(0))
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

    /// The index of `out`, in step with every log there. Where it is locked, damaged, read-only or of an earlier release,
    /// a copy is brought into step.
    pub fn read(out: &Path) -> Result<Self> {
        Self::read_after(out, |store| store.catch_up(out).map(drop))
    }

    /// As [`Self::read`], at a cost that does not grow with the folder. It finds every log that has been added. Of those
    /// that were changed in their place, it finds the ones that `checked` takes.
    pub fn read_for(out: &Path, checked: Option<&Filter>) -> Result<Self> {
        Self::read_after(out, |store| {
            store.find_added()?;
            checked.map_or(Ok(()), |filter| store.check_again(filter))
        })
    }

    /// Whether `out` has an index.
    pub fn is_in(out: &Path) -> bool {
        out.join(FILE_NAME).exists()
    }

    fn read_after(out: &Path, catch_up: impl Fn(&mut Self) -> Result<()>) -> Result<Self> {
        let in_step = |mut store: Self| catch_up(&mut store).map(|()| store);
        if !is_of_an_earlier_release(out)
            && let Ok(store) = Self::open_at_once(out).and_then(in_step)
        {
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
        // Where another program holds the index for now, this connection makes do with tables of its own.
        if connection.execute_batch(ADDITIONS).is_err() {
            connection.execute_batch(&ADDITIONS.replace("TABLE", "TEMP TABLE"))?;
        }
        let mut store = Self {
            connection,
            out: std::path::absolute(out)?,
            damaged: Vec::new(),
            _scratch: None,
        };
        if version == 0 {
            store.find_added()?;
        }
        Ok(store)
    }

    /// Deletes the index of a folder. Its logs stay.
    pub fn remove(out: &Path) {
        for ending in ["", "-wal", "-shm"] {
            let _ = std::fs::remove_file(out.join(format!("{FILE_NAME}{ending}")));
        }
    }

    /// The logs that could not be read when it last caught up.
    pub fn damaged(&self) -> &[Damaged] {
        &self.damaged
    }

    /// So that the folder can be moved.
    fn relative(&self, path: &Path) -> String {
        let whole = log::plain_name(&std::path::absolute(path).unwrap_or_else(|_| path.to_owned()));
        whole
            .strip_prefix(&self.out)
            .unwrap_or(&whole)
            .display()
            .to_string()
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
            let earlier = "INSERT OR REPLACE INTO copies_1 SELECT summary ->> 'log', id FROM runs WHERE id = ? AND summary ->> 'log' <> ?";
            batch
                .prepare_cached(earlier)?
                .execute([&entry.summary.id, &entry.summary.log])?;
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

    pub(crate) fn select<T: Row>(
        &self,
        sql: &str,
        values: &[&str],
        visit: &mut dyn FnMut(T),
    ) -> Result<()> {
        let mut statement = self.connection.prepare_cached(sql)?;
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
        self.select(
            &format!(
                "SELECT summary FROM {} {clause} ORDER BY {AS_MADE}",
                table(filter)
            ),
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
            &format!(
                "SELECT summary FROM {} {clause} ORDER BY started DESC LIMIT {most}",
                table(filter)
            ),
            &values,
            &mut |run| runs.push(run),
        )?;
        Ok(runs)
    }

    /// The first column of each row.
    pub(crate) fn texts(&self, sql: &str, values: &[&str]) -> Result<Vec<String>> {
        let mut statement = self.connection.prepare_cached(sql)?;
        let rows = statement.query_map(params_from_iter(values), |row| row.get(0))?;
        Ok(rows.collect::<rusqlite::Result<_>>()?)
    }
}

/// The index is of a later release.
#[derive(Debug, thiserror::Error)]
#[error("it was left as it is")]
struct LaterVersion;

/// What a row's JSON can be read as.
pub(crate) trait Row: DeserializeOwned {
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
