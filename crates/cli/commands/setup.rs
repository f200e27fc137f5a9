//! `init`, `schema` and `completions`: what an editor or a shell needs.

use std::path::PathBuf;

use nitpick_spec::document::Problem;
use nitpick_spec::profile::BUILT_IN;

use crate::console::{note, save, say};
use crate::schema::{Schema, schema_of};
use crate::{Exit, Outcome};

#[derive(clap::Args)]
pub struct InitArgs {
    /// Where to write them
    #[arg(default_value = ".")]
    folder: PathBuf,
    /// The kind of bench that the station file is for
    #[arg(long, value_enum, default_value = "line")]
    bench: Kind,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    /// A person switches power, shows patterns and types readings
    Desk,
    /// The module is this computer's second monitor, with a supply and a meter
    Pc,
    /// A pattern box powers the module, in a fixture with a lid and a start button
    Box,
    /// Everything is automatic
    Line,
}

impl Kind {
    fn example(self) -> &'static str {
        match self {
            Self::Desk => include_str!("../../../profiles/examples/desk.toml"),
            Self::Pc => include_str!("../../../profiles/examples/pc.toml"),
            Self::Box => include_str!("../../../profiles/examples/box.toml"),
            Self::Line => include_str!("../../../profiles/examples/station.toml"),
        }
    }
}

pub fn schema(which: Schema) -> Outcome {
    say(schema_of(which));
    Ok(Exit::Pass)
}

pub fn completions(shell: clap_complete::Shell, mut command: clap::Command) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "nitpick", &mut script);
    say(String::from_utf8_lossy(&script));
    Ok(Exit::Pass)
}

pub fn init(args: &InitArgs) -> Outcome {
    const GUIDE: &str = "# A profile to start from: replace each value with your datasheet's, and cite its section.\n\
        # Every limit takes min, max, above, below and typical. `nitpick check --profile profile.toml` points at\n\
        # mistakes, and `nitpick run --profile profile.toml --station sim --serial 1` tries it with no hardware.\n";
    let profile = BUILT_IN[1].1.replacen(
        &format!("name = \"{}\"", BUILT_IN[1].0),
        "name = \"my-module\"",
        1,
    );
    let files = [
        (
            "profile.toml",
            format!("#:schema ./profile.schema.json\n{GUIDE}{profile}"),
        ),
        (
            "station.toml",
            format!("#:schema ./station.schema.json\n{}", args.bench.example()),
        ),
        ("profile.schema.json", schema_of(Schema::Profile)),
        ("station.schema.json", schema_of(Schema::Station)),
    ];
    if let Some(path) = files[..2]
        .iter()
        .map(|(name, _)| args.folder.join(name))
        .find(|path| path.exists())
    {
        return Err(Problem::new(
            path.display(),
            "it is there already",
            "move it away, or name another folder",
        )
        .into());
    }
    for (name, text) in files {
        save(&args.folder.join(name), text)?;
        note(format!("wrote {}", args.folder.join(name).display()));
    }
    note("edit both, then: nitpick doctor --profile profile.toml --station station.toml");
    Ok(Exit::Pass)
}
