use std::path::{Path, PathBuf};

use nitpick_records::report::report_in;
use nitpick_spec::Record;
use nitpick_spec::document::Problem;
use nitpick_station::log::Log;
use nitpick_station::replay::analyse_again;

use super::replay::find_logs;
use crate::console::{note, save, say};
use crate::{Exit, Outcome};

#[derive(clap::Args)]
pub struct Args {
    /// Logs, or folders of them
    #[arg(required = true, value_name = "LOG")]
    logs: Vec<PathBuf>,
    /// Where to write the one log's report [default: beside each log]
    #[arg(long, value_name = "FILE")]
    to: Option<PathBuf>,
}

fn write(path: &Path, to: Option<&Path>) -> Result<PathBuf, Problem> {
    let (log, folder) = (Log::read(path, false)?, path.with_file_name(""));
    // Pictures that have been cleared away are drawn again, where the frames were kept.
    if !folder.join("defect-map.png").exists()
        && let Some(findings) = analyse_again(&mut log.clone(), path)?
    {
        let _ = findings
            .pictures(
                &log.assessment().record.culprits(),
                &log.header.profile.panel,
            )
            .save(&folder);
    }
    let path = nitpick_station::log::plain_name(path);
    let usual = if path.ends_with(nitpick_station::log::FILE_NAME) {
        folder.join("report.html")
    } else {
        path.with_extension("html")
    };
    let to = to.map_or(usual, Path::to_owned);
    save(&to, report_in(&log, &folder, crate::language::words())).map(|()| to)
}

/// The report of a run that has just been filed. It can be made again, so a failure changes no verdict.
pub fn beside(record: &Record, is_quiet: bool) {
    match write(record.log.as_deref().unwrap_or_default().as_ref(), None) {
        Ok(path) => _ = is_quiet || note(format!("report: {}", path.display())),
        Err(problem) => _ = note(format!("warning: no report: {}", problem.cause)),
    }
}

pub fn run(args: &Args) -> Outcome {
    let logs = find_logs(&args.logs)?;
    if args.to.is_some() && logs.len() > 1 {
        return Err(Problem::new(
            "--to",
            "there are several logs",
            "give one log, or leave --to out",
        )
        .into());
    }
    let mut exit = Exit::Pass;
    for log in logs {
        match write(&log, args.to.as_deref()) {
            Ok(path) => {
                say(path.display());
            }
            Err(problem) => {
                note(format!("error: {problem}"));
                exit = Exit::Unusable;
            }
        }
    }
    Ok(exit)
}
