mod photometry;

use std::path::PathBuf;
use std::time::Instant;

use anyhow::Context;
use nitpick_spec::document::Problem;
use nitpick_spec::{Datasheet, Observation, Stop, assess};
use nitpick_vision::internal::{inspect_image, inspect_unit};
use nitpick_vision::{FrameList, Subject, Timing};
use serde_json::json;

use super::judge::imported;
use crate::console::say_json;
use crate::{Outcome, table};

#[derive(clap::Args)]
pub struct Args {
    /// A folder with frames.json, or one PNG, TIFF, BMP or JPEG
    #[arg(value_name = "DIR | IMAGE")]
    input: PathBuf,
    /// A profile file, or the name of a built-in profile
    #[arg(long)]
    profile: String,
    /// What one image shows: white, gray128, red, green, blue or black
    #[arg(long, value_parser = Subject::of)]
    pattern: Option<Subject>,
    /// The unit's serial number [default: the input's name]
    #[arg(long)]
    serial: Option<String>,
    /// A good unit's frames from the same bench, with the meter's readings.csv. It takes out the lens and the viewing angle
    #[arg(long, value_name = "DIR")]
    golden: Option<PathBuf>,
    /// Write the defect map, a crop of each defect and the maps of luminance into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(args: &Args, json: bool) -> Outcome {
    let sheet = Datasheet::load_for_judging(&args.profile)?;
    let (profile, began) = (&sheet.profile, Instant::now());
    let (mut setup, mut scale) = (Vec::new(), None);
    let (findings, timing) = match args.pattern {
        _ if args.input.is_dir() => {
            let list = FrameList::read(&args.input)?;
            let golden = args.golden.as_deref();
            let read = photometry::Scale::read(&args.input, &list, golden, &sheet)?;
            let inspected = inspect_unit(&args.input, &list, &sheet, read.shading())?;
            scale = Some(read);
            setup = inspected.setup;
            (inspected.findings, inspected.timing)
        }
        Some(subject) if !matches!(subject, Subject::Marks | Subject::Dust) => {
            let (findings, decode) =
                inspect_image(&args.input, subject, &profile.panel, sheet.panel_keys())?;
            (
                findings,
                Timing {
                    decode,
                    analysis: began.elapsed().as_secs_f64() * 1e3 - decode,
                },
            )
        }
        _ => {
            return Err(Problem::new(
                args.input.display(),
                "not a folder of frames",
                "for one image, add --pattern with white, gray128, red, green, blue or black",
            )
            .into());
        }
    };
    let observation = match &findings {
        Ok(findings) => Observation::Inspection(findings.inspection.clone()),
        Err(unfit) => Observation::Stopped(Stop::Error(unfit.to_string())),
    };
    let doubt = findings.as_ref().ok().and_then(|findings| findings.doubt());
    let mut observations = vec![observation];
    observations.extend(doubt.map(|why| Observation::Deviation(why.to_owned())));
    let evidence = match (scale, &findings) {
        (Some(scale), Ok(findings)) => {
            scale.apply(findings, &sheet, args.out.as_deref(), &mut observations)?
        }
        _ => Vec::new(),
    };
    let assessment = assess(
        &sheet,
        &imported(args.serial.as_deref(), &args.input),
        &observations,
        &evidence,
    );
    let record = &assessment.record;
    if let (Some(out), Ok(findings)) = (&args.out, &findings) {
        findings
            .pictures(&record.culprits(), &profile.panel)
            .save(out)
            .with_context(|| format!("{}: the pictures could not be written", out.display()))?;
    }
    if !json {
        return Ok(table::show_whole(&assessment, false));
    }
    let mut result = json!(assessment);
    result["timing_ms"] = json!(timing);
    result["setup"] = json!(setup);
    say_json(&result);
    Ok(record.verdict.into())
}
