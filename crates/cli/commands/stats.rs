use std::collections::HashMap;
use std::path::PathBuf;

use nitpick_records::lot::Lot;
use nitpick_records::shared::Server;
use nitpick_records::stats::{Stats, Tally};
use nitpick_records::{Entry, Filter, Store, Summary, report};
use nitpick_spec::document::Problem;
use nitpick_spec::text::{figure, printable};
use nitpick_spec::{Datasheet, Verdict};

use crate::console::{note, save, say, say_json};
use crate::{Exit, Outcome, table};

/// Which runs to take.
#[derive(clap::Args)]
#[command(next_help_heading = "Runs")]
pub struct Choice {
    #[arg(long)]
    pub lot: Option<String>,
    #[arg(long)]
    serial: Option<String>,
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
    simulated: bool,
}

impl Choice {
    pub fn filter(&self, profile: Option<String>) -> Filter {
        let [since, before] =
            [self.since, self.before].map(|date| date.map(|date| date.to_string()));
        Filter {
            serial: self.serial.clone(),
            lot: self.lot.clone(),
            station: self.station.clone(),
            profile,
            since,
            before,
            simulated: self.simulated,
            ..Filter::default()
        }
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

    fn folder(&self) -> anyhow::Result<Store> {
        super::sync::require_folder(&self.out)?;
        Store::read(&self.out)
    }

    fn each(&self, filter: &Filter, visit: &mut dyn FnMut(Summary)) -> anyhow::Result<()> {
        if let Some(server) = self.server()? {
            let filter = filter.clone();
            return server.attend(move |shared, report| shared.each(&filter, report), visit);
        }
        let store = self.folder()?;
        for log in store.damaged() {
            note(format!("warning: {}", log.problem));
        }
        store.each(filter, visit)
    }

    /// The lot by its runs. Those in the folder count beside the shared database's.
    pub fn lot(&self, filter: &Filter, sheet: &Datasheet) -> anyhow::Result<Lot> {
        let server = self.server()?;
        let store = (server.is_none() || self.out.is_dir())
            .then(|| self.folder())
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
            server.attend(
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

#[derive(clap::Args)]
pub struct Args {
    /// A profile's name
    #[arg(long)]
    profile: Option<String>,
    /// Also write the charts as a page
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    choice: Choice,
}

fn show(stats: &Stats) {
    let section = |heading: &[&str], rows: Vec<Vec<String>>, right: &[usize]| {
        let heading = heading.iter().map(|&word| word.to_owned()).collect();
        _ = rows.is_empty()
            || say(format!(
                "\n{}",
                table::columns(&[vec![heading], rows].concat(), right)
            ));
    };
    say(table::columns(
        &stats
            .headlines()
            .map(|(name, text)| vec![name.to_owned(), text]),
        &[],
    ));
    section(
        &["failure", "units"],
        stats
            .pareto
            .iter()
            .map(|cause| vec![printable(&cause.check), cause.units.to_string()])
            .collect(),
        &[1],
    );
    let index = |index: Option<f64>| index.map_or("-".to_owned(), |index| format!("{index:.2}"));
    let capability = stats.characteristics.iter().map(|one| {
        let alarm = one
            .alarms
            .last()
            .map(|alarm| format!("unit {}: {}", alarm.unit, alarm.rule))
            .unwrap_or_default();
        vec![
            printable(&one.profile),
            printable(&one.check),
            one.count.to_string(),
            figure(one.mean),
            figure(one.deviation),
            index(one.cp),
            index(one.cpk),
            alarm,
        ]
    });
    section(
        &[
            "profile",
            "check",
            "n",
            "mean",
            "sd",
            "Cp",
            "Cpk",
            "last drift alarm",
        ],
        capability.collect(),
        &[2, 3, 4, 5, 6],
    );
    section(
        &["station", ""],
        stats
            .stations
            .iter()
            .filter(|_| stats.stations.len() > 1)
            .map(|(name, one)| vec![printable(name), one.describe()])
            .collect(),
        &[],
    );
    if stats.defect_map.iter().flatten().any(|&count| count > 0) {
        say("\nunits with a defect, across the active area");
        stats.defect_map.iter().for_each(|row| {
            _ = say(row
                .map(|count| {
                    if count == 0 {
                        "    .".to_owned()
                    } else {
                        format!("{count:5}")
                    }
                })
                .concat())
        });
    }
}

pub fn run(args: &Args, json: bool) -> Outcome {
    let mut tally = Tally::default();
    args.source
        .each(&args.choice.filter(args.profile.clone()), &mut |run| {
            tally.add(run)
        })?;
    let stats = tally.finish();
    if stats.runs == 0 && !args.choice.simulated {
        note("note: no production runs match; simulated ones count only with --simulated");
    }
    args.html
        .iter()
        .try_for_each(|path| save(path, report::overview(&stats)))?;
    if json {
        say_json(&stats);
    } else {
        show(&stats);
    }
    Ok(Exit::Pass)
}
