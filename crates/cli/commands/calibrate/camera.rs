use std::path::PathBuf;

use anyhow::{anyhow, bail};
use nitpick_instruments::{Answer, Prompt, Task};
use nitpick_spec::document::Problem;
use nitpick_station::Session;

use crate::bench::{BenchArgs, Rig};
use crate::console::{note, save};
use crate::{Exit, Outcome};

#[derive(clap::Args)]
pub struct Args {
    /// Take only this frame, at once and without a prompt
    #[arg(long, value_parser = ["dark", "flat"])]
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

pub fn run(args: &Args) -> Outcome {
    Rig::with(&args.bench, None, async |rig| {
        let missing = |what: &str| {
            Problem::new(
                &args.bench.station,
                format!("{what} is missing"),
                format!("add {what} to the station file"),
            )
        };
        let camera = rig
            .bench
            .station
            .camera
            .as_ref()
            .ok_or_else(|| missing("[camera]"))?;
        let folder = args
            .to
            .as_ref()
            .or(camera.calibration.as_ref())
            .ok_or_else(|| missing("camera.calibration"))?;
        let session = Session::unfiled(&rig.bench, &rig.context);
        for (name, text) in FRAMES
            .into_iter()
            .filter(|(name, _)| args.only.as_deref().is_none_or(|only| only == *name))
        {
            let prompt = Prompt {
                id: name.to_owned(),
                text: text.to_owned(),
                task: Task::Confirm,
            };
            let take = async {
                let is_ready = args.only.is_some()
                    || rig.context.operator.ask(&prompt).await == Some(Answer::Yes);
                if is_ready {
                    session
                        .calibration_frame(name == "flat", args.count.into())
                        .await
                        .map(Some)
                } else {
                    Ok(None)
                }
            };
            let frame = session
                .guarded(take)
                .await
                .map_err(|stop| anyhow!("{stop}"))?;
            let frame = frame.ok_or_else(|| {
                anyhow!("nobody confirmed: {text}\nhelp: without a terminal, give --only dark and then --only flat")
            })?;
            let [low, high] = [0.01, 0.99]
                .map(|share| f64::from(frame.quantile(share)) / f64::from(camera.full_scale()));
            match name {
                "dark" if high > 0.1 => {
                    bail!(
                        "the dark frame reaches {:.0} % of full scale\nhelp: cap the lens",
                        100.0 * high
                    )
                }
                "flat" if high > 0.97 || low < 0.1 => bail!(
                    "the flat frame spans {:.0} to {:.0} % of full scale\nhelp: light the whole view evenly",
                    100.0 * low,
                    100.0 * high
                ),
                _ => save(&folder.join(format!("{name}.png")), frame.png())?,
            }
            note(format!(
                "wrote {}",
                folder.join(format!("{name}.png")).display()
            ));
        }
        Ok(Exit::Pass)
    })
}
