use std::path::{Path, PathBuf};

use nitpick_spec::document::Problem;
use nitpick_spec::{Datasheet, Verdict};
use nitpick_station::log::Log;

use super::replay::one_log;
use crate::{Outcome, table};

#[derive(clap::Args)]
pub struct Args {
    /// The unit's log, or its run's folder, from before the stress test
    before: PathBuf,
    /// Its log from after
    after: PathBuf,
    /// Judge by this profile [default: the one in the later log]
    #[arg(long)]
    profile: Option<String>,
}

fn read(path: &Path) -> Result<Log, Problem> {
    Log::read(&one_log(path)?, false)
}

pub fn run(args: &Args, json: bool) -> Outcome {
    let (earlier, later) = (read(&args.before)?, read(&args.after)?);
    let (before, after) = (earlier.assessment().record, later.assessment().record);
    let wrong = |cause: String| {
        Problem::new(
            args.after.display(),
            cause,
            "give two whole runs of one unit, the earlier first",
        )
    };
    if before.run.serial.trim() != after.run.serial.trim()
        || earlier.header.profile.panel != later.header.profile.panel
    {
        return Err(wrong(format!(
            "it is of {:?} ({}), and the other of {:?} ({})",
            after.run.serial, after.profile, before.run.serial, before.profile
        ))
        .into());
    } else if earlier.made() > later.made() {
        return Err(wrong("it is the earlier of the two".to_owned()).into());
    } else if [&before, &after]
        .iter()
        .any(|record| matches!(record.verdict, Verdict::Error | Verdict::Aborted))
    {
        return Err(wrong("one of the two runs did not finish".to_owned()).into());
    }
    let sheet = args
        .profile
        .as_deref()
        .map_or(Ok(later.datasheet()), Datasheet::load_for_judging)?;
    let [before, after] = [earlier, later].map(|log| log.assess(Some(&sheet)));
    Ok(table::show(&sheet.compare(&before, &after), json))
}
