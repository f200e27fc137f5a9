use nitpick_records::internal::{Destination, Refused};
use nitpick_station::config::Factory;
use std::path::{Path, PathBuf};

use nitpick_records::Store;
use nitpick_spec::document::Problem;
use serde_json::json;

use crate::console::{note, say, say_json};
use crate::{Exit, Outcome};

#[derive(clap::Args)]
pub struct Args {
    /// The folder of logs
    #[arg(long, default_value = "out")]
    out: PathBuf,
    /// Such as postgresql://USER@HOST/NAME, with the password in PGPASSWORD
    #[arg(
        long,
        env = "NITPICK_DATABASE",
        hide_env_values = true,
        value_name = "URL"
    )]
    database: Option<String>,
    /// A station file, or another with [mes] or [mqtt]
    #[arg(
        long,
        value_name = "FILE",
        visible_alias = "station",
        required_unless_present = "database"
    )]
    factory: Option<PathBuf>,
    /// Send runs that have been sent before, too, as to an MES that has lost them. PostgreSQL is always refilled
    #[arg(long)]
    again: bool,
    /// With --again, only the runs from this day on (UTC)
    #[arg(long, value_name = "DATE", requires = "again")]
    since: Option<jiff::civil::Date>,
}

#[derive(clap::Args)]
pub struct IndexArgs {
    /// The folder of logs
    #[arg(long, default_value = "out")]
    out: PathBuf,
    /// Throw the index away first; stop every station that uses this folder before
    #[arg(long)]
    rebuild: bool,
}

pub fn require_folder(out: &Path) -> Result<(), Problem> {
    if out.is_dir() {
        return Ok(());
    }
    Err(Problem::new(
        out.display(),
        "no such folder",
        "give the folder of logs with --out",
    ))
}

fn open(out: &Path) -> anyhow::Result<Store> {
    require_folder(out)?;
    Store::open(out)
}

pub fn index(args: &IndexArgs) -> Outcome {
    require_folder(&args.out)?;
    let problems = if args.rebuild {
        let had_index = Store::is_in(&args.out);
        let (store, knows_outbox) = Store::rebuild(&args.out)?;
        if had_index && !knows_outbox {
            note(
                "warning: the old index could not say which runs were sent, so all of them will be sent again",
            );
        }
        store
            .damaged()
            .iter()
            .map(|log| log.problem.clone())
            .collect()
    } else {
        Store::open(&args.out)?.catch_up(&args.out)?
    };
    problems
        .iter()
        .for_each(|problem| _ = note(format!("error: {problem}")));
    Ok(if problems.is_empty() {
        Exit::Pass
    } else {
        Exit::Unusable
    })
}

pub fn run(args: &Args, json: bool) -> Outcome {
    let factory = args
        .factory
        .as_deref()
        .map(Factory::read)
        .transpose()?
        .unwrap_or_default();
    let (destinations, mut store) = (
        Destination::all(args.database.as_deref(), &factory)?,
        open(&args.out)?,
    );
    if destinations.is_empty() {
        return Err(Problem::new(
            "--factory",
            "it names nowhere to send to",
            "add mes.url or [mqtt]",
        )
        .into());
    }
    // A run whose process died between its log and its index is in no outbox yet.
    store.find_added()?;
    for log in store.damaged() {
        note(format!("warning: {}", log.problem));
    }
    let (mut sent, mut troubles) = (0, Vec::new());
    for destination in &destinations {
        destination.enrol(&store)?;
        if args.again {
            destination.send_again(
                &store,
                &args.since.map(|day| day.to_string()).unwrap_or_default(),
            )?;
        }
        let refused = Refused::default();
        let delivery = destination.deliver(&args.out, &refused, true);
        sent = sent.max(delivery.sent);
        if let Some(remark) = delivery.remark {
            note(format!("warning: {remark}"));
        }
        if let Some(error) = delivery.trouble.or(refused.named(destination.name()).err()) {
            troubles.push(format!(
                "{} runs wait in the outbox: {error:#}",
                destination.unsent(&store).unwrap_or(0)
            ));
        }
    }
    anyhow::ensure!(troubles.is_empty(), troubles.join("\n"));
    _ = if json {
        say_json(&json!({"sent": sent}))
    } else {
        say(format!("sent {sent} runs"))
    };
    Ok(Exit::Pass)
}
