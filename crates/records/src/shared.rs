//! The PostgreSQL database that many stations share.
//!
//! A run leaves a station's outbox only after the server has committed it, and is inserted under its own id. So it
//! is sent at least once, and stored once.

use crate::factory::post::{Carrier, Receipt, Refused, Round};
use crate::store::{Place, Recipient};
use postgres::config::SslMode;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use tokio_postgres_rustls::MakeRustlsConnect;

use anyhow::{Context, Result, anyhow, ensure};

use nitpick_spec::document::Problem;

use nitpick_station::log::Log;
use postgres::error::SqlState;
use postgres::fallible_iterator::FallibleIterator;
use postgres::types::{ToSql, Type};
use postgres::{Client, Config, NoTls};

use crate::summary::COLUMNS;
use crate::{Entry, Filter, Store, Summary};

/// A server that says nothing for this long is given up.
const SILENCE: Duration = Duration::from_secs(20);
const BATCH: usize = 50;
/// So many ids are held against the server's at once.
const IDS: usize = 2000;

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
    round: Round,
    /// How many of the [`MIGRATIONS`] it has had.
    version: usize,
}

/// Stores runs with one statement, and so in one round trip.
struct Inserter<'a>(&'a mut Client);

impl Carrier for Inserter<'_> {
    const RECIPIENT: Recipient = Recipient::Database;
    const BATCH: usize = BATCH;

    fn offer(&mut self, runs: &[Entry]) -> Result<Receipt> {
        let sql = "INSERT INTO nitpick_runs SELECT * FROM unnest($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)
            ON CONFLICT (id) DO UPDATE SET lot = excluded.lot, verdict = excluded.verdict, summary = excluded.summary,
                record = coalesce(excluded.record, nitpick_runs.record)";
        let mut columns = vec![Vec::new(); COLUMNS.len() + 2];
        for entry in runs {
            let run = &entry.summary;
            let record = Log::read(run.log.as_ref(), false)
                .ok()
                .map(|log| serde_json::to_string(&log.assessment()))
                .transpose()?;
            // PostgreSQL's text cannot hold a NUL, and one such serial must not block the outbox. The JSON is exact.
            let cells = COLUMNS.map(|column| {
                run.column(column)
                    .map(|text| text.replace('\0', "\u{FFFD}"))
            });
            for (column, cell) in columns.iter_mut().zip(
                cells
                    .into_iter()
                    .chain([Some(serde_json::to_string(entry)?), record]),
            ) {
                column.push(cell);
            }
        }
        let values = Vec::from_iter(
            columns
                .iter()
                .map(|column| (column as &(dyn ToSql + Sync), Type::TEXT_ARRAY)),
        );
        let Err(error) = self.0.query_typed(sql, &values) else {
            return Ok(Receipt::Stored);
        };
        // Bad data, a broken constraint, a size past a limit, or a trigger's or a row policy's objection.
        let is_own = |refusal: &&postgres::error::DbError| {
            ["22", "23", "27", "44", "54", "P0"].contains(&&refusal.code().code()[..2])
                || refusal.routine() == Some("ExecWithCheckOptions")
        };
        match error.as_db_error().filter(is_own) {
            Some(refusal) => Ok(Receipt::Refused(refusal.message().to_owned())),
            None => Err(error.into()),
        }
    }
}

/// How many migrations it has had. This needs no right but to read.
fn version(client: &mut impl postgres::GenericClient) -> Result<usize> {
    let version = match client.query_typed("SELECT count(*) FROM nitpick_migrations", &[]) {
        Ok(rows) => rows[0].try_get::<_, i64>(0)? as usize,
        Err(error) if error.code() == Some(&SqlState::UNDEFINED_TABLE) => 0,
        // A role that was given only the runs' table.
        Err(error) if error.code() == Some(&SqlState::INSUFFICIENT_PRIVILEGE) => MIGRATIONS.len(),
        Err(error) => return Err(error.into()),
    };
    ensure!(
        version <= MIGRATIONS.len(),
        "the shared database has version {version}, newer than this release's {}; upgrade nitpick",
        MIGRATIONS.len()
    );
    Ok(version)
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
    /// A password that the URL lacks is taken from `PGPASSWORD`. With an `sslmode` or a `PGSSLMODE` of `require` or stricter, the
    /// server is verified against `sslrootcert`, `PGSSLROOTCERT` or the system's authorities.
    pub fn parse(url: &str) -> Result<Self, Problem> {
        let (names_mode, (url, root)) = (url.contains("sslmode"), split_tls(url));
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
        match std::env::var("PGSSLMODE").as_deref() {
            _ if names_mode => {}
            Ok("require" | "verify-ca" | "verify-full") => _ = config.ssl_mode(SslMode::Require),
            Ok("disable") => _ = config.ssl_mode(SslMode::Disable),
            Ok("" | "allow" | "prefer") | Err(_) => {}
            Ok(other) => {
                return Err(Problem::new(
                    "PGSSLMODE",
                    format!("`{other}` is no mode"),
                    "use verify-full, or disable",
                ));
            }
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
        self.visit(
            |shared, report| shared.upgrade().and_then(|()| work(shared, report)),
            hear,
        )
    }

    /// As [`Self::attend`], and creates nothing.
    pub fn visit<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Shared, &mut dyn FnMut(T)) -> Result<()> + Send + 'static,
        hear: &mut dyn FnMut(T),
    ) -> Result<()> {
        let (sender, reports) = mpsc::sync_channel(BATCH);
        let server = self.clone();
        let worker = std::thread::Builder::new()
            .spawn(move || work(&mut server.open()?, &mut |report| drop(sender.send(report))))?;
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
        let mut shared = self.open()?;
        shared.upgrade().map(|()| shared)
    }

    fn open(&self) -> Result<Shared> {
        let connected = match &self.1 {
            Some(tls) => self.0.connect(tls.clone()),
            None => self.0.connect(NoTls),
        };
        let mut client = connected.map_err(|error| {
            let wants_tls = self.1.is_none()
                && error.code() == Some(&SqlState::INVALID_AUTHORIZATION_SPECIFICATION);
            let hint = if wants_tls {
                " (if it takes only TLS, add ?sslmode=verify-full to the URL)"
            } else {
                ""
            };
            anyhow::Error::new(error)
                .context(format!("the shared database cannot be reached{hint}"))
        })?;
        Ok(Shared {
            version: version(&mut client)?,
            client,
            round: Round::default(),
        })
    }
}

impl Shared {
    fn upgrade(&mut self) -> Result<()> {
        if self.version == MIGRATIONS.len() {
            return Ok(());
        }
        let mut upgrade = self.client.transaction()?;
        // Stations that start together take turns.
        upgrade
            .batch_execute("SELECT pg_advisory_xact_lock(7264); CREATE TABLE IF NOT EXISTS nitpick_migrations (version integer PRIMARY KEY)")
            .context("its tables cannot be made; run `nitpick sync` once as a role that may create them")?;
        for (number, migration) in (1..).zip(MIGRATIONS).skip(version(&mut upgrade)?) {
            upgrade.batch_execute(&format!(
                "{migration}; INSERT INTO nitpick_migrations VALUES ({number})"
            ))?;
        }
        upgrade.commit()?;
        self.version = MIGRATIONS.len();
        Ok(())
    }

    /// Empties the store's outbox, and gives how many runs went. Runs that the server refuses are named in an error, once
    /// all others have gone.
    pub fn send(&mut self, store: &mut Store) -> Result<usize> {
        self.round.empty(store, &mut Inserter(&mut self.client))
    }

    /// An error that names the runs that the server has refused, if there are any.
    pub fn refusals(&self) -> Result<()> {
        self.round.refused.named(Recipient::Database.name())
    }

    /// Offers the oldest runs that it has not refused, and gives how many it took; `None` where there are none.
    pub fn send_batch(&mut self, store: &mut Store) -> Result<Option<usize>> {
        self.round.step(store, &mut Inserter(&mut self.client))
    }

    pub(crate) fn deliver(
        &mut self,
        store: &mut Store,
        refused: Refused,
        count: &mut dyn FnMut(usize),
    ) -> Result<()> {
        Round::new(refused).finish(store, &mut Inserter(&mut self.client), count)
    }

    /// Puts the runs that were sent and that it lacks, as after a restore, into the outbox again.
    pub(crate) fn find_lacking(
        &mut self,
        store: &mut Store,
        count: &mut dyn FnMut(usize),
    ) -> Result<()> {
        let sql = "SELECT id, verdict FROM unnest($1, $2) AS ours (id, verdict)
            WHERE NOT EXISTS (SELECT FROM nitpick_runs WHERE id = ours.id AND verdict = ours.verdict)";
        let mut place = Place::default();
        while let sent = store.places_after(&place, "sent = 1", IDS)?
            && let Some((last, _)) = sent.last()
        {
            let (ids, verdicts): (Vec<&str>, Vec<&str>) = sent
                .iter()
                .map(|(run, verdict)| (run.id.as_str(), verdict.as_str()))
                .unzip();
            let lacking = self.client.query_typed(
                sql,
                &[(&ids, Type::TEXT_ARRAY), (&verdicts, Type::TEXT_ARRAY)],
            )?;
            store.set_sent(
                Recipient::Database,
                lacking.iter().map(|row| [row.get(0), row.get(1)]),
                false,
            )?;
            count(lacking.len());
            place = last.clone();
        }
        Ok(())
    }

    /// Whether this role could store runs.
    pub(crate) fn try_out(&mut self) -> Result<String> {
        if self.version == 0 {
            let may_create: bool = self
                .client
                .query_one(
                    "SELECT coalesce(has_schema_privilege(current_schema(), 'CREATE'), false)",
                    &[],
                )?
                .try_get(0)?;
            ensure!(
                may_create,
                "it has no tables; run `nitpick sync` once as a role that may create them"
            );
            return Ok("it has no tables yet, and this role may create them".to_owned());
        }
        for right in ["SELECT", "INSERT", "UPDATE"] {
            let has: bool = self
                .client
                .query_one("SELECT has_table_privilege('nitpick_runs', $1)", &[&right])?
                .try_get(0)?;
            ensure!(has, "this role lacks {right} on nitpick_runs; grant it");
        }
        Ok("this role may store runs".to_owned())
    }

    /// The first column of each row that is not null. A database with no tables has none.
    pub(crate) fn each_text(
        &mut self,
        sql: &str,
        values: &[&str],
        visit: &mut dyn FnMut(&str) -> Result<()>,
    ) -> Result<()> {
        if self.version == 0 {
            return Ok(());
        }
        let mut rows = self
            .client
            .query_typed_raw(sql, values.iter().map(|value| (value, Type::TEXT)))?;
        while let Some(row) = rows.next()? {
            row.try_get::<_, Option<&str>>(0)?
                .map_or(Ok(()), &mut *visit)?;
        }
        Ok(())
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
        self.each_text(
            &format!("SELECT summary FROM nitpick_runs {clause} ORDER BY {order}"),
            &values,
            &mut |text| {
                visit(serde_json::from_str(text)?);
                Ok(())
            },
        )
    }
}
