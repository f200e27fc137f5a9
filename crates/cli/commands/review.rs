//! `review` and `rework`: what people add to a unit's history.

use std::path::PathBuf;

use nitpick_records::Store;
use nitpick_records::internal;
use nitpick_spec::document::Problem;
use nitpick_spec::internal::Rework;
use nitpick_spec::text::printable;
use nitpick_spec::{Datasheet, Evidence, Observation, Run, RunKind, Stop, assess};
use nitpick_station::internal::Overruling;
use nitpick_station::log::Filer;

use super::replay::one_log;
use crate::console::{note, say, say_json};
use crate::{Exit, Outcome, table};

#[derive(clap::Args)]
pub struct Args {
    /// A run's log, or its folder
    log: PathBuf,
    /// The finding's number, as the report shows it; repeat it for several
    #[arg(long, required = true, value_name = "N")]
    defect: Vec<usize>,
    /// What it really is: dust, nothing, or a related kind of defect
    #[arg(long = "as", value_name = "KIND")]
    now: String,
    #[command(flatten)]
    signed: Signed,
    /// The folder for logs [default: the one that the log is in]
    #[arg(long)]
    out: Option<PathBuf>,
}

#[derive(clap::Args)]
struct Signed {
    /// Your name
    #[arg(long, value_name = "NAME")]
    by: String,
    /// Your reason, or what was done
    #[arg(long, value_name = "TEXT")]
    why: String,
}

#[derive(clap::Args)]
pub struct ReworkArgs {
    /// The unit's serial number
    serial: String,
    /// The profile that it is tested by
    #[arg(long)]
    profile: String,
    #[command(flatten)]
    signed: Signed,
    /// The folder for logs
    #[arg(long, default_value = "out")]
    out: PathBuf,
}

pub fn review(args: &Args, json: bool) -> Outcome {
    let log = one_log(&args.log)?;
    // A filed log is OUT/DATE/RUN/run.jsonl.
    let whole = log.canonicalize().unwrap_or(log.clone());
    let is_day = |folder: &&std::path::Path| {
        folder
            .file_name()
            .is_some_and(|name| name.to_string_lossy().parse::<jiff::civil::Date>().is_ok())
    };
    let home = whole
        .ancestors()
        .nth(2)
        .filter(is_day)
        .and_then(|day| day.parent());
    let out = args.out.as_deref().or(home).unwrap_or("out".as_ref());
    if args.out.is_none() && home.is_none() {
        note(
            "warning: this log is in no station's folder, so its review is filed under out; --out names another",
        );
    }
    let asked = Overruling {
        defects: args.defect.clone(),
        now: args.now.clone(),
        by: args.signed.by.clone(),
        why: args.signed.why.clone(),
    };
    let (_, assessment) = internal::review(&whole, out, &asked)?;
    let exit = table::show_whole(&assessment, json);
    super::report::beside(&assessment.record, json);
    Ok(exit)
}

pub fn rework(args: &ReworkArgs, json: bool) -> Outcome {
    super::sync::require_folder(&args.out)?;
    let sheet = Datasheet::load_for_judging(&args.profile)?;
    let [by, why] = [&args.signed.by, &args.signed.why].map(|text| text.trim().to_owned());
    if by.is_empty() || why.is_empty() {
        return Err(Problem::new(
            "rework",
            "it needs a name, and what was done",
            "give --by and --why",
        )
        .into());
    }
    let (serial, name) = (printable(&args.serial), &sheet.profile.name);
    if !internal::has_tests(&args.out, &args.serial, name)? {
        return Err(Problem::new(
            args.out.display(),
            format!("it holds no test of {serial} by the profile {name}"),
            "check the serial, --profile and --out",
        )
        .into());
    }
    let filer = Filer::new(&args.out, &sheet)?;
    let run = filer.stamp(Run {
        serial: args.serial.clone(),
        operator: Some(by.clone()),
        kind: RunKind::Manual,
        ..Run::default()
    })?;
    let seen = [Observation::Stopped(Stop::Incomplete(format!(
        "reworked by {by}: {why}"
    )))];
    let evidence = [Evidence::Reworked(Rework { by, why })];
    let mut assessment = assess(&sheet, &run, &seen, &evidence);
    let logs = [filer.file(&seen, &evidence, &assessment)?.0];
    filer.sync(&logs)?;
    let _ = Store::open_at_once(&args.out).and_then(|mut store| store.index(&logs));
    assessment.record.log = Some(logs[0].display().to_string());
    if json {
        say_json(&assessment);
    } else {
        say(format!(
            "the rework of {serial} is on record; its next test is try 1"
        ));
    }
    Ok(Exit::Pass)
}
