use std::path::PathBuf;

use nitpick_instruments::pattern::write_picture;
use nitpick_spec::document::Problem;
use nitpick_spec::internal::Planting;
use nitpick_spec::{Datasheet, Pattern, Picture, measurements};

use crate::console::note;
use crate::{Exit, Outcome};

#[derive(clap::Args)]
pub struct Args {
    /// A profile file, or the name of a built-in profile
    #[arg(long)]
    profile: String,
    /// The folder to write them into
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Also the pictures that `nitpick calibrate inspection` shows with this seed
    #[arg(long, value_name = "SEED")]
    planted: Option<u32>,
    /// Also flat colours and boxes, for a pattern box that only shows stored pictures
    #[arg(long)]
    all: bool,
}

pub fn run(args: &Args) -> Outcome {
    let sheet = Datasheet::review(&args.profile)?.0;
    let panel = &sheet.profile.panel;
    let unwritable = |error: &dyn std::fmt::Display| {
        Problem::new(
            args.out.display(),
            error,
            "choose a folder that can be written",
        )
    };
    std::fs::create_dir_all(&args.out).map_err(|error| unwritable(&error))?;
    let mut pictures = crate::pictures::drawn(&sheet);
    let mut flat = vec![Pattern::WHITE, Pattern::BLACK, Pattern::GRAY];
    flat.extend(Pattern::PRIMARIES);
    flat.extend(sheet.further_greys().into_iter().map(Pattern::gray));
    for planting in args
        .planted
        .iter()
        .flat_map(|&seed| Planting::for_sheet(&sheet, seed))
    {
        for pattern in &flat {
            if let &Pattern::Flat(colour) = pattern {
                pictures.push(Picture::Planted(planting, colour));
            }
        }
    }
    if args.all {
        let read = measurements()
            .flat_map(|name| sheet.readings(name))
            .map(|(pattern, _)| pattern);
        let steps = sheet.grey_steps().into_iter().flatten().map(Pattern::gray);
        for picture in flat.into_iter().chain(read).chain(steps).map(Picture::from) {
            if !pictures.contains(&picture) {
                pictures.push(picture);
            }
        }
    } else {
        pictures.retain(|picture| picture.patch(panel).is_none());
    }
    for pattern in pictures {
        let path = args.out.join(format!("{pattern}.png"));
        write_picture(pattern, panel, &path).map_err(|error| unwritable(&error))?;
        note(path.display());
    }
    Ok(Exit::Pass)
}
