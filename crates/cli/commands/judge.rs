use std::path::{Path, PathBuf};

use nitpick_import::{MOST_READINGS_BYTES, readings};
use nitpick_spec::document::{Problem, read_file};
use nitpick_spec::{Datasheet, Run, RunKind, assess};

use crate::{Outcome, table};

#[derive(clap::Args)]
pub struct Args {
    /// CSV, TSV or xlsx, with columns such as pattern, point, luminance, x and y
    readings: PathBuf,
    /// A profile file, or the name of a built-in profile
    #[arg(long)]
    profile: String,
    /// The unit's serial number [default: the file's name]
    #[arg(long)]
    serial: Option<String>,
    /// The least luminance that the meter resolves, in cd/m² [default: that of the datasheet's meter]
    #[arg(long)]
    floor: Option<f64>,
}

/// A run that stands for a file.
pub fn imported(serial: Option<&str>, path: &Path) -> Run {
    let serial = serial.map_or_else(
        || {
            path.file_stem()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned()
        },
        str::to_owned,
    );
    Run {
        serial,
        kind: RunKind::Imported,
        ..Run::default()
    }
}

pub fn run(args: &Args, json: bool) -> Outcome {
    let sheet = Datasheet::load_for_judging(&args.profile)?;
    let profile = &sheet.profile;
    let floor = args
        .floor
        .or(profile.conditions.meter_floor)
        .unwrap_or(0.01);
    if !(floor > 0.0 && floor.is_finite()) {
        return Err(Problem::new(
            "--floor",
            "not above zero",
            "give the least luminance that the meter resolves",
        )
        .into());
    }
    let bytes = read_file(&args.readings, MOST_READINGS_BYTES)?;
    let observations = readings(&args.readings.display().to_string(), &bytes, profile, floor)?;
    let run = imported(args.serial.as_deref(), &args.readings);
    Ok(table::show_whole(
        &assess(&sheet, &run, &observations, &[]),
        json,
    ))
}
