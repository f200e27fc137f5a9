use std::io::IsTerminal;
use std::path::PathBuf;

use anyhow::{anyhow, bail};
use nitpick_instruments::{Answer, Prompt, Task};
use nitpick_spec::document::Problem;
use nitpick_spec::text::figure;
use nitpick_spec::{Run, RunKind, Stop};
use nitpick_station::{Session, Step};
use serde_json::json;

use crate::console::{self, note, save, say, say_json};
use crate::slot::{BenchArgs, Slot};
use crate::{Exit, Outcome, table};

#[derive(clap::Args)]
pub struct Args {
    /// Do only this, at once and without a prompt. `setup` powers the module that is in the fixture
    #[arg(long, value_parser = ["dark", "flat", "setup"])]
    only: Option<String>,
    /// Frames to average
    #[arg(long, default_value_t = 16, value_parser = clap::value_parser!(u8).range(1..=64))]
    count: u8,
    /// Where to put them [default: the station's camera.calibration]
    #[arg(long, value_name = "DIR")]
    to: Option<PathBuf>,
    #[command(flatten)]
    bench: BenchArgs,
}

const FRAMES: [(&str, &str); 2] = [
    ("dark", "Cap the lens."),
    (
        "flat",
        "Uncap the lens, and fill its view with an even light that is no module under test.",
    ),
];

pub fn run(args: &Args, json: bool) -> Outcome {
    Slot::with(&args.bench, None, async |slot| {
        if slot.bench.station.camera.is_none() {
            return Err(missing(args, "[camera]").into());
        }
        // Nobody can cap the lens of a simulator, or answer from a pipe.
        let is_attended = slot.sim.is_none() && std::io::stdin().is_terminal();
        if args.only.is_none() && !is_attended {
            note("the dark and flat frames need a terminal, or --only dark and --only flat");
            return measure_setup(slot, json).await;
        }
        let is_due = |name: &str| args.only.as_deref().is_none_or(|only| only == name);
        for (name, text) in FRAMES.into_iter().filter(|(name, _)| is_due(name)) {
            if args.only.is_none() && !confirm(slot, name, text).await? {
                bail!(
                    "nobody confirmed: {text}\nhelp: give --only setup to keep the frames that you have"
                );
            }
            take_frame(args, slot, name).await?;
        }
        let text =
            "Put a good module in the fixture. It will be powered, to check the camera's set-up.";
        if is_due("setup") && (args.only.is_some() || confirm(slot, "setup", text).await?) {
            return measure_setup(slot, json).await;
        }
        Ok(Exit::Pass)
    })
}

fn missing(args: &Args, what: &str) -> Problem {
    Problem::new(
        &args.bench.station,
        format!("{what} is missing"),
        format!("add {what} to the station file"),
    )
}

async fn confirm(slot: &Slot, id: &str, text: &str) -> anyhow::Result<bool> {
    let prompt = Prompt {
        id: id.to_owned(),
        text: text.to_owned(),
        task: Task::Confirm,
    };
    let ask = async { Ok(slot.context.operator.ask(&prompt).await == Some(Answer::Yes)) };
    Session::unfiled(&slot.bench, &slot.context)
        .guarded(ask)
        .await
        .map_err(|stop| anyhow!("{stop}"))
}

async fn take_frame(args: &Args, slot: &Slot, name: &str) -> anyhow::Result<()> {
    let camera = slot
        .bench
        .station
        .camera
        .as_ref()
        .ok_or_else(|| missing(args, "[camera]"))?;
    let folder = args
        .to
        .as_ref()
        .or(camera.calibration.as_ref())
        .ok_or_else(|| missing(args, "camera.calibration"))?;
    let session = Session::unfiled(&slot.bench, &slot.context);
    let take = session.calibration_frame(name == "flat", args.count.into());
    let frame = session
        .guarded(take)
        .await
        .map_err(|stop| anyhow!("{stop}"))?;
    let [low, high] =
        [0.01, 0.99].map(|share| f64::from(frame.quantile(share)) / f64::from(camera.full_scale()));
    if name == "dark" && high > 0.1 {
        bail!(
            "the dark frame reaches {:.0} % of full scale\nhelp: cap the lens",
            100.0 * high
        );
    }
    if name == "flat" && (high > 0.97 || low < 0.1) {
        bail!(
            "the flat frame spans {:.0} to {:.0} % of full scale\nhelp: light the whole view evenly",
            100.0 * low,
            100.0 * high
        );
    }
    let path = folder.join(format!("{name}.png"));
    save(&path, frame.png())?;
    note(format!("wrote {}", path.display()));
    Ok(())
}

/// Photographs a module as a run would. It is powered, so this leaves a log as any session by hand does.
async fn measure_setup(slot: &Slot, json: bool) -> Outcome {
    let session = slot.start(Run {
        serial: "manual".to_owned(),
        kind: RunKind::Manual,
        ..Run::default()
    })?;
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
    let aspects = session.camera_setup();
    let conclusion = session.conclude(stop.clone()).await;
    slot.index(&conclusion).await;
    let filed = conclusion.filed;
    console::end_progress();
    table::warn_if_live(&filed.record);
    if json {
        say_json(&json!({"setup": aspects, "reason": filed.record.reason}));
    } else {
        for aspect in &aspects {
            let advice = aspect
                .advice
                .map_or(String::new(), |advice| format!("  <- {advice}"));
            say(format!(
                "{:<14}{:>8} {}{advice}",
                aspect.name,
                figure(aspect.value),
                aspect.unit
            ));
        }
    }
    match stop {
        Some(Stop::Aborted(_)) => Ok(Exit::Aborted),
        Some(stop) => Err(anyhow!("{stop}")),
        None if aspects.len() < 2 => Err(anyhow!(
            "the module showed no marks\nhelp: use a good module, and uncap the lens"
        )),
        None => Ok(Exit::Pass),
    }
}
