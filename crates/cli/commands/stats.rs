use std::path::PathBuf;

use nitpick_metrology::process::Rules;
use nitpick_records::internal::{lots_page, side_by_side};
use nitpick_records::stats::{Overview, Tally};
use nitpick_records::{Filter, Summary, report};
use nitpick_spec::text::{figure, printable};
use nitpick_spec::{RunKind, Verdict};
use serde::Serialize;
use serde_json::json;

use super::runs::{Choice, Source};
use crate::console::{note, save, say, say_json};
use crate::language::words;
use crate::{Exit, Outcome, table};

#[derive(clap::Args)]
pub struct Args {
    /// A profile's name, or its file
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

fn show(overview: &Overview) {
    let Overview {
        stats, histograms, ..
    } = overview;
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
    let more = overview.grades_and_reviews().into_iter();
    section(
        &["grades and reviews", ""],
        more.map(|(name, text)| vec![printable(&name), text])
            .collect(),
        &[],
    );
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
        let spread = histograms.iter().find(|histogram| histogram.is_of(one));
        let serial = spread
            .and_then(|spread| spread.alarm_serial.as_deref())
            .unwrap_or("?");
        let alarm = one
            .alarms
            .last()
            .map(|alarm| {
                format!(
                    "unit {}: {} ({})",
                    alarm.unit,
                    alarm.rule,
                    printable(serial)
                )
            })
            .unwrap_or_default();
        let limits = spread.map_or([None; 2], |spread| [spread.min, spread.max]);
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
    let inexact = overview.inexact.iter().map(|one| {
        vec![
            printable(&one.profile),
            printable(&one.check),
            one.units.to_string(),
        ]
    });
    section(
        &[
            "profile",
            "check",
            "units with only a bound or no value, so no Cpk",
        ],
        inexact.collect(),
        &[],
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
    let slots = overview
        .slots
        .iter()
        .filter(|_| overview.slots.len() > stats.stations.len());
    section(
        &["station", "slot", ""],
        slots
            .map(|one| {
                vec![
                    printable(&one.station),
                    one.slot.to_string(),
                    one.describe(),
                ]
            })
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

fn overview(args: &Args, filter: &Filter) -> anyhow::Result<Overview> {
    let mut tally = Tally::default();
    args.source.each(filter, &mut |run| tally.enter(run))?;
    let overview = tally.overview(args.rules);
    if overview.stats.runs == 0 && !args.choice.simulated {
        note("note: no production runs match; simulated ones count only with --simulated");
    }
    Ok(overview)
}

fn compare(args: &Args, filters: &[Filter], json: bool) -> Outcome {
    let mut lots = Vec::new();
    for filter in filters {
        lots.push((
            filter.lot.clone().unwrap_or_default(),
            overview(args, filter)?,
        ));
    }
    if let Some(path) = &args.html {
        save(path, lots_page(&lots, words()))?;
    }
    if json {
        let mut all = Vec::new();
        for (lot, overview) in &lots {
            let mut one = json!(overview);
            one["lot"] = json!(lot);
            all.push(one);
        }
        say_json(&json!({"lots": all}));
    } else {
        say(table::columns(
            &side_by_side(&lots),
            &Vec::from_iter(1..=lots.len()),
        ));
    }
    Ok(Exit::Pass)
}

/// Every run of one unit, whether it counts toward yield or not.
#[derive(Serialize)]
struct Logged {
    started: String,
    kind: RunKind,
    verdict: Verdict,
    log: String,
}

#[derive(Serialize)]
struct Printed<'a> {
    #[serde(flatten)]
    overview: &'a Overview,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    logs: Vec<Logged>,
}

pub fn run(args: &Args, json: bool) -> Outcome {
    let filters = args.choice.filters(args.profile.clone());
    let [filter] = &filters[..] else {
        return compare(args, &filters, json);
    };
    let overview = overview(args, filter)?;
    if let Some(path) = &args.html {
        save(path, report::overview_in(&overview, words()))?;
    }
    let mut logs = Vec::new();
    if filter.serial.is_some() {
        for entry in args.source.entries(&Filter {
            all: true,
            ..filter.clone()
        })? {
            let Summary {
                started,
                kind,
                verdict,
                log,
                ..
            } = entry.summary;
            let log = nitpick_station::log::on_disk(log.as_ref())
                .display()
                .to_string();
            logs.push(Logged {
                started,
                kind,
                verdict,
                log,
            });
        }
    }
    if json {
        say_json(&Printed {
            overview: &overview,
            logs,
        });
        return Ok(Exit::Pass);
    }
    show(&overview);
    if !logs.is_empty() {
        let mut rows = vec![
            ["started", "kind", "verdict", "log"]
                .map(str::to_owned)
                .to_vec(),
        ];
        for run in logs {
            rows.push(vec![
                run.started,
                run.kind.to_string(),
                run.verdict.to_string(),
                printable(&run.log),
            ]);
        }
        say(format!("\n{}", table::columns(&rows, &[])));
    }
    Ok(Exit::Pass)
}
