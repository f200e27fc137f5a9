use std::path::PathBuf;

use nitpick_metrology::process::Rules;
use nitpick_records::report;
use nitpick_records::stats::{Overview, Tally};
use nitpick_spec::text::{figure, printable};

use super::runs::{Choice, Source};
use crate::console::{note, save, say, say_json};
use crate::language::words;
use crate::{Exit, Outcome, table};

#[derive(clap::Args)]
pub struct Args {
    /// A profile's name
    #[arg(long)]
    profile: Option<String>,
    /// Also write the charts as a page
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Which of Nelson's rules raise a drift alarm: numbers from 1 to 8, or `all`
    #[arg(long, default_value = "1,2,3")]
    rules: Rules,
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    choice: Choice,
}

fn show(
    Overview {
        stats, histograms, ..
    }: &Overview,
) {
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
        let limits = histograms
            .iter()
            .find(|histogram| histogram.is_of(one))
            .map_or([None; 2], |histogram| [histogram.min, histogram.max]);
        let [min, max] = limits.map(|limit| limit.map_or("-".to_owned(), figure));
        vec![
            printable(&one.profile),
            printable(&one.check),
            one.count.to_string(),
            figure(one.mean),
            figure(one.deviation),
            min,
            max,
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
            "min",
            "max",
            "Cp",
            "Cpk",
            "last drift alarm",
        ],
        capability.collect(),
        &[2, 3, 4, 5, 6, 7, 8],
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
    let overview = tally.overview(args.rules);
    if overview.stats.runs == 0 && !args.choice.simulated {
        note("note: no production runs match; simulated ones count only with --simulated");
    }
    args.html
        .iter()
        .try_for_each(|path| save(path, report::overview_in(&overview, words())))?;
    if json {
        say_json(&overview);
    } else {
        show(&overview);
    }
    Ok(Exit::Pass)
}
