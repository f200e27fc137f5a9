//! The `nitpick` command.

mod answers;
mod commands;
mod console;
mod drawing;
mod exit;
mod help;
mod language;
mod line;
mod lines;

mod pictures;
mod platform;
mod runtime;
mod schema;
#[cfg(test)]
#[path = "../../tests/shifts/mod.rs"]
mod shifts;
mod simulator;
mod slot;
mod source;
mod spool;
mod table;
mod verbose;
mod window;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser};
use exit::{Exit, Outcome};
use nitpick_spec::document::Problem;

/// Tests display modules against their datasheets.
#[derive(Parser)]
#[command(
    name = "nitpick",
    version,
    after_help = "New here? Try: nitpick run --profile atm0500m27k --station sim --serial DEMO-1\n`nitpick COMMAND --help` has an example of each command.\n\nExit codes: 0 pass, 1 fail, 2 wrong usage or an unusable file, 3 no verdict, 130 aborted."
)]
struct Cli {
    /// Print only JSON on standard output, one line for each unit or log
    #[arg(long, global = true, display_order = 900)]
    json: bool,
    /// Show each step and each call to an instrument with its time; twice, the bytes too
    #[arg(short, long, global = true, display_order = 900, action = clap::ArgAction::Count)]
    verbose: u8,
    /// The language of prompts, verdicts, reports and the page: en, zh, or a .toml file of phrases
    #[arg(
        long,
        global = true,
        display_order = 900,
        env = "NITPICK_LANG",
        default_value = "en",
        hide_env_values = true
    )]
    lang: String,
    #[command(subcommand)]
    command: commands::Command,
}

fn main() -> ExitCode {
    let cli = Cli::from_arg_matches(&help::arrange(Cli::command()).get_matches())
        .unwrap_or_else(|error| error.exit());
    verbose::start(cli.verbose);
    let run = || {
        language::choose(&cli.lang)?;
        cli.command.run(cli.json, Cli::command)
    };
    let mut exit = run().unwrap_or_else(|error| {
        console::note(format!("error: {error:#}"));
        if error.is::<Problem>() {
            Exit::Unusable
        } else {
            Exit::NoVerdict
        }
    });
    spool::finish();
    if let Some(error) = spool::lost() {
        console::note(format!(
            "error: standard output: {error}\nhelp: send it to a place that can be written"
        ));
        spool::finish();
        exit = exit.max(Exit::NoVerdict);
    }
    ExitCode::from(exit as u8)
}
