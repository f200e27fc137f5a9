//! The flags by which a command chooses filed runs.

use std::collections::HashMap;
use std::path::PathBuf;

use nitpick_records::lot::Lot;
use nitpick_records::shared::Server;
use nitpick_records::{Entry, Filter, Store};
use nitpick_spec::document::Problem;
use nitpick_spec::{Datasheet, Verdict};

use crate::console::note;

/// Which runs to take.
#[derive(clap::Args)]
#[command(next_help_heading = "Runs")]
pub struct Choice {
    /// A lot's name; `stats` and `export` take several
    #[arg(long)]
    pub lot: Vec<String>,
    /// A unit's serial number
    #[arg(long)]
    pub serial: Option<String>,
    /// A station's name
    #[arg(long)]
    station: Option<String>,
    /// From this day on (UTC), as 2026-12-01
    #[arg(long, value_name = "DATE")]
    since: Option<jiff::civil::Date>,
    /// Up to the day before this
    #[arg(long, value_name = "DATE")]
    before: Option<jiff::civil::Date>,
    /// Take simulated runs too
    #[arg(long)]
    pub simulated: bool,
}

impl Choice {
    /// For a command that takes one lot at most.
    pub fn filter(&self, profile: Option<String>) -> Result<Filter, Problem> {
        match self.filters(profile).as_slice() {
            [only] => Ok(only.clone()),
            _ => Err(Problem::new(
                "--lot",
                "this command takes one lot",
                "give it once",
            )),
        }
    }

    /// One for each lot, or one for all. `profile` is a profile's name, or its file.
    pub fn filters(&self, profile: Option<String>) -> Vec<Filter> {
        let name_in = |file: &String| Some(Datasheet::review(file).ok()?.0.profile.name);
        let named = profile
            .as_ref()
            .filter(|name| std::path::Path::new(name).is_file())
            .and_then(name_in);
        let profile = named.or(profile);
        let [since, before] =
            [self.since, self.before].map(|date| date.map(|date| date.to_string()));
        let any = Filter {
            serial: self.serial.clone(),
            station: self.station.clone(),
            profile,
            since,
            before,
            simulated: self.simulated,
            ..Filter::default()
        };
        if self.lot.is_empty() {
            return vec![any];
        }
        self.lot
            .iter()
            .map(|lot| Filter {
                lot: Some(lot.clone()),
                ..any.clone()
            })
            .collect()
    }
}

/// Where to take them from.
#[derive(clap::Args)]
pub struct Source {
    /// The folder of logs
    #[arg(long, default_value = "out")]
    out: PathBuf,
    /// Read every station's runs from the shared PostgreSQL [without a URL: $NITPICK_DATABASE]
    #[arg(long, value_name = "URL")]
    database: Option<Option<String>>,
}

impl Source {
    fn server(&self) -> Result<Option<Server>, Problem> {
        let url = |given: &Option<String>| {
            given
                .clone()
                .or(std::env::var("NITPICK_DATABASE").ok())
                .unwrap_or("?".to_owned())
        };
        self.database
            .as_ref()
            .map(|given| Server::parse(&url(given)))
            .transpose()
    }

    fn folder(&self, filter: &Filter) -> anyhow::Result<Store> {
        super::sync::require_folder(&self.out)?;
        Store::read_for(&self.out, Some(filter))
    }

    pub fn each(&self, filter: &Filter, visit: &mut dyn FnMut(Entry)) -> anyhow::Result<()> {
        if let Some(server) = self.server()? {
            let filter = filter.clone();
            return server.visit(
                move |shared, report| shared.each_entry(&filter, report),
                visit,
            );
        }
        let store = self.folder(filter)?;
        for log in store.damaged() {
            note(format!("warning: {}", log.problem));
        }
        store.each_entry(filter, visit)
    }

    pub fn entries(&self, filter: &Filter) -> anyhow::Result<Vec<Entry>> {
        let mut entries = Vec::new();
        self.each(filter, &mut |entry| entries.push(entry))?;
        Ok(entries)
    }

    /// The lot by its runs. Those in the folder count beside the shared database's.
    pub fn lot(&self, filter: &Filter, sheet: &Datasheet) -> anyhow::Result<Lot> {
        let server = self.server()?;
        let store = (server.is_none() || self.out.is_dir())
            .then(|| self.folder(filter))
            .transpose()?;
        let mut entries = store
            .as_ref()
            .map_or(Ok(Vec::new()), |store| store.entries(filter))?;
        let mut unsent: HashMap<String, Verdict> = HashMap::new();
        if let Some(server) = server {
            unsent.extend(
                entries
                    .iter()
                    .map(|entry| (entry.summary.id.clone(), entry.summary.verdict)),
            );
            let wanted = filter.clone();
            server.visit(
                move |shared, report| shared.each_entry(&wanted, report),
                &mut |entry: Entry| match unsent.get(&entry.summary.id) {
                    None => entries.push(entry),
                    Some(&own) if own == entry.summary.verdict => {
                        unsent.remove(&entry.summary.id);
                    }
                    Some(_) => {}
                },
            )?;
        }
        let mut lot = Lot::new(entries, sheet);
        if let Some(store) = &store {
            lot.doubt_damaged(store.damaged(), filter);
        }
        if !unsent.is_empty() {
            lot.doubts.push(format!(
                "{} of its runs in {} have not been sent; run `nitpick sync`",
                unsent.len(),
                self.out.display()
            ));
        }
        Ok(lot)
    }
}
