use std::path::PathBuf;

use nitpick_records::internal::Pruner;
use nitpick_station::config::Pruning;

use crate::console::{note, say, say_json};
use crate::{Exit, Outcome};

#[derive(clap::Args)]
pub struct Args {
    /// The folder of logs
    #[arg(long, default_value = "out")]
    out: PathBuf,
    /// Prune the runs that are this many days old, or older
    #[arg(long, value_name = "N", value_parser = amount, required_unless_present = "max_gb")]
    days: Option<f64>,
    /// Prune younger ones too, until the folder holds no more than this
    #[arg(long, value_name = "GB", value_parser = amount)]
    max_gb: Option<f64>,
    /// Only say what would be done
    #[arg(long)]
    dry_run: bool,
    /// Also prune runs that a factory system has not confirmed, as when it is no longer used
    #[arg(long)]
    ignore_outbox: bool,
}

fn amount(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|amount| (0.0..=1e6).contains(amount))
        .ok_or("give a number, from 0 up")
}

pub fn run(args: &Args, json: bool) -> Outcome {
    super::sync::require_folder(&args.out)?;
    let mut rules = Pruning::default();
    (rules.days, rules.max_gb) = (args.days, args.max_gb);
    let pruned = Pruner {
        out: &args.out,
        is_dry: args.dry_run,
        ignores_outbox: args.ignore_outbox,
    }
    .prune(rules)?;
    for problem in &pruned.problems {
        note(format!("error: {problem}"));
    }
    let (runs, megabytes) = (pruned.runs, pruned.bytes_freed as f64 / 1e6);
    if json {
        say_json(&pruned);
    } else if args.dry_run {
        say(format!(
            "would prune {runs} runs, and free {megabytes:.1} MB and what packing saves"
        ));
    } else {
        say(format!("pruned {runs} runs, and freed {megabytes:.1} MB"));
    }
    for (count, why) in [
        (pruned.in_outbox, "they are still in the outbox"),
        (
            pruned.references,
            "they are reference runs, or proofs of a camera",
        ),
    ] {
        if count > 0 {
            note(format!("kept {count} runs whole: {why}"));
        }
    }
    if pruned.bytes_over > 0 && !args.dry_run {
        note(format!(
            "warning: the folder is still {:.1} MB too large; move old days to another disk",
            pruned.bytes_over as f64 / 1e6
        ));
    }
    Ok(if pruned.problems.is_empty() {
        Exit::Pass
    } else {
        Exit::Unusable
    })
}
