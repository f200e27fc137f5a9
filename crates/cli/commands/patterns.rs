use std::path::PathBuf;

use nitpick_instruments::pattern::write_png;
use nitpick_spec::document::Problem;
use nitpick_spec::{Figure, Pattern, Profile};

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
    let panel = Profile::load(&args.profile)?.panel;
    let unwritable = |error: &dyn std::fmt::Display| {
        Problem::new(
            args.out.display(),
            error,
            "choose a folder that can be written",
        )
    };
    std::fs::create_dir_all(&args.out).map_err(|error| unwritable(&error))?;
    for pattern in Figure::ALL
        .iter()
        .map(|&figure| Pattern::Figure(figure))
        .filter(|pattern| pattern.patch(&panel).is_none())
    {
        let path = args.out.join(format!("{pattern}.png"));
        write_png(pattern, &panel, &path).map_err(|error| unwritable(&error))?;
        note(path.display());
    }
    Ok(Exit::Pass)
}
