use indexmap::{IndexMap, IndexSet};
use nitpick_records::gauge::{Crossed, TypeOne};
use nitpick_records::{Entry, Filter};
use nitpick_spec::RunKind;
use nitpick_spec::document::Problem;
use nitpick_spec::text::{figure, printable, rough, suggest};
use serde_json::json;

use super::runs::{Choice, Source};
use crate::console::{note, say, say_json};
use crate::{Exit, Outcome, table};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Appraiser {
    Operator,
    Slot,
    Station,
}

#[derive(clap::Args)]
pub struct Args {
    /// Who or what has measured the same units [default: all alike, which gives repeatability alone]
    #[arg(long, conflicts_with = "reference")]
    by: Option<Appraiser>,
    /// Study only this check, such as luminance
    #[arg(long, value_name = "ID")]
    check: Option<String>,
    /// The true value of one unit, for a study of type 1
    #[arg(
        long,
        value_name = "VALUE",
        requires = "check",
        allow_negative_numbers = true
    )]
    reference: Option<f64>,
    /// A profile's name
    #[arg(long)]
    profile: Option<String>,
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    choice: Choice,
}

/// One check's readings.
#[derive(Default)]
struct Readings {
    /// By serial and appraiser, oldest first.
    cells: IndexMap<String, IndexMap<String, Vec<f64>>>,
    appraisers: IndexSet<String>,
    tolerance: Option<f64>,
}

fn unfit(cause: String, cure: &str) -> Problem {
    Problem::new("gauge", printable(&cause), cure)
}

fn appraiser(entry: &Entry, by: Option<Appraiser>) -> Result<String, Problem> {
    let (name, what) = match by {
        None => return Ok(String::new()),
        Some(Appraiser::Operator) => (entry.operator.clone(), "operator"),
        Some(Appraiser::Slot) => (entry.slot.map(|slot| slot.to_string()), "slot"),
        Some(Appraiser::Station) => (Some(entry.summary.station.clone()), "station"),
    };
    let cure = "choose the study's runs with --lot or --since; for runs of an earlier release, use `nitpick index --rebuild`";
    name.map(|name| format!("{what} {name}"))
        .ok_or_else(|| unfit(format!("{} names no {what}", entry.summary.log), cure))
}

/// By check.
fn gather(args: &Args) -> anyhow::Result<IndexMap<String, Readings>> {
    let filter = args.choice.filter(args.profile.clone())?;
    // A study's units are best run as references, which stay out of yield.
    let mut entries = args.source.entries(&Filter {
        all: true,
        ..filter.clone()
    })?;
    entries.retain(|Entry { summary: run, .. }| {
        run.is_conclusive() && run.kind != RunKind::Manual && (filter.simulated || !run.simulated)
    });
    entries.sort_by(|a, b| a.order().cmp(b.order()));
    let Some(first) = entries.first() else {
        return Err(unfit(
            "no runs with a verdict match".to_owned(),
            "check --out and --lot; simulated runs count only with --simulated",
        )
        .into());
    };
    let mut checks: IndexMap<String, Readings> = IndexMap::new();
    for entry in &entries {
        let run = &entry.summary;
        if run.profile != first.summary.profile {
            return Err(unfit(
                format!(
                    "the runs are of {} and of {}",
                    first.summary.profile, run.profile
                ),
                "choose one with --profile",
            )
            .into());
        }
        let appraiser = appraiser(entry, args.by)?;
        for measured in &run.values {
            let readings = checks.entry(measured.0.clone()).or_default();
            readings
                .cells
                .entry(run.serial.trim().to_owned())
                .or_default()
                .entry(appraiser.clone())
                .or_default()
                .push(measured.1);
            readings.appraisers.insert(appraiser.clone());
            readings.tolerance = measured.2.zip(measured.3).map(|(min, max)| max - min);
        }
    }
    if let Some(wanted) = &args.check {
        if !checks.contains_key(wanted) {
            return Err(unfit(
                format!("no run has a value of `{wanted}`"),
                &suggest(wanted, checks.keys()),
            )
            .into());
        }
        checks.retain(|id, _| id == wanted);
    }
    Ok(checks)
}

impl Readings {
    /// By unit, appraiser and trial. Where some cells have more trials than others, their latest count.
    fn balanced(&self, id: &str) -> Result<Vec<Vec<Vec<f64>>>, Problem> {
        let mut values = Vec::new();
        for (serial, cells) in &self.cells {
            let mut unit = Vec::new();
            for appraiser in &self.appraisers {
                let trials = cells.get(appraiser).cloned().unwrap_or_default();
                if trials.len() < 2 {
                    let by = if appraiser.is_empty() {
                        String::new()
                    } else {
                        format!(" by {appraiser}")
                    };
                    return Err(unfit(
                        format!(
                            "{id} of {serial} has been measured {} times{by}",
                            trials.len()
                        ),
                        "test every unit at least twice with each, or choose the study's runs with --lot",
                    ));
                }
                unit.push(trials);
            }
            values.push(unit);
        }
        let fewest = values.iter().flatten().map(Vec::len).min().unwrap_or(0);
        if values.iter().flatten().any(|trials| trials.len() > fewest) {
            note(format!(
                "warning: {id}: some units have more trials than others; the latest {fewest} of each count"
            ));
        }
        for trials in values.iter_mut().flatten() {
            trials.drain(..trials.len() - fewest);
        }
        Ok(values)
    }
}

fn or_dash(value: Option<f64>, decimals: usize) -> String {
    value.map_or("-".to_owned(), |value| format!("{value:.decimals$}"))
}

fn crossed(checks: &IndexMap<String, Readings>, json: bool) -> Result<(), Problem> {
    let mut studies = IndexMap::new();
    let mut rows = vec![
        [
            "check",
            "units",
            "trials",
            "s repeat",
            "s reproduce",
            "s units",
            "GRR % study",
            "GRR % tolerance",
            "ndc",
        ]
        .map(str::to_owned)
        .to_vec(),
    ];
    for (id, readings) in checks {
        let values = readings.balanced(id)?;
        let study = Crossed::new(&values, readings.tolerance).ok_or_else(|| {
            unfit(
                format!("{id} has been measured on only one unit"),
                "test more, or give its true value with --check and --reference",
            )
        })?;
        let variance = study.variance;
        let mut row = vec![
            printable(id),
            values.len().to_string(),
            format!("{} × {}", values[0].len(), values[0][0].len()),
        ];
        row.extend(
            [
                variance.repeatability,
                variance.operator + variance.interaction,
                variance.part,
            ]
            .map(|variance| rough(variance.sqrt())),
        );
        row.extend([
            or_dash(study.grr_percent_of_study, 1),
            or_dash(study.grr_percent_of_tolerance, 1),
            or_dash(study.ndc.map(|classes| classes as f64), 0),
        ]);
        rows.push(row);
        studies.insert(id, study);
    }
    if json {
        say_json(&studies);
    } else {
        say(table::columns(&rows, &Vec::from_iter(1..rows[0].len())));
    }
    Ok(())
}

fn type_one(id: &str, readings: &Readings, reference: f64, json: bool) -> Result<(), Problem> {
    if readings.cells.len() > 1 {
        return Err(unfit(
            format!("the runs are of {} units", readings.cells.len()),
            "name the one whose value is known with --serial",
        ));
    }
    let values = Vec::from_iter(
        readings
            .cells
            .values()
            .flat_map(IndexMap::values)
            .flatten()
            .copied(),
    );
    let study = TypeOne::new(&values, reference, readings.tolerance).ok_or_else(|| {
        unfit(
            format!("{id} has been measured only once"),
            "test the unit about 25 times",
        )
    })?;
    if json {
        say_json(&json!({id: study}));
        return Ok(());
    }
    let rows = [
        ("readings", study.count.to_string()),
        ("mean", figure(study.mean)),
        ("s", rough(study.s)),
        (
            "bias",
            format!(
                "{} (p = {})",
                rough(study.mean - reference),
                or_dash(study.bias_p, 4)
            ),
        ),
        ("Cg", or_dash(study.cg, 2)),
        ("Cgk", or_dash(study.cgk, 2)),
    ];
    say(table::columns(
        &rows.map(|(name, text)| vec![name.to_owned(), text]),
        &[],
    ));
    Ok(())
}

pub fn run(args: &Args, json: bool) -> Outcome {
    let checks = gather(args)?;
    match (args.reference, checks.first()) {
        (_, None) => {
            return Err(unfit(
                "the runs hold no measured values".to_owned(),
                "use a plan that reads the meter",
            )
            .into());
        }
        (Some(reference), Some((id, readings))) => type_one(id, readings, reference, json)?,
        (None, _) => crossed(&checks, json)?,
    }
    Ok(Exit::Pass)
}
