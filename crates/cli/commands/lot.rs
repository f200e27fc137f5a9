use std::path::{Path, PathBuf};

use nitpick_records::{Filter, report};
use nitpick_spec::Datasheet;
use nitpick_spec::document::Problem;
use nitpick_spec::sampling::{self, Decision, Level, Severity};
use nitpick_spec::text::printable;
use serde_json::json;

use super::runs::{Choice, Source};
use crate::console::{note, save, say, say_json};
use crate::language::words;
use crate::{Exit, Outcome, table};

#[derive(clap::Subcommand)]
pub enum Command {
    /// The sample size, and the numbers that accept and reject
    Plan {
        #[command(flatten)]
        lot: Lot,
        /// The acceptance quality limit, in percent
        #[arg(long)]
        aql: f64,
        /// S-1 to S-4, I, II or III
        #[arg(long, default_value_t)]
        level: Level,
    },
    /// Accept or reject a lot by its records, class by class
    #[command(mut_arg("lot", |lot| lot.required(true)))]
    Judge {
        /// A profile file, or the name of a built-in profile
        #[arg(long)]
        profile: String,
        /// Also write the lot's report
        #[arg(long, value_name = "FILE")]
        html: Option<PathBuf>,
        #[command(flatten)]
        size: Lot,
        #[command(flatten)]
        source: Source,
        #[command(flatten)]
        choice: Box<Choice>,
    },
}

#[derive(clap::Args)]
#[group(id = "sampling")]
pub struct Lot {
    /// Units in the lot
    #[arg(long)]
    size: u64,
    /// normal or tightened
    #[arg(long, default_value = "normal")]
    severity: Severity,
}

fn unplanned(why: String) -> Problem {
    Problem::new("lot", why, "check --size and the AQL")
}

fn judge(
    sheet: &Datasheet,
    lot: &Lot,
    source: &Source,
    choice: &Choice,
    html: Option<&Path>,
    json: bool,
) -> Outcome {
    let profile = &sheet.profile;
    let filter = Filter {
        profile: Some(profile.name.clone()),
        ..choice.filter(None)?
    };
    let known = source.lot(&filter, sheet)?;
    let classes = profile
        .sampling
        .judge(lot.size, lot.severity, known.tests())
        .map_err(unplanned)?;
    let decision = known.decision(&classes);
    if let Some(path) = html {
        save(
            path,
            report::lot(
                filter.lot.as_deref().unwrap_or_default(),
                lot.size,
                profile,
                &known,
                &classes,
                words(),
            ),
        )?;
    }
    for (serial, by) in &known.reviewed {
        note(printable(&format!("note: {serial} was reviewed by {by}")));
    }
    for doubt in &known.doubts {
        note(format!("warning: {}", printable(doubt)));
    }
    if json {
        let with_sample = |class: &sampling::ClassResult| {
            let mut fields = json!(class);
            fields["defective_in_sample"] = json!(known.in_sample(class));
            fields
        };
        let classes = Vec::from_iter(classes.iter().map(with_sample));
        say_json(
            &json!({"decision": decision, "lot": filter.lot, "classes": classes, "doubts": known.doubts, "reviewed": known.reviewed}),
        );
    } else {
        let row = |one: &sampling::ClassResult| {
            let counts = [
                one.plan.sample,
                one.plan.accept,
                one.plan.reject,
                known.in_sample(one),
                one.tested,
                one.defective,
            ]
            .map(|count| count.to_string());
            [
                &[one.class.clone(), one.aql.to_string()][..],
                &counts,
                &[one.decision.to_string()],
            ]
            .concat()
        };
        let heading = [
            "class",
            "AQL",
            "sample",
            "Ac",
            "Re",
            "defective in the sample",
            "tested",
            "defective in all",
            "",
        ]
        .map(str::to_owned)
        .to_vec();
        say(format!(
            "{}\n\n{}",
            table::columns(
                &[heading]
                    .into_iter()
                    .chain(classes.iter().map(row))
                    .collect::<Vec<_>>(),
                &[1, 2, 3, 4, 5, 6, 7]
            ),
            decision.name().to_uppercase()
        ));
    }
    Ok(match decision {
        Decision::Accept => Exit::Pass,
        Decision::Reject => Exit::Fail,
        Decision::Undecided => Exit::NoVerdict,
    })
}

pub fn run(command: &Command, json: bool) -> Outcome {
    match command {
        Command::Judge {
            profile,
            html,
            size,
            source,
            choice,
        } => judge(
            &Datasheet::load_for_judging(profile)?,
            size,
            source,
            choice,
            html.as_deref(),
            json,
        ),
        Command::Plan { lot, aql, level } => {
            let plan = sampling::plan(lot.size, *aql, *level, lot.severity).map_err(unplanned)?;
            let whole = if plan.sample == lot.size {
                " (the whole lot)"
            } else {
                ""
            };
            let text = format!(
                "code letter {}: inspect {}{whole}; accept with {} defective or fewer, reject with {}",
                plan.letter, plan.sample, plan.accept, plan.reject
            );
            _ = if json { say_json(&plan) } else { say(text) };
            Ok(Exit::Pass)
        }
    }
}
