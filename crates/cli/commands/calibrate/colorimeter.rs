use std::path::{Path, PathBuf};

use nitpick_metrology::colour::Xyz;
use nitpick_metrology::correction;
use nitpick_spec::document::Problem;
use nitpick_spec::{Pattern, Place};
use nitpick_station::log::Log;
use serde_json::json;

use crate::console::{say, say_json};
use crate::{Exit, Outcome};

#[derive(clap::Args)]
pub struct Args {
    /// A log of one unit as the CS-2000 measured it, gamut included
    #[arg(long, value_name = "LOG")]
    reference: PathBuf,
    /// A log of the same unit as the filter colorimeter measured it
    #[arg(long, value_name = "LOG")]
    colorimeter: PathBuf,
    /// Also write the matrix in ArgyllCMS's form
    #[arg(long, value_name = "FILE")]
    ccmx: Option<PathBuf>,
}

/// White, red, green and blue at the centre, before any earlier correction.
fn colours(path: &Path) -> Result<([Xyz; 4], Log), Problem> {
    let log = Log::read(path, false)?;
    let missing = |pattern| {
        Problem::new(
            path.display(),
            format!("it has no reading of {pattern}"),
            "run a plan that measures chromaticity and gamut, such as `full`",
        )
    };
    let read = |pattern| {
        log.reading(pattern, Place::CENTRE)
            .and_then(|reading| reading.raw.or(reading.xyz()))
            .ok_or_else(|| missing(pattern))
    };
    let [red, green, blue] = Pattern::PRIMARIES.map(read);
    Ok(([read(Pattern::WHITE)?, red?, green?, blue?], log))
}

pub fn run(args: &Args, json: bool) -> Outcome {
    let ((reference, first), (colorimeter, second)) =
        (colours(&args.reference)?, colours(&args.colorimeter)?);
    let wrong = |cause: &str| {
        Problem::new(
            args.colorimeter.display(),
            cause,
            "measure one good unit with both instruments",
        )
    };
    if first.header.run.serial != second.header.run.serial
        || first.header.profile.panel != second.header.profile.panel
    {
        return Err(wrong("the two logs are of different units").into());
    }
    let matrix = correction::fit(reference, colorimeter)
        .ok_or_else(|| wrong("white does not lie among the three primaries"))?;
    let profile = &second.header.profile.name;
    if let Some(path) = &args.ccmx {
        let instrument = second
            .assessment()
            .record
            .instruments
            .swap_remove("meter")
            .unwrap_or_default();
        crate::console::save(
            path,
            nitpick_station::config::ccmx::text(&matrix, &instrument, profile),
        )?;
    }
    let rows: String = matrix
        .iter()
        .map(|[a, b, c]| format!("  [{a:.6}, {b:.6}, {c:.6}],\n"))
        .collect();
    _ = match json {
        true => say_json(&json!({"profile": profile, "matrix": matrix})),
        false => say(format!(
            "# Add this to the colorimeter's station file.\n[meter.corrections]\n{} = [\n{rows}]",
            json!(profile)
        )),
    };
    Ok(Exit::Pass)
}
