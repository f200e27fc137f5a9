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

impl Args {
    pub fn into_line(self) -> (LineArgs, Halts) {
        let halts = Halts {
            after_errors: self.halt_after_errors,
            after_failures: self.halt_after_failures,
        };
        (self.line, halts)
    }
}

pub fn run(args: Args, json: bool) -> Outcome {
    let (args, halts) = args.into_line();
    line::run(&args, halts, None, json)
}
