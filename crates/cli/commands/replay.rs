use std::path::{Path, PathBuf};

use nitpick_records::internal::{WhatIf, is_same_product};
use nitpick_records::junit;
use nitpick_spec::document::Problem;
use nitpick_spec::internal::Score;
use nitpick_spec::text::printable;
use nitpick_spec::{Assessment, Check, Datasheet, Observation, Record, Verdict};
use nitpick_station::log::{self, Log};
use nitpick_station::replay::{analyse_again, decode_again};
use rayon::prelude::*;
use serde::Serialize;

use crate::console::{note, save, say, say_json};
use crate::{Exit, Outcome, table};

/// Logs are replayed side by side in batches of this many, so that memory does not grow with their number.
const BATCH: usize = 32;

#[derive(clap::Args)]
pub struct Args {
    /// Logs, or folders of them
    #[arg(required = true, value_name = "LOG")]
    logs: Vec<PathBuf>,
    /// Judge by this profile, and show which verdicts would change
    #[arg(long)]
    profile: Option<String>,
    /// With --profile, print only the yields and the checks that turned
    #[arg(long, requires = "profile")]
    summary: bool,
    /// Feed the logged bytes through the drivers again
    #[arg(long)]
    wire: bool,
    /// Write JUnit XML, with a test case for each log
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
}

#[derive(Serialize)]
struct Replayed {
    #[serde(flatten)]
    assessment: Assessment,
    /// `None` where the log breaks off.
    recorded_verdict: Option<Verdict>,
    reproduced: bool,
    /// `frames` or `log`; `None` for a run without a camera.
    defects_from: Option<&'static str>,
    /// `nitpick prune` has removed its frames.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    frames_removed: bool,
    differences: Vec<String>,
    /// Of today's detectors, where the run's pictures had planted defects.
    #[serde(skip_serializing_if = "Option::is_none")]
    score: Option<Score>,
    #[serde(skip)]
    what_if: WhatIf,
}

pub fn find_logs(paths: &[PathBuf]) -> Result<Vec<PathBuf>, Problem> {
    let find = |path: &PathBuf| match log::find(path) {
        Ok(logs) if logs.is_empty() => Err(Problem::new(
            path.display(),
            "there is no log in this folder",
            "give the folder that was passed to --out",
        )),
        found => found.map_err(|error| {
            Problem::new(path.display(), error, "check the path and its permissions")
        }),
    };
    Ok(paths
        .iter()
        .map(find)
        .collect::<Result<Vec<_>, _>>()?
        .concat())
}

/// A log, or the one log in a folder.
pub fn one_log(path: &Path) -> Result<PathBuf, Problem> {
    match &find_logs(&[path.to_owned()])?[..] {
        [log] => Ok(log.clone()),
        logs => Err(Problem::new(
            path.display(),
            format!("it holds {} logs", logs.len()),
            "give one run's folder, or its run.jsonl",
        )),
    }
}

/// Under other limits only verdicts count; under the same, every bit of every value.
fn differences(was: &Record, now: &Record, is_exact: bool) -> Vec<String> {
    let mut found = Vec::from_iter(
        (was.verdict != now.verdict)
            .then(|| format!("verdict: {} -> {}", was.verdict, now.verdict)),
    );
    let text = |check: Option<&Check>| match check {
        Some(check) if is_exact => {
            format!(
                "{} {}",
                check.verdict,
                check
                    .value
                    .map_or("-".to_owned(), |value| value.to_string())
            )
        }
        Some(check) => format!("{} {}", check.verdict, check.summary()),
        None => "not checked".to_owned(),
    };
    let essence = |check: Option<&Check>| {
        check.map(|check| {
            (
                check.verdict,
                is_exact.then_some((check.value.map(f64::to_bits), check.bound)),
            )
        })
    };
    let added = now
        .checks
        .iter()
        .filter(|check| was.check(&check.id).is_none());
    found.extend((is_exact && was.defects != now.defects).then(|| {
        format!(
            "defects: {} -> {}, or their places or sizes",
            was.defects.len(),
            now.defects.len()
        )
    }));
    // A later release may report more; what counts is that nothing recorded is lost or changed.
    for id in was
        .checks
        .iter()
        .chain(added.filter(|check| check.class.is_some()))
        .map(|check| &check.id)
    {
        if essence(was.check(id)) != essence(now.check(id)) {
            found.push(format!(
                "{id}: {} -> {}",
                text(was.check(id)),
                text(now.check(id))
            ));
        }
    }
    found
}

/// `None` for a run with nothing planted.
fn score(log: &Log, seen: &[Observation], sheet: &Datasheet) -> Option<Score> {
    let trial = log.trial()?;
    let listed = seen.iter().rev().find_map(|seen| match seen {
        Observation::Inspection(found) => Some(found.defects.clone()),
        _ => None,
    });
    Some(Score::of(sheet, &[(trial, listed?)]))
}

/// The inner error is the name of another product than the profile's.
fn replay(
    path: &Path,
    profile: Option<&Datasheet>,
    wire: bool,
) -> anyhow::Result<Result<Replayed, String>> {
    let mut log = Log::read(path, wire)?;
    if profile.is_some_and(|new| !is_same_product(&log.datasheet(), new)) {
        return Ok(Err(log.header.profile.name));
    }
    let mut found = if wire {
        crate::runtime::runtime(true)?.block_on(decode_again(&mut log))
    } else {
        Vec::new()
    };
    let was_inspected = log
        .observations
        .iter()
        .any(|seen| matches!(seen, Observation::Inspection(_)));
    let logged = log.observations.clone();
    let mut is_analysed = analyse_again(&mut log, path)?.is_some();
    let sheet = profile.cloned().unwrap_or_else(|| log.datasheet());
    let [was, score] = [&logged, &log.observations].map(|seen| score(&log, seen, &sheet));
    if let (Some(was), Some(now)) = (was, &score)
        && now.wrong.len() > was.wrong.len()
    {
        found.push(format!(
            "planted defects that are missed, misjudged or false: {} -> {}",
            was.wrong.len(),
            now.wrong.len()
        ));
    }
    // Detectors change from one edition to the next, and a log's own result rests on what they found in its edition.
    let has_other_detectors = profile.is_none() && !log.datasheet().is_of_current_edition();
    if has_other_detectors && log.observations != logged {
        log.observations = logged;
        is_analysed = false;
    }
    let defects_from = if is_analysed {
        Some("frames")
    } else {
        was_inspected.then_some("log")
    };
    let mut assessment = log.assess(profile);
    assessment.record.log = Some(path.display().to_string());
    found.extend(
        log.result
            .iter()
            .flat_map(|was| differences(was, &assessment.record, profile.is_none())),
    );
    let grade = log.assessment().grade;
    if profile.is_none() && grade != assessment.grade {
        found.push(format!("grade: {grade:?} -> {:?}", assessment.grade));
    }
    let mut what_if = WhatIf::default();
    if let (Some(new), Some(was), None) = (profile, &log.result, &assessment.review) {
        what_if.add(log.made(), (&log.datasheet(), was), (new, &assessment));
    }
    let recorded_verdict = log.result.map(|was| was.verdict);
    Ok(Ok(Replayed {
        what_if,
        assessment,
        recorded_verdict,
        reproduced: found.is_empty() && recorded_verdict.is_some(),
        defects_from,
        frames_removed: !is_analysed && path.with_file_name(log::FRAMES_REMOVED).exists(),
        differences: found,
        score,
    }))
}

fn show(replayed: &Replayed, is_alone: bool) {
    let Replayed {
        assessment,
        recorded_verdict,
        reproduced,
        defects_from,
        differences,
        score,
        ..
    } = replayed;
    let record = &assessment.record;
    let source = match *defects_from {
        Some("frames") => " (kept frames analysed again)",
        Some(_) if replayed.frames_removed => {
            " (prune has removed its frames: only the logged defect list was judged)"
        }
        Some(_) => {
            " (no frames kept, or frames of an older release: only the logged defect list was judged)"
        }
        None => "",
    };
    let state = match (recorded_verdict, reproduced) {
        (None, _) => "breaks off",
        (_, true) => "reproduced",
        (_, false) => "DIFFERS",
    };
    if is_alone {
        table::show_whole(assessment, false);
        say(format!("\nreplay: {state}{source}"));
    } else {
        say(format!(
            "{state:10}  {}  {}{source}",
            table::graded_verdict(assessment),
            record.log.as_deref().unwrap_or_default()
        ));
    }
    if let Some(Score { all, .. }) = score {
        say(format!(
            "  {} of {} planted defects found, with {} false",
            all.found, all.planted, all.false_defects
        ));
    }
    differences
        .iter()
        .for_each(|difference| _ = say(format!("  {}", printable(difference))));
}

pub fn run(args: &Args, json: bool) -> Outcome {
    let profile = args
        .profile
        .as_deref()
        .map(Datasheet::load_for_judging)
        .transpose()?;
    let (logs, mut worst, mut cases) = (find_logs(&args.logs)?, Exit::Pass, Vec::new());
    let (mut what_if, mut skipped) = (WhatIf::default(), 0);
    for batch in logs.chunks(BATCH) {
        let one = |path: &PathBuf| replay(path, profile.as_ref(), args.wire);
        let replayed: Vec<_> = if logs.len() == 1 {
            batch.iter().map(one).collect()
        } else {
            batch.par_iter().map(one).collect()
        };
        for (path, replayed) in batch.iter().zip(replayed) {
            let mut replayed = match replayed {
                Ok(Err(product)) => {
                    note(printable(&format!(
                        "skipped {}: it is a log of another product, {product}",
                        path.display()
                    )));
                    skipped += 1;
                    continue;
                }
                Ok(Ok(replayed)) => Ok(replayed),
                Err(error) => Err(error),
            };
            if let Ok(replayed) = &mut replayed {
                what_if.merge(std::mem::take(&mut replayed.what_if));
            }
            match &replayed {
                Ok(_) if args.summary => {}
                Ok(replayed) if json => _ = say_json(replayed),
                Ok(replayed) => show(replayed, logs.len() == 1),
                Err(error) => _ = note(format!("error: {error:#}")),
            }
            let (exit, outcome) = match replayed {
                Ok(Replayed {
                    reproduced: true, ..
                }) => (Exit::Pass, junit::Outcome::Passed),
                Ok(Replayed {
                    recorded_verdict: None,
                    ..
                }) => (
                    Exit::NoVerdict,
                    junit::Outcome::Error("the log breaks off".to_owned()),
                ),
                Ok(replayed) => (
                    Exit::Fail,
                    junit::Outcome::Failed(replayed.differences.join("; ")),
                ),
                Err(error) => (Exit::Unusable, junit::Outcome::Error(error.to_string())),
            };
            worst = worst.max(exit);
            cases.extend(
                args.junit
                    .is_some()
                    .then(|| (path.display().to_string(), outcome)),
            );
        }
    }
    if let Some(name) = &args.profile {
        if skipped == logs.len() {
            return Err(Problem::new(
                name,
                "every log is of another product",
                "give the logs of this module",
            )
            .into());
        }
        let cost = what_if.cost();
        let text = cost.lines().join("\n");
        match (json, args.summary) {
            (true, true) => say_json(&cost),
            // Each line of JSON is a log's.
            (true, false) => note(text),
            (false, true) => say(text),
            (false, false) => say(format!("\n{text}")),
        };
    }
    if let Some(path) = &args.junit {
        save(
            path,
            junit::render(&[junit::Suite {
                name: "nitpick replay".to_owned(),
                cases,
            }]),
        )?;
    }
    Ok(worst)
}
