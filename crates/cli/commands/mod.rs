//! One file for each command.

mod calibrate;
mod check;
mod compare;
mod doctor;
mod export;
mod gauge;
mod inspect;
mod judge;
mod line;
mod lot;
mod patterns;
mod probe;
mod prune;
mod replay;
mod report;
mod review;
mod run;
mod runs;
mod serve;
mod setup;
mod show;
#[cfg(unix)]
mod sim;
mod stats;
mod step;
mod sync;
mod waveform;

use crate::Outcome;
pub use run::UnitArgs;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Test one unit
    Run(run::Args),
    /// Test unit after unit, headless
    Line(line::Args),
    /// Step through a plan, or act by hand, at a prompt or from a script
    Step(step::Args),
    /// Serve the operator's and the engineer's web page, and its HTTP API
    Serve(serve::Args),
    /// Compute logged runs again, and say whether they give the recorded result
    Replay(replay::Args),
    /// Write a logged run's HTML report
    Report(report::Args),
    /// Overrule a finding of the camera's, and file the verdict that follows
    Review(review::Args),
    /// Record that a unit was repaired, so that its count of tests starts again
    Rework(review::ReworkArgs),
    /// Judge readings from a spreadsheet or a meter's software
    Judge(judge::Args),
    /// Find defects in saved frames, or in one photograph
    Inspect(inspect::Args),
    /// Analyse a waveform that a scope saved
    #[command(subcommand)]
    Waveform(waveform::Command),
    /// Compare a unit's records from before and after a stress test
    Compare(compare::Args),
    /// Sampling plans, and lot acceptance
    #[command(subcommand)]
    Lot(lot::Command),
    /// Yield, failures, capability and drift
    Stats(stats::Args),
    /// Study how well repeated tests agree, across operators, slots or stations
    Gauge(gauge::Args),
    /// Write runs as CSV, xlsx, JUnit or OpenHTF records
    Export(export::Args),
    /// Send runs to PostgreSQL, an MES or an MQTT broker
    Sync(sync::Args),
    /// Free the disk: remove old runs' frames, and pack their logs
    Prune(prune::Args),
    /// Bring the index of a folder of logs up to date
    Index(sync::IndexArgs),
    /// Write a commented profile and station file to start from
    Init(setup::InitArgs),
    /// Print a profile as it is understood, to hold against the datasheet; validate a station file
    Check(check::Args),
    /// List ports, identify each instrument and say what to fix, with the module unpowered
    Doctor(doctor::Args),
    /// Take one reading from a light meter
    Probe(probe::Args),
    /// Calibrate the camera, photometry, the visibility model or a colorimeter
    #[command(subcommand)]
    Calibrate(calibrate::Command),
    /// Show a pattern full screen on one of this computer's monitors
    Show(show::Args),
    /// Write the patterns that a PGenerator or a pattern box must hold as PNG files
    Patterns(patterns::Args),
    /// Print the JSON Schema of profiles, station files or model files, for an editor
    Schema { of: crate::schema::Schema },
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
    /// Run the simulated bench as a process of its own
    #[cfg(unix)]
    #[command(subcommand)]
    Sim(sim::Command),
    #[command(hide = true)]
    Guard,
}

impl Command {
    /// `whole` describes the whole command line, for completions.
    pub fn run(self, json: bool, whole: fn() -> clap::Command) -> Outcome {
        match self {
            Self::Run(args) => run::run(&args, json),
            Self::Line(args) => line::run(args, json),
            Self::Step(args) => step::run(&args, json),
            Self::Serve(args) => serve::run(args, json),
            Self::Replay(args) => replay::run(&args, json),
            Self::Report(args) => report::run(&args),
            Self::Review(args) => review::review(&args, json),
            Self::Rework(args) => review::rework(&args, json),
            Self::Judge(args) => judge::run(&args, json),
            Self::Inspect(args) => inspect::run(&args, json),
            Self::Waveform(command) => waveform::run(&command, json),
            Self::Compare(args) => compare::run(&args, json),
            Self::Lot(command) => lot::run(&command, json),
            Self::Stats(args) => stats::run(&args, json),
            Self::Gauge(args) => gauge::run(&args, json),
            Self::Export(args) => export::run(&args),
            Self::Sync(args) => sync::run(&args, json),
            Self::Prune(args) => prune::run(&args, json),
            Self::Index(args) => sync::index(&args),
            Self::Init(args) => setup::init(&args),
            Self::Check(args) => check::run(&args, json),
            Self::Doctor(args) => doctor::run(&args, json),
            Self::Probe(args) => probe::run(&args, json),
            Self::Calibrate(command) => calibrate::run(&command, json),
            Self::Show(args) => show::run(&args),
            Self::Patterns(args) => patterns::run(&args),
            Self::Schema { of } => setup::schema(of),
            Self::Completions { shell } => setup::completions(shell, whole()),
            #[cfg(unix)]
            Self::Sim(command) => sim::run(command),
            Self::Guard => crate::slot::guard(),
        }
    }
}
