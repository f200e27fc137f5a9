//! The `nitpick` command.

mod answers;
mod commands;
mod console;
mod guardian;
mod rig;
mod table;
mod trust;

use std::process::ExitCode;

use clap::Parser;
use nitpick_spec::Verdict;
use nitpick_spec::document::Problem;

/// Tests display modules against their datasheets.
#[derive(Parser)]
#[command(
    name = "nitpick",
    version,
    after_help = "Exit codes: 0 pass, 1 fail, 2 wrong usage or an unusable file, 3 no verdict, 130 aborted."
)]
struct Cli {
    /// Print only JSON on standard output, one line for each unit or log
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    command: commands::Command,
}

/// Line scripts rely on these.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Exit {
    Pass = 0,
    Fail = 1,
    Unusable = 2,
    NoVerdict = 3,
    Aborted = 130,
}

impl From<Verdict> for Exit {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Pass => Self::Pass,
            Verdict::Fail => Self::Fail,
            Verdict::Incomplete | Verdict::Error => Self::NoVerdict,
            Verdict::Aborted => Self::Aborted,
        }
    }
}

/// A [`Problem`] among the causes means that a file or an argument is at fault; anything else is the station's.
type Outcome = anyhow::Result<Exit>;

fn main() -> ExitCode {
    let cli = Cli::parse();
    let exit = cli.command.run(cli.json).unwrap_or_else(|error| {
        console::note(format!("error: {error:#}"));
        if error.is::<Problem>() {
            Exit::Unusable
        } else {
            Exit::NoVerdict
        }
    });
    ExitCode::from(exit as u8)
}
