use crate::Outcome;
use crate::line::{self, LineArgs};
use crate::slot::Halts;

#[derive(clap::Args)]
pub struct Args {
    /// Halt a slot after this many units in a row with no verdict; 0 never does
    #[arg(long, default_value_t = 3, value_name = "N")]
    halt_after_errors: u32,
    /// Halt a slot after this many units in a row fail the same check; 0 never does
    #[arg(long, default_value_t = 5, value_name = "N")]
    halt_after_failures: u32,
    #[command(flatten)]
    line: LineArgs,
}

pub fn run(args: &Args, json: bool) -> Outcome {
    let halts = Halts {
        after_errors: args.halt_after_errors,
        after_failures: args.halt_after_failures,
        if_live: true,
    };
    line::run(&args.line, halts, None, json)
}
