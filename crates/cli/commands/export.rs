use std::collections::BTreeSet;
use std::path::PathBuf;

use nitpick_records::export::{Sheet, openhtf};
use nitpick_records::internal::{Readings, Suites};
use nitpick_records::{Filter, Store, Summary};
use nitpick_station::internal::raw_readings;
use nitpick_station::log::{Log, on_disk};

use super::replay::find_logs;
use super::runs::Choice;
use crate::console::{note, save};
use crate::{Exit, Outcome};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Csv,
    Xlsx,
    Junit,
    /// A JSON file for each run, in a folder
    Openhtf,
    /// A row for each reading of light: xlsx where --to ends so, else CSV
    Readings,
}

#[derive(clap::Args)]
pub struct Args {
    /// Logs, or folders of them
    #[arg(value_name = "LOG", default_value = "out")]
    logs: Vec<PathBuf>,
    #[arg(long)]
    format: Format,
    /// The file to write; for openhtf, the folder
    #[arg(long, value_name = "PATH")]
    to: PathBuf,
    /// A profile's name
    #[arg(long)]
    profile: Option<String>,
    #[command(flatten)]
    choice: Choice,
}

/// The logs that may be wanted. A folder's index knows which those are, and which cannot be read.
fn chosen_logs(paths: &[PathBuf], filters: &[Filter]) -> anyhow::Result<Vec<PathBuf>> {
    let is_narrow = |filter: &Filter| {
        [&filter.serial, &filter.lot, &filter.since, &filter.before]
            .iter()
            .any(|term| term.is_some())
    };
    let mut logs = Vec::new();
    for path in paths {
        if !Store::is_in(path) || !filters.iter().all(is_narrow) {
            logs.extend(find_logs(std::slice::from_ref(path))?);
            continue;
        }
        let mut found = BTreeSet::new();
        for filter in filters {
            let store = Store::read_for(path, Some(filter))?;
            found.extend(
                store
                    .damaged()
                    .iter()
                    .map(|log| PathBuf::from(&log.problem.file)),
            );
            store.each(filter, &mut |run| _ = found.insert(run.log.into()))?;
        }
        // A run whose log has been cleared away stays in the index.
        logs.extend(
            found
                .iter()
                .map(|path| on_disk(path))
                .filter(|path| path.exists()),
        );
    }
    Ok(logs)
}

pub fn run(args: &Args) -> Outcome {
    // An export is a copy and no production figure, so it takes every kind of run, and says which each is.
    let mut filters = args.choice.filters(args.profile.clone());
    filters.iter_mut().for_each(|filter| filter.all = true);
    let mut readings = Readings::default();
    let (mut sheet, mut suites, mut count, mut exit) =
        (Sheet::default(), Suites::default(), 0, Exit::Pass);
    for path in chosen_logs(&args.logs, &filters)? {
        let log = match Log::read(&path, matches!(args.format, Format::Readings)) {
            Ok(log) => log,
            Err(problem) => {
                (_, exit) = (note(format!("error: {problem}")), Exit::Unusable);
                continue;
            }
        };
        let assessment = log.assessment();
        let summary = Summary::new(&log.header, &assessment.record, log.seconds);
        if !filters.iter().any(|filter| filter.takes(&summary)) {
            continue;
        }
        count += 1;
        match args.format {
            Format::Csv | Format::Xlsx => sheet.add_run(&assessment),
            Format::Junit if assessment.rework.is_some() => {}
            Format::Junit => suites.add_run(&assessment),
            // A review has the readings of its test.
            Format::Readings if assessment.review.is_some() => {}
            Format::Readings => {
                for reading in crate::runtime::runtime(true)?.block_on(raw_readings(&log)) {
                    readings.add(&log.header, &reading);
                }
            }
            Format::Openhtf => save(
                &args.to.join(
                    log.header
                        .id
                        .replace(|c: char| !c.is_ascii_alphanumeric(), "_")
                        + ".json",
                ),
                format!("{:#}\n", openhtf(&log)),
            )?,
        }
    }
    match args.format {
        Format::Csv => save(&args.to, sheet.csv()?)?,
        Format::Xlsx => save(&args.to, sheet.xlsx()?)?,
        Format::Junit => save(&args.to, suites.xml())?,
        Format::Openhtf => {}
        Format::Readings
            if args
                .to
                .extension()
                .is_some_and(|ending| ending.eq_ignore_ascii_case("xlsx")) =>
        {
            save(&args.to, readings.xlsx()?)?
        }
        Format::Readings => save(&args.to, readings.csv()?)?,
    }
    note(format!("exported {count} runs to {}", args.to.display()));
    Ok(exit)
}
