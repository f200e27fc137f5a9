//! The PostgreSQL database that many stations share.
//!
//! A run leaves a station's outbox only after the server has committed it, and is inserted under its own id. So it
//! is sent at least once, and stored once.

use crate::store::Recipient;
use postgres::config::SslMode;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use tokio_postgres_rustls::MakeRustlsConnect;

use anyhow::{Context, Result, anyhow, ensure};
use indexmap::IndexMap;
use nitpick_spec::document::Problem;
use nitpick_spec::text::printable;
use nitpick_station::log::Log;
use postgres::fallible_iterator::FallibleIterator;
use postgres::types::ToSql;
use postgres::{Client, Config, NoTls};

use crate::summary::COLUMNS;
use crate::{Entry, Filter, Store, Summary};

/// A server that says nothing for this long is given up.
const SILENCE: Duration = Duration::from_secs(20);
const BATCH: usize = 100;

/// The version of a database is how many of these it has had. Add to the end, and never change one.
const MIGRATIONS: [&str; 1] = [r#"
    CREATE TABLE nitpick_runs (
        id text PRIMARY KEY, serial text NOT NULL, lot text, profile text NOT NULL, station text NOT NULL,
        started text COLLATE "C" NOT NULL, kind text NOT NULL, verdict text NOT NULL, bench text NOT NULL,
        summary text NOT NULL, record text
    );
    CREATE INDEX ON nitpick_runs (serial);
    CREATE INDEX ON nitpick_runs (lot, started);
    CREATE INDEX ON nitpick_runs (station, started);
    CREATE INDEX ON nitpick_runs (started);
"#];

/// How to reach it. It has no `Debug` and no `Display`, so that its password cannot stray into a message.
#[derive(Clone)]
pub struct Server(Config, Option<MakeRustlsConnect>);

/// A connection to the PostgreSQL that stations share.
pub struct Shared {
    client: Client,
    /// By id, the runs that the server will not take, each with its log and the reason.
    refused: IndexMap<String, String>,
}

/// The URL as the driver knows it, and its `sslrootcert`. The driver's `require` is verified here.
fn split_tls(url: &str) -> (String, Option<String>) {
    let url = url
        .replace("sslmode=verify-full", "sslmode=require")
        .replace("sslmode=verify-ca", "sslmode=require");
    let Some((before, rest)) = url.split_once("sslrootcert=") else {
        return (url, None);
    };
    let (root, after) = rest.split_once(['&', ' ']).unwrap_or((rest, ""));
    let rest = format!("{before}{after}");
    (
        rest.trim_end_matches(['&', '?']).to_owned(),
        Some(root.replace("%2F", "/").replace("%20", " ")),
    )
}

impl Server {
    /// A password that the URL lacks is taken from `PGPASSWORD`. With an `sslmode` of `require` or stricter, the
    /// server is verified against `sslrootcert`, `PGSSLROOTCERT` or the system's authorities.
    pub fn parse(url: &str) -> Result<Self, Problem> {
        let (url, root) = split_tls(url);
        let mut config: Config = url.parse().map_err(|_| {
            Problem::new(
                "--database",
                "not a PostgreSQL URL",
                "write postgresql://USER@HOST/NAME, with the password in PGPASSWORD",
            )
        })?;
        if let (None, Ok(password)) = (config.get_password(), std::env::var("PGPASSWORD")) {
            config.password(password);
        }
        config
            .connect_timeout(Duration::from_secs(5))
            .tcp_user_timeout(Duration::from_secs(20))
            .keepalives_idle(Duration::from_secs(20));
        let root = root
            .or(std::env::var("PGSSLROOTCERT").ok())
            .filter(|root| root != "system");
        let is_secure = config.get_ssl_mode() == SslMode::Require;
        let tls = is_secure
            .then(|| crate::tls::config(root.as_deref().map(std::path::Path::new)))
            .transpose()?;
        Ok(Self(config, tls.map(MakeRustlsConnect::new)))
    }

    /// Connects and does `work`, on a thread that is left behind if the server falls silent. `work` shows that it has
    /// not by reporting, which `hear` gets on this thread.
    pub fn attend<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Shared, &mut dyn FnMut(T)) -> Result<()> + Send + 'static,
        hear: &mut dyn FnMut(T),
    ) -> Result<()> {
        let (sender, reports) = mpsc::sync_channel(BATCH);
        let server = self.clone();
        let worker = std::thread::Builder::new().spawn(move || {
            work(&mut server.connect()?, &mut |report| {
                drop(sender.send(report))
            })
        })?;
        loop {
            match reports.recv_timeout(SILENCE) {
                Ok(report) => hear(report),
                Err(RecvTimeoutError::Timeout) => {
                    return Err(anyhow!(
                        "the shared database has said nothing for {} s",
                        SILENCE.as_secs()
                    ));
                }
                Err(RecvTimeoutError::Disconnected) => {
                    return worker.join().map_err(|_| anyhow!("internal error"))?;
                }
            }
        }
    }

    /// Connects, and makes the tables if they are not there.
    pub fn connect(&self) -> Result<Shared> {
        let connected = match &self.1 {
            Some(tls) => self.0.connect(tls.clone()),
            None => self.0.connect(NoTls),
        };
        let mut client = connected.context("the shared database cannot be reached")?;
        let mut upgrade = client.transaction()?;
        // Stations that start together take turns.
        upgrade.batch_execute("SELECT pg_advisory_xact_lock(7264); CREATE TABLE IF NOT EXISTS nitpick_migrations (version integer PRIMARY KEY)")?;
        let version = upgrade
            .query_one("SELECT count(*) FROM nitpick_migrations", &[])?
            .try_get::<_, i64>(0)? as usize;
        ensure!(
            version <= MIGRATIONS.len(),
            "the shared database has version {version}, newer than this release's {}; upgrade nitpick",
            MIGRATIONS.len()
        );
        for (number, migration) in (1..).zip(MIGRATIONS).skip(version) {
            upgrade.batch_execute(&format!(
                "{migration}; INSERT INTO nitpick_migrations VALUES ({number})"
            ))?;
        }
        upgrade.commit()?;
        Ok(Shared {
            client,
            refused: IndexMap::new(),
        })
    }
}

impl Shared {
    /// Empties the store's outbox, and gives how many runs went. Runs that the server refuses are named in an error,
    /// once all others have gone.
    pub fn send(&mut self, store: &mut Store) -> Result<usize> {
        let mut count = 0;
        while let Some(sent) = self.send_batch(store)? {
            count += sent;
        }
        self.refusals().map(|()| count)
    }

    /// An error that names each run that the server has refused, if there is one.
    pub fn refusals(&self) -> Result<()> {
        let named = Vec::from_iter(self.refused.values().map(String::as_str)).join("; ");
        ensure!(named.is_empty(), "the shared database refuses {named}");
        Ok(())
    }

    /// Offers the oldest runs that it has not refused, and gives how many it took; `None` where there are none.
    pub fn send_batch(&mut self, store: &mut Store) -> Result<Option<usize>> {
        let sql = "INSERT INTO nitpick_runs VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11) ON CONFLICT (id) DO UPDATE
            SET lot = excluded.lot, verdict = excluded.verdict, summary = excluded.summary,
                record = coalesce(excluded.record, nitpick_runs.record)";
        let mut entries = store.outbox(Recipient::Database, BATCH + self.refused.len())?;
        entries.retain(|entry| !self.refused.contains_key(&entry.summary.id));
        if entries.is_empty() {
            return Ok(None);
        }
        let mut batch = self.client.transaction()?;
        let insert = batch.prepare(sql)?;
        let mut taken = Vec::new();
        for entry in &entries {
            let run = &entry.summary;
            let record = Log::read(run.log.as_ref(), false)
                .ok()
                .map(|log| serde_json::to_string(&log.assessment()))
                .transpose()?;
            // PostgreSQL's text cannot hold a NUL, and one such serial must not block the outbox. The JSON is exact.
            let columns = COLUMNS.map(|column| {
                run.column(column)
                    .map(|text| text.replace('\0', "\u{FFFD}"))
            });
            let values: Vec<Option<String>> = columns
                .into_iter()
                .chain([Some(serde_json::to_string(entry)?), record])
                .collect();
            let values: Vec<_> = values
                .iter()
                .map(|value| value as &(dyn ToSql + Sync))
                .collect();
            let mut attempt = batch.transaction()?;
            match attempt.execute(&insert, &values) {
                Ok(_) => {
                    attempt.commit()?;
                    taken.push(run);
                }
                Err(error) => {
                    // Bad data, a broken constraint or a size past a limit: the fault is this run's alone.
                    let is_own = |refusal: &&postgres::error::DbError| {
                        ["22", "23", "54"].contains(&&refusal.code().code()[..2])
                    };
                    let Some(refusal) = error.as_db_error().filter(is_own) else {
                        return Err(error.into());
                    };
                    let named = format!(
                        "{:.60} in {}: {}",
                        printable(&run.serial),
                        run.log,
                        refusal.message()
                    );
                    self.refused.insert(run.id.clone(), named);
                }
            }
        }
        batch.commit()?;
        store.mark_sent(Recipient::Database, &taken)?;
        Ok(Some(taken.len()))
    }

    /// In the order that they were made.
    pub fn each(&mut self, filter: &Filter, visit: &mut dyn FnMut(Summary)) -> Result<()> {
        self.each_entry(filter, &mut |entry| visit(entry.summary))
    }

    /// As [`Self::each`], with all that is kept of each run.
    pub fn each_entry(&mut self, filter: &Filter, visit: &mut dyn FnMut(Entry)) -> Result<()> {
        let (clause, values) = filter.sql();
        let order =
            r#"coalesce(substring(summary from '^\{"made":"([^"]+)"'), started) COLLATE "C", id"#;
        let mut rows = self.client.query_raw(
            &format!("SELECT summary FROM nitpick_runs {clause} ORDER BY {order}"),
            values,
        )?;
        while let Some(row) = rows.next()? {
            visit(serde_json::from_str(row.try_get(0)?)?);
        }
        Ok(())
    }
}
