use std::path::PathBuf;

use nitpick_instruments::pattern::write_picture;
use nitpick_spec::document::Problem;
use nitpick_spec::{Datasheet, Figure, Pattern};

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
    let mut pictures = Vec::from_iter(
        Figure::ALL
            .iter()
            .map(|&figure| Pattern::Figure(figure).into()),
    );
    pictures.push(sheet.chequerboard());
    pictures.extend(
        sheet
            .pattern_names()
            .filter_map(|name| sheet.picture(name).ok()),
    );
    for pattern in pictures
        .into_iter()
        .filter(|picture| picture.patch(panel).is_none())
    {
        let path = args.out.join(format!("{pattern}.png"));
        write_picture(pattern, panel, &path).map_err(|error| unwritable(&error))?;
        note(path.display());
    }
    Ok(Exit::Pass)
}
