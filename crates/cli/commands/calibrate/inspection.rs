//! Scores the station's own camera on defects that a good module is told to show.

use std::path::{Path, PathBuf};

use anyhow::{Context as _, anyhow};
use nitpick_spec::document::Problem;
use nitpick_spec::internal::{Planting, Score, Trial, Trust};
use nitpick_spec::{Datasheet, Defect, Record, Run, RunKind, Stop};
use nitpick_station::Step;
use nitpick_station::log::Log;
use nitpick_station::replay::analyse_again;
use serde_json::json;

use crate::console::{self, say, say_json};
use crate::slot::{BenchArgs, Slot};
use crate::{Exit, Outcome, table};

/// On a smaller panel the planted defects would run into each other.
const FEWEST_PIXELS: u32 = 240;
const PICTURE: &str = "proof.png";
const LIMITS: &str = "No picture can show dust, a scratch, a bright spot, anything smaller than the sizes above, or a leak \
    that depends on the angle. This proves the optics and the search, and not what a person sees through a filter.";

#[derive(clap::Args)]
pub struct Args {
    /// Chooses the defects' places. A PGenerator needs the pictures that `nitpick patterns --planted SEED` writes
    #[arg(long, default_value_t = 1)]
    seed: u32,
    #[command(flatten)]
    bench: BenchArgs,
}

/// Photographs the module as a run would. Each time it is powered, it leaves a log that no yield counts.
async fn inspect(
    slot: &Slot,
    planted: Option<(Planting, &[Defect])>,
) -> anyhow::Result<Result<Record, Exit>> {
    let session = slot.start(Run {
        serial: "manual".to_owned(),
        kind: RunKind::Manual,
        ..Run::default()
    })?;
    if let Some((planting, own)) = planted {
        session.plant(planting, own);
    }
    let mut stop = None;
    for step in [
        Step::PowerOn,
        Step::Photograph,
        Step::PowerOff,
        Step::Analyse,
    ] {
        if let Err(why) = session.perform_job(&step.into(), None).await {
            stop = Some(why);
            break;
        }
    }
    let conclusion = session.conclude(stop.clone()).await;
    slot.index(&conclusion).await;
    console::end_progress();
    let record = conclusion.assessment.record;
    table::warn_if_live(&record);
    match stop {
        Some(Stop::Aborted(_)) => Ok(Err(Exit::Aborted)),
        Some(stop) => Err(anyhow!("{stop}")),
        None => Ok(Ok(record)),
    }
}

/// Rings all that was planted, and what went wrong in orange. Gives the trial, with what was listed.
fn draw(path: &Path, sheet: &Datasheet) -> anyhow::Result<(Trial, Vec<Defect>)> {
    let mut log = Log::read(path, false)?;
    let findings = analyse_again(&mut log, path)?;
    let (mut findings, trial) = findings
        .zip(log.trial())
        .context("the frames were not kept")?;
    if let Some(why) = findings.doubt() {
        anyhow::bail!("no unit would get a verdict on this set-up: {why}");
    }
    let scored = [(trial.clone(), findings.inspection.defects)];
    let wrong = Score::of(sheet, &scored).wrong;
    let right = trial
        .planted
        .iter()
        .filter(|planted| !wrong.contains(planted));
    findings.inspection.defects = wrong.iter().chain(right).cloned().collect();
    let culprits = Vec::from_iter(1..=wrong.len());
    let picture = findings.pictures(&culprits, &sheet.profile.panel).map;
    let file = path.with_file_name(PICTURE);
    picture
        .save(&file)
        .with_context(|| format!("{} could not be written", file.display()))?;
    let [scored] = scored;
    Ok(scored)
}

fn show(score: &Score, logs: &[PathBuf]) {
    for (heading, tallies) in [("defect", &score.kinds), ("zone", &score.zones)] {
        let headings = [
            heading,
            "planted",
            "found",
            "misjudged",
            "false",
            "finds at least",
            "size error",
        ];
        let mut rows = vec![headings.map(str::to_owned).to_vec()];
        let percent = |share: f64| format!("{:.0} %", (100.0 * share).floor());
        for (name, tally) in tallies
            .iter()
            .filter(|(_, tally)| tally.planted + tally.false_defects > 0)
        {
            let counts = [
                tally.planted,
                tally.found,
                tally.misjudged,
                tally.false_defects,
            ];
            let mut row = vec![name.clone()];
            row.extend(counts.map(|count| count.to_string()));
            row.extend([
                percent(tally.least_share),
                tally.size_error.map(percent).unwrap_or_default(),
            ]);
            rows.push(row);
        }
        say(table::columns(&rows, &[1, 2, 3, 4, 5, 6]) + "\n");
    }
    for (wanted, words) in [
        (Trust::Trusted, "rules that this set-up can be trusted with"),
        (Trust::NotTrusted, "rules that it CANNOT be trusted with"),
        (Trust::NotTried, "rules that no picture can try"),
    ] {
        let rules = score.rules.iter().filter(|(_, trust)| **trust == wanted);
        let names = Vec::from_iter(rules.map(|(name, _)| name.as_str()));
        if !names.is_empty() {
            say(format!("{words}: {}", names.join(", ")));
        }
    }
    let errors = |(zone, tally): (&String, &nitpick_spec::internal::Tally)| {
        (
            tally.planted - tally.found + tally.misjudged + tally.false_defects,
            zone.clone(),
        )
    };
    if let Some((count @ 1.., zone)) = score.zones.iter().map(errors).max() {
        say(format!("the worst zone is {zone}, with {count} wrong"));
    }
    if score.left_out > 0 {
        say(format!(
            "{} planted defects lay in a cut-out or on one that was left out, and prove nothing",
            score.left_out
        ));
    }
    say(LIMITS);
    for log in logs {
        say(format!(
            "picture: {}",
            log.with_file_name(PICTURE).display()
        ));
    }
    let all = &score.all;
    say(format!(
        "\n{} of {} found, with {} false; at 95 % confidence it finds at least {:.1} %",
        all.found,
        all.planted,
        all.false_defects,
        (1e3 * all.least_share).floor() / 10.0
    ));
}

pub fn run(args: &Args, json: bool) -> Outcome {
    Slot::with(&args.bench, None, async |slot| {
        let sheet = slot.bench.datasheet();
        let panel = &sheet.profile.panel;
        let lacks = slot.bench.rack().lacks_for_proof(&sheet.profile);
        let is_small = panel.columns.min(panel.rows) < FEWEST_PIXELS;
        if let Some(need) = lacks
            .or(is_small.then(|| format!("a panel of {FEWEST_PIXELS} rows and columns or more")))
        {
            let cause = format!("planted defects need {need}");
            return Err(Problem::new(
                &args.bench.station,
                cause,
                "prove this set-up on limit samples",
            )
            .into());
        }
        let own = match inspect(slot, None).await? {
            Ok(record) => record.defects,
            Err(exit) => return Ok(exit),
        };
        let (mut trials, mut logs) = (Vec::new(), Vec::new());
        for planting in Planting::for_sheet(&sheet, args.seed) {
            let log = match inspect(slot, Some((planting, &own))).await? {
                Ok(record) => PathBuf::from(record.log.unwrap_or_default()),
                Err(exit) => return Ok(exit),
            };
            trials.push(draw(&log, &sheet)?);
            logs.push(log);
        }
        let score = Score::of(&sheet, &trials);
        let faults = Vec::from_iter(
            own.iter()
                .filter(|defect| defect.kind != nitpick_spec::Kind::Dust),
        );
        if json {
            let mut result = json!(score);
            (result["seed"], result["logs"], result["own_defects"]) =
                (json!(args.seed), json!(logs), json!(faults));
            say_json(&result);
        } else {
            for defect in faults {
                say(format!(
                    "left out, as found with nothing planted: {}, {}",
                    defect.kind,
                    defect.describe()
                ));
            }
            show(&score, &logs);
        }
        Ok(if score.is_trusted() {
            Exit::Pass
        } else {
            Exit::Fail
        })
    })
}
