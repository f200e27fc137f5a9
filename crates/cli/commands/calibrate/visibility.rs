use std::path::{Path, PathBuf};

use anyhow::{anyhow, bail};
use nitpick_spec::{Datasheet, Defect};
use nitpick_station::log::Log;
use nitpick_vision::FrameList;
use nitpick_vision::internal::inspect_unit;
use serde_json::json;

use crate::console::{note, say, say_json};
use crate::{Exit, Outcome};

#[derive(clap::Args)]
pub struct Args {
    /// A profile file, or the name of a built-in profile
    #[arg(long)]
    profile: String,
    /// Logs, or folders of frames, of limit samples that must pass
    #[arg(long, num_args = 1.., required = true)]
    accept: Vec<PathBuf>,
    /// The same, of limit samples that must fail
    #[arg(long, num_args = 1.., required = true)]
    reject: Vec<PathBuf>,
}

/// The sample's most visible defect among those that the profile allows none of, in laboratory thresholds.
fn worst(path: &Path, sheet: &Datasheet) -> anyhow::Result<f64> {
    let profile = &sheet.profile;
    let defects: Vec<Defect> = match path.is_dir() {
        true => {
            inspect_unit(path, &FrameList::read(path)?, sheet, None)?
                .findings
                .map_err(|unfit| anyhow!("{}: {unfit}", path.display()))?
                .inspection
                .defects
        }
        false => Log::read(path, false)?.assessment().record.defects,
    };
    let white = profile.nominal("luminance").unwrap_or(300.0);
    let rules = profile.defects.values().filter(|rule| rule.max == Some(0));
    let seen = rules.flat_map(|rule| {
        defects
            .iter()
            .filter(|defect| rule.of.contains(&defect.kind))
            .filter_map(|defect| {
                profile
                    .visibility
                    .thresholds(defect, white, rule.visible_through_percent?)
            })
    });
    let worst = seen.fold(0.0, f64::max);
    note(format!("{worst:6.2}  {}", path.display()));
    Ok(worst)
}

pub fn run(args: &Args, json: bool) -> Outcome {
    let sheet = Datasheet::load(&args.profile)?;
    let each = |paths: &[PathBuf]| {
        paths
            .iter()
            .map(|path| worst(path, &sheet))
            .collect::<anyhow::Result<Vec<f64>>>()
    };
    let (accepted, rejected) = (
        each(&args.accept)?.into_iter().fold(0.0, f64::max),
        each(&args.reject)?.into_iter().fold(f64::MAX, f64::min),
    );
    if accepted >= rejected {
        bail!(
            "no factor parts these samples: an accepted one reaches {accepted:.2}, and a rejected one only {rejected:.2}\nhelp: look at both again; a defect under Semu 1 is not listed"
        );
    }
    // Midway on a ratio scale, as thresholds are. Clean samples set no lower end, and leave it near the rejected.
    let factor = (accepted.max(rejected / 2.0) * rejected).sqrt();
    _ = match json {
        true => say_json(
            &json!({"factor": factor, "accepted_up_to": accepted, "rejected_from": rejected}),
        ),
        false => say(format!(
            "# Add this to a profile that extends {}.\n[visibility]\nfactor = {factor:.3}",
            sheet.profile.name
        )),
    };
    Ok(Exit::Pass)
}
