//! The PostgreSQL database that many stations share.
//!
//! A run leaves a station's outbox only after the server has committed it, and is inserted under its own id. So it
//! is sent at least once, and stored once.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use nitpick_spec::document::Problem;
use nitpick_station::log::Log;
use postgres::fallible_iterator::FallibleIterator;
use postgres::types::ToSql;
use postgres::{Client, Config, NoTls};

use crate::summary::COLUMNS;
use crate::{Filter, Store, Summary};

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
pub struct Server(Config);

/// A connection to the PostgreSQL that stations share.
pub struct Shared(Client);

impl Server {
    /// A password that the URL lacks is taken from `PGPASSWORD`.
    pub fn parse(url: &str) -> Result<Self, Problem> {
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
        Ok(Self(config))
    }

    /// Connects, and makes the tables if they are not there.
    pub fn connect(&self) -> Result<Shared> {
        let mut client = self
            .0
            .connect(NoTls)
            .context("the shared database cannot be reached")?;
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
        Ok(Shared(client))
    }
}

impl Shared {
    /// Empties the store's outbox, and gives how many runs went.
    pub fn send(&mut self, store: &mut Store) -> Result<usize> {
        let sql = "INSERT INTO nitpick_runs VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11) ON CONFLICT (id) DO UPDATE
                   SET verdict = excluded.verdict, summary = excluded.summary, record = coalesce(excluded.record, nitpick_runs.record)";
        let mut count = 0;
        loop {
            let runs = store.outbox(100)?;
            if runs.is_empty() {
                return Ok(count);
            }
            let mut batch = self.0.transaction()?;
            let insert = batch.prepare(sql)?;
            for run in &runs {
                let record = Log::read(run.log.as_ref(), false)
                    .ok()
                    .map(|log| serde_json::to_string(&log.record()))
                    .transpose()?;
                // PostgreSQL's text cannot hold a NUL, and one such serial must not block the outbox. The JSON is exact.
                let columns = COLUMNS.map(|column| {
                    run.column(column)
                        .map(|text| text.replace('\0', "\u{FFFD}"))
                });
                let values: Vec<Option<String>> = columns
                    .into_iter()
                    .chain([Some(serde_json::to_string(run)?), record])
                    .collect();
                batch.execute(
                    &insert,
                    &values
                        .iter()
                        .map(|value| value as &(dyn ToSql + Sync))
                        .collect::<Vec<_>>(),
                )?;
            }
            batch.commit()?;
            store.mark_sent(&runs)?;
            count += runs.len();
        }
    }

    /// The oldest first.
    pub fn each(&mut self, filter: &Filter, visit: &mut dyn FnMut(Summary)) -> Result<()> {
        let (clause, values) = filter.sql();
        let mut rows = self.0.query_raw(
            &format!("SELECT summary FROM nitpick_runs {clause} ORDER BY started, id"),
            values,
        )?;
        while let Some(row) = rows.next()? {
            visit(serde_json::from_str(row.try_get(0)?)?);
        }
        Ok(())
    }
}
