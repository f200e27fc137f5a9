use anyhow::anyhow;
use nitpick_spec::document::Problem;
use nitpick_spec::{Defect, Kind, Run, RunKind, Stop};
use serde_json::json;

use crate::console::{self, note, say, say_json};
use crate::slot::{BenchArgs, Slot};
use crate::{Exit, Outcome, table};

#[derive(clap::Args)]
pub struct Args {
    /// The golden unit's serial number
    #[arg(long, default_value = "manual")]
    serial: String,
    /// The plan whose warm-up it gets
    #[arg(long, default_value = "line")]
    plan: String,
    #[command(flatten)]
    bench: BenchArgs,
}

/// Only a person can tell whether a golden unit's mura is the bench's.
pub fn golden_warning(defects: &[Defect]) -> Option<String> {
    let mura = defects.iter().filter(|defect| defect.kind == Kind::Mura);
    let depths = mura.filter_map(|defect| Some(defect.contrast_percent?.abs()));
    let deepest = depths.reduce(f64::max)?;
    Some(format!(
        "the golden unit shows mura of {deepest:.1} %, whose smooth part is taken as the bench's; make sure by eye that it has none"
    ))
}

pub fn run(args: &Args, json: bool) -> Outcome {
    Slot::with(&args.bench, None, async |slot| {
        let profile = &slot.bench.profile;
        profile
            .plan(&args.plan)
            .map_err(|why| Problem::new("--plan", why, "name one of the profile's plans"))?;
        let lacks = slot.bench.rack().lacks_for_photometry(profile);
        if let Some(need) = lacks {
            return Err(Problem::new(
                &args.bench.station,
                format!("a golden unit needs {need}"),
                "add that to the station file",
            )
            .into());
        }
        let session = slot.start(Run {
            serial: args.serial.clone(),
            plan: Some(args.plan.clone()),
            kind: RunKind::Manual,
            ..Run::default()
        })?;
        let learnt = session.calibrate_photometry().await;
        let conclusion = session.conclude(learnt.as_ref().err().cloned()).await;
        slot.index(&conclusion).await;
        let filed = conclusion.filed;
        console::end_progress();
        table::warn_if_live(&filed.record);
        let correction = match learnt {
            Ok(correction) => correction,
            Err(Stop::Aborted(_)) => return Ok(Exit::Aborted),
            Err(stop) => return Err(anyhow!("{stop}")),
        };
        if let Some(warning) = golden_warning(&filed.record.defects) {
            note(format!("warning: {warning}"));
        }
        if json {
            say_json(&json!({"correction": correction, "log": filed.record.log}));
            return Ok(Exit::Pass);
        }
        let mut rows = vec![
            ["where", "camera over meter", "glow, % of white"]
                .map(str::to_owned)
                .to_vec(),
        ];
        for (place, gain, glow) in correction.points() {
            rows.push(vec![
                profile.name_of(place),
                format!("{gain:.4}"),
                glow.map_or("not known".to_owned(), |glow| {
                    format!("{:.4}", 100.0 * glow)
                }),
            ]);
        }
        say(table::columns(&rows, &[1, 2]));
        Ok(Exit::Pass)
    })
}
