//! Which runs each of the factory's systems has confirmed.

use std::path::Path;

use anyhow::Result;
use rusqlite::{Connection, OpenFlags, TransactionBehavior};

use super::{FILE_NAME, Store};
use crate::{Entry, Summary};

/// Who a run in the outbox waits for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Recipient {
    Database,
    Mes,
    Broker,
}

impl Recipient {
    const ALL: [Self; 3] = [Self::Database, Self::Mes, Self::Broker];

    pub fn column(self) -> &'static str {
        match self {
            Self::Database => "sent",
            Self::Mes => "sent_mes",
            Self::Broker => "sent_mqtt",
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Database => "the shared database",
            Self::Mes => "the MES",
            Self::Broker => "the broker",
        }
    }
}

/// A run's place in the order of their starts. The default is before them all.
#[derive(Clone, Default)]
pub(crate) struct Place {
    pub started: String,
    pub id: String,
}

/// By an index that may be damaged, each id with its verdict that a recipient has confirmed.
fn confirmed(file: &Path, recipient: Recipient) -> rusqlite::Result<Vec<[String; 2]>> {
    let old = Connection::open_with_flags(file, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
    let mut rows = old.prepare(&format!(
        "SELECT id, verdict FROM runs WHERE {} = 1",
        recipient.column()
    ))?;
    rows.query_map([], |row| Ok([row.get(0)?, row.get(1)?]))?
        .collect()
}

fn was_enrolled(file: &Path, recipient: Recipient) -> rusqlite::Result<()> {
    let old = Connection::open_with_flags(file, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
    old.query_row(
        "SELECT 1 FROM recipients_1 WHERE name = ?",
        [recipient.column()],
        |_| Ok(()),
    )
}

impl Store {
    /// Makes the index of `out` again from its logs. Says too whether the old one still told which runs had been sent.
    pub fn rebuild(out: &Path) -> Result<(Self, bool)> {
        let sent = Recipient::ALL.map(|recipient| confirmed(&out.join(FILE_NAME), recipient));
        let is_known = sent[0].is_ok();
        let enrolled = Recipient::ALL
            .into_iter()
            .filter(|&recipient| was_enrolled(&out.join(FILE_NAME), recipient).is_ok());
        let enrolled = Vec::from_iter(enrolled);
        Self::remove(out);
        let mut store = Self::open(out)?;
        enrolled
            .into_iter()
            .try_for_each(|recipient| store.enrol(recipient))?;
        for (recipient, runs) in Recipient::ALL.into_iter().zip(sent) {
            store.set_sent(
                recipient,
                runs.iter()
                    .flatten()
                    .map(|[id, verdict]| [id.as_str(), verdict]),
                true,
            )?;
        }
        Ok((store, is_known))
    }

    /// The next runs after `place` for which an SQL `condition` holds.
    pub(crate) fn places_after(
        &self,
        place: &Place,
        condition: &str,
        most: usize,
    ) -> Result<Vec<(Place, String)>> {
        let sql = format!(
            "SELECT started, id, verdict FROM runs WHERE {condition} AND started >= ?1 AND (started > ?1 OR id > ?2) ORDER BY started, id LIMIT {most}"
        );
        let mut rows = self.connection.prepare_cached(&sql)?;
        let rows = rows.query_map([&place.started, &place.id], |row| {
            Ok((
                Place {
                    started: row.get(0)?,
                    id: row.get(1)?,
                },
                row.get(2)?,
            ))
        })?;
        Ok(rows.collect::<rusqlite::Result<_>>()?)
    }

    pub(crate) fn entry(&self, id: &str) -> Result<Option<Entry>> {
        let mut found = None;
        self.select(
            "SELECT summary FROM runs WHERE id = ?",
            &[id],
            &mut |entry| found = Some(entry),
        )?;
        Ok(found)
    }

    /// How many runs the shared database has not yet got.
    pub fn unsent(&self) -> Result<u32> {
        self.waiting(Recipient::Database)
    }

    pub(crate) fn waiting(&self, recipient: Recipient) -> Result<u32> {
        let sql = format!("SELECT count(*) FROM runs WHERE {} = 0", recipient.column());
        Ok(self.connection.query_row(&sql, [], |row| row.get(0))?)
    }

    pub(crate) fn mark_sent(&mut self, recipient: Recipient, runs: &[&Summary]) -> Result<()> {
        self.set_sent(
            recipient,
            runs.iter().map(|run| [run.id.as_str(), run.verdict.name()]),
            true,
        )
    }

    /// Each run is its id and its verdict. One that has changed since is left alone.
    pub(crate) fn set_sent<'a>(
        &mut self,
        recipient: Recipient,
        runs: impl Iterator<Item = [&'a str; 2]>,
        is_sent: bool,
    ) -> Result<()> {
        let batch = self
            .connection
            .transaction_with_behavior(TransactionBehavior::Immediate)?;
        let sql = format!(
            "UPDATE runs SET {} = {} WHERE id = ? AND verdict = ?",
            recipient.column(),
            u8::from(is_sent)
        );
        for run in runs {
            batch.prepare_cached(&sql)?.execute(run)?;
        }
        Ok(batch.commit()?)
    }

    /// Puts every run that started at `since` or later into the outbox again.
    pub(crate) fn send_again(&self, recipient: Recipient, since: &str) -> Result<()> {
        let column = recipient.column();
        self.connection.execute(
            &format!("UPDATE runs SET {column} = 0 WHERE started >= ? AND {column} = 1"),
            [since],
        )?;
        Ok(())
    }

    /// Notes that this folder's runs go to a recipient, whether or not it has ever answered.
    pub(crate) fn enrol(&self, recipient: Recipient) -> Result<()> {
        if self
            .texts(
                "SELECT name FROM recipients_1 WHERE name = ?",
                &[recipient.column()],
            )?
            .is_empty()
        {
            self.connection.execute(
                "INSERT OR IGNORE INTO recipients_1 VALUES (?)",
                [recipient.column()],
            )?;
        }
        Ok(())
    }

    /// An SQL condition for the runs that no recipient of this folder's waits for.
    pub(crate) fn has_left_the_outbox(&self) -> Result<String> {
        let (enrolled, mut condition) = (
            self.texts("SELECT name FROM recipients_1", &[])?,
            "true".to_owned(),
        );
        for recipient in Recipient::ALL {
            let column = recipient.column();
            // An earlier release enrolled nobody, and shows its recipients by what they have confirmed.
            let sql = format!(
                "SELECT (SELECT count(*) FROM runs) > (SELECT count(*) FROM runs WHERE {column} = 0)"
            );
            if enrolled.iter().any(|name| name == column)
                || self.connection.query_row(&sql, [], |row| row.get(0))?
            {
                condition += &format!(" AND {column} = 1");
            }
        }
        Ok(condition)
    }
}
