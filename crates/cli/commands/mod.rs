//! One file for each command.

mod calibrate;
mod check;
mod compare;
mod inspect;
mod judge;
mod patterns;
mod probe;
mod replay;
mod run;
#[cfg(unix)]
mod sim;
mod waveform;

use crate::Outcome;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Test one unit
    Run(run::Args),
    /// Compute logged runs again, and say whether they give the recorded result
    Replay(replay::Args),
    /// Judge readings from a spreadsheet or a meter's software
    Judge(judge::Args),
    /// Find defects in saved frames, or in one photograph
    Inspect(inspect::Args),
    /// Analyse a waveform that a scope saved
    #[command(subcommand)]
    Waveform(waveform::Command),
    /// Take one reading from a light meter
    Probe(probe::Args),
    /// Validate a profile or a station file, and list what covers each clause
    Check(check::Args),
    /// Compare a unit's records from before and after a stress test
    Compare(compare::Args),
    /// Calibrate the camera, the visibility model or a colorimeter, or study repeatability
    #[command(subcommand)]
    Calibrate(calibrate::Command),
    /// Write the patterns that a PGenerator must hold as PNG files
    Patterns(patterns::Args),
    /// Run the simulated bench as a process of its own
    #[cfg(unix)]
    #[command(subcommand)]
    Sim(sim::Command),
    #[command(hide = true)]
    Guard,
}

impl Command {
    pub fn run(self, json: bool) -> Outcome {
        match self {
            Self::Run(args) => run::run(&args, json),
            Self::Replay(args) => replay::run(&args, json),
            Self::Judge(args) => judge::run(&args, json),
            Self::Inspect(args) => inspect::run(&args, json),
            Self::Waveform(command) => waveform::run(&command, json),
            Self::Probe(args) => probe::run(&args, json),
            Self::Check(args) => check::run(&args, json),
            #[cfg(unix)]
            Self::Sim(command) => sim::run(command),
            Self::Calibrate(command) => calibrate::run(&command, json),
            Self::Patterns(args) => patterns::run(&args),
            Self::Compare(args) => compare::run(&args, json),
            Self::Guard => crate::guardian::watch(),
        }
    }
}
