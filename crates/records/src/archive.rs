//! Searches and counts filed runs for a page, at a cost that does not grow with their number.

use std::path::PathBuf;

use anyhow::Result;
use nitpick_metrology::process::Rules;
use nitpick_spec::{Assessment, Verdict};
use serde::Serialize;

use crate::shared::Server;
use crate::stats::{Overview, Tally};
use crate::{Entry, Filter, Store, store};

/// No index has a part of a serial, or a verdict. So only this many of the latest runs are searched for those.
pub const SEARCHED: u32 = 100_000;
/// The most runs in the shared database that a page counts at once.
pub const COUNTED: u32 = 10_000;
const PAGE: usize = 50;

/// Where runs are filed.
#[derive(Clone)]
pub enum Archive {
    /// One station's folder of logs.
    Folder(PathBuf),
    /// Every station's runs.
    Shared(Box<Server>),
}

/// One page of a search, with the newest run first.
#[derive(Serialize)]
pub struct Found {
    runs: Vec<Entry>,
    has_more: bool,
    /// Only so many of the latest runs were searched, and there are older ones.
    searched: Option<u32>,
}

impl Archive {
    fn table(&self, filter: &Filter) -> &'static str {
        match self {
            Self::Folder(_) => store::table(filter),
            Self::Shared(_) => "nitpick_runs",
        }
    }

    fn texts(server: &Server, sql: String, values: &[&str]) -> Result<Vec<String>> {
        let (values, mut texts) = (
            Vec::from_iter(values.iter().map(|&value| value.to_owned())),
            Vec::new(),
        );
        let ask = move |shared: &mut crate::shared::Shared, report: &mut dyn FnMut(Vec<String>)| {
            let mut texts = Vec::new();
            shared.each_text(
                &sql,
                &Vec::from_iter(values.iter().map(String::as_str)),
                &mut |text| {
                    texts.push(text.to_owned());
                    Ok(())
                },
            )?;
            report(texts);
            Ok(())
        };
        server.visit(ask, &mut |found| texts = found)?;
        Ok(texts)
    }

    /// `sql` gives summaries, and is the same for both databases.
    fn select(&self, sql: String, values: &[&str]) -> Result<Vec<Entry>> {
        let mut entries = Vec::new();
        match self {
            Self::Folder(out) => {
                Store::read_for(out, None)?
                    .select(&sql, values, &mut |entry| entries.push(entry))?
            }
            Self::Shared(server) => {
                for text in Self::texts(server, sql, values)? {
                    entries.push(serde_json::from_str(&text)?);
                }
            }
        }
        Ok(entries)
    }

    /// The newest first, after the `skipped` newest.
    pub fn latest(&self, filter: &Filter, skipped: u32, most: u32) -> Result<Vec<Entry>> {
        let (clause, values) = filter.sql();
        let (table, plain) = (self.table(filter), self.table(&Filter::default()));
        let ids = format!(
            "SELECT id FROM {table} {clause} ORDER BY started DESC LIMIT {most} OFFSET {skipped}"
        );
        self.select(
            format!("SELECT summary FROM {plain} WHERE id IN ({ids}) ORDER BY started DESC"),
            &values,
        )
    }

    fn among_the_latest(
        &self,
        filter: &Filter,
        part: &str,
        verdict: Option<Verdict>,
        most: usize,
    ) -> Result<Vec<Entry>> {
        let (clause, mut values) = filter.sql();
        let pattern = format!(
            "%{}%",
            part.replace('!', "!!")
                .replace('%', "!%")
                .replace('_', "!_")
        );
        values.extend([pattern.as_str(), verdict.map_or("%", Verdict::name)]);
        let (table, plain, count) = (
            self.table(filter),
            self.table(&Filter::default()),
            values.len(),
        );
        let recent = format!(
            "SELECT id, serial, verdict, started FROM {table} {clause} ORDER BY started DESC LIMIT {SEARCHED}"
        );
        let wanted = format!(
            "lower(serial) LIKE lower(${}) ESCAPE '!' AND verdict LIKE ${count}",
            count - 1
        );
        let ids = format!(
            "SELECT id FROM ({recent}) AS recent WHERE {wanted} ORDER BY started DESC, id DESC LIMIT {most}"
        );
        self.select(
            format!("SELECT summary FROM {plain} WHERE id IN ({ids})"),
            &values,
        )
    }

    /// The filter's serial may be a part of one. A whole one is found however old it is. `page` counts from 0.
    pub fn search(&self, filter: &Filter, verdict: Option<Verdict>, page: u16) -> Result<Found> {
        let (first, any_serial) = (
            usize::from(page) * PAGE,
            Filter {
                serial: None,
                ..filter.clone()
            },
        );
        let (part, most) = (
            filter.serial.as_deref().unwrap_or_default().trim(),
            first + PAGE + 1,
        );
        let mut searched = None;
        let mut runs = if part.is_empty() && verdict.is_none() {
            self.latest(&any_serial, 0, most as u32)?
        } else {
            self.among_the_latest(&any_serial, part, verdict, most)?
        };
        if runs.len() < most
            && (!part.is_empty() || verdict.is_some())
            && !self.latest(&any_serial, SEARCHED, 1)?.is_empty()
        {
            searched = Some(SEARCHED);
            if !part.is_empty() {
                runs.extend(self.among_the_latest(filter, "", verdict, most)?);
            }
        }
        runs.sort_by(|a, b| {
            (&b.summary.started, &b.summary.id).cmp(&(&a.summary.started, &a.summary.id))
        });
        runs.dedup_by(|a, b| a.summary.id == b.summary.id);
        let has_more = runs.len() >= most;
        Ok(Found {
            runs: runs.into_iter().skip(first).take(PAGE).collect(),
            has_more,
            searched,
        })
    }

    /// Of the runs that the filter takes or, with `most`, of the latest so many of them.
    pub fn overview(&self, filter: &Filter, most: Option<u32>, rules: Rules) -> Result<Overview> {
        let mut tally = Tally::default();
        if let (Self::Folder(out), None) = (self, most) {
            Store::read_for(out, Some(filter))?.each_entry(filter, &mut |run| tally.enter(run))?;
            return Ok(tally.overview(rules));
        }
        let most = most.unwrap_or(COUNTED).min(SEARCHED);
        let mut runs = self.latest(filter, 0, most + 1)?;
        let latest_only = (runs.len() > most as usize).then_some(most);
        runs.truncate(most as usize);
        runs.sort_by(|a, b| a.order().cmp(b.order()));
        runs.into_iter().for_each(|run| tally.enter(run));
        Ok(Overview {
            latest_only,
            ..tally.overview(rules)
        })
    }

    /// The whole result of the run of this id, where the shared database has it.
    pub fn record(server: &Server, id: &str) -> Result<Option<Assessment>> {
        let found = Self::texts(
            server,
            "SELECT record FROM nitpick_runs WHERE id = $1".to_owned(),
            &[id],
        )?;
        Ok(found
            .first()
            .map(|text| serde_json::from_str(text))
            .transpose()?)
    }
}
