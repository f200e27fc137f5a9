//! Frees the disk: old runs lose their frames, and their logs are packed. No log is deleted.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use anyhow::{Result, ensure};
use jiff::{SignedDuration, Timestamp};
use nitpick_spec::RunKind;
use nitpick_spec::document::Problem;
use nitpick_station::config::Pruning;
use nitpick_station::log::{self, FILE_NAME, FRAMES_FOLDER, FRAMES_REMOVED, Log};
use serde::Serialize;

use crate::store::Place;
use crate::{Entry, Store};

const LOCK_NAME: &str = "nitpick.prune";
/// Frames are moved here first, so that a kill leaves a run all of its frames or none.
const DOOMED: &str = "frames.removing";
/// It can be made again from the log.
const REPORT: &str = "report.html";
const BATCH: usize = 1000;

/// What a pruning did or, in a dry run, would do.
#[derive(Debug, Default, Serialize)]
pub struct Pruned {
    /// How many runs were pruned.
    pub runs: u64,
    /// A dry run counts only what it would remove, and not what packing would save.
    pub bytes_freed: u64,
    /// Runs that are old enough and stay whole, as a factory system has yet to confirm them.
    pub in_outbox: u64,
    /// The same for reference runs and proofs of a camera.
    pub references: u64,
    /// Why others were left as they are.
    pub problems: Vec<String>,
    /// How many bytes the folder still holds over `max_gb`.
    pub bytes_over: u64,
}

/// One pass over a folder.
pub struct Pruner<'a> {
    /// The folder of logs.
    pub out: &'a Path,
    /// Change nothing.
    pub is_dry: bool,
    /// Prune runs that have not been sent, too.
    pub ignores_outbox: bool,
}

fn size(path: &Path) -> u64 {
    let Ok(found) = path.symlink_metadata() else {
        return 0;
    };
    if !found.is_dir() {
        return found.len();
    }
    fs::read_dir(path)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| size(&entry.path()))
        .sum()
}

fn remove(folder: &Path) -> io::Result<()> {
    let (frames, doomed) = (folder.join(FRAMES_FOLDER), folder.join(DOOMED));
    let clear = || {
        if doomed.exists() {
            fs::remove_dir_all(&doomed)
        } else {
            Ok(())
        }
    };
    clear()?;
    if frames.exists() {
        fs::write(
            folder.join(FRAMES_REMOVED),
            format!(
                "nitpick prune removed this run's frames at {:.0}.\n",
                Timestamp::now()
            ),
        )?;
        fs::rename(frames, &doomed)?;
        clear()?;
    }
    if folder.join(REPORT).exists() {
        fs::remove_file(folder.join(REPORT))
    } else {
        Ok(())
    }
}

impl Pruner<'_> {
    fn prune_run(&self, store: &Store, entry: &Entry, pruned: &mut Pruned) -> Result<()> {
        let path = Path::new(&entry.summary.log);
        let folder = path.with_file_name("");
        let spare = [FRAMES_FOLDER, DOOMED, REPORT].map(|name| folder.join(name));
        let is_in_own_folder =
            path.ends_with(FILE_NAME) && path.starts_with(std::path::absolute(self.out)?);
        let has_work =
            path.exists() || log::on_disk(path).exists() && spare.iter().any(|path| path.exists());
        if !is_in_own_folder || !has_work || entry.is_cut || log::is_being_written(path) {
            return Ok(());
        }
        if entry.summary.kind == RunKind::Reference {
            pruned.references += 1;
            return Ok(());
        }
        // The frames of a damaged log may be all that is left of its run.
        let text = path.exists().then(|| fs::read(path)).transpose()?;
        let log = match &text {
            Some(text) => Log::parse(&entry.summary.log, text, false)?,
            None => Log::read(path, false)?,
        };
        ensure!(
            log.result.is_some(),
            "it breaks off; restore it, from a packed log beside it if there is one"
        );
        if log.trial().is_some() {
            pruned.references += 1;
            return Ok(());
        }
        if self.is_dry {
            pruned.bytes_freed += spare.iter().map(|path| size(path)).sum::<u64>();
        } else {
            let before = size(&folder);
            // First, since a full disk has no room for the packed log.
            remove(&folder)?;
            if let Some(text) = text {
                store.note_packing(path, || log::pack(path, &text))?;
            }
            pruned.bytes_freed += before.saturating_sub(size(&folder));
        }
        pruned.runs += 1;
        Ok(())
    }

    /// Prunes the runs for which an SQL `condition` holds, the oldest first, until `enough` bytes have been freed.
    fn prune_where(
        &self,
        store: &Store,
        condition: &str,
        enough: u64,
        pruned: &mut Pruned,
    ) -> Result<()> {
        let mut place = Place::default();
        while let runs = store.places_after(&place, condition, BATCH)?
            && !runs.is_empty()
        {
            for (run, _) in runs {
                if pruned.bytes_freed >= enough {
                    return Ok(());
                }
                if let Some(entry) = store.entry(&run.id)?
                    && let Err(error) = self.prune_run(store, &entry, pruned)
                {
                    let why = error
                        .downcast_ref::<Problem>()
                        .map_or(format!("{error:#}"), |problem| problem.cause.clone());
                    pruned
                        .problems
                        .push(format!("{} was left as it is: {why}", entry.summary.log));
                }
                place = run;
            }
        }
        Ok(())
    }

    /// By age first. Then, while the folder is too large, passing units before the others.
    pub fn prune(&self, rules: Pruning) -> Result<Pruned> {
        let busy = |_| {
            Problem::new(
                self.out.display(),
                "another process is pruning this folder",
                "wait for it to finish",
            )
        };
        let turn = if self.is_dry {
            None
        } else {
            Some(File::create(self.out.join(LOCK_NAME))?)
        };
        turn.as_ref().map_or(Ok(()), File::try_lock).map_err(busy)?;
        let (store, mut pruned) = (Store::read_for(self.out, None)?, Pruned::default());
        let sent = if self.ignores_outbox {
            "true".to_owned()
        } else {
            store.has_left_the_outbox()?
        };
        let mut old = "false".to_owned();
        if let Some(days) = rules.days {
            let then =
                Timestamp::now().saturating_sub(SignedDuration::from_secs_f64(days * 86_400.0))?;
            old = format!("started <= '{then:.3}'");
            self.prune_where(&store, &format!("{old} AND {sent}"), u64::MAX, &mut pruned)?;
            let held = store.texts(
                &format!("SELECT count(*) || '' FROM runs WHERE {old} AND NOT ({sent})"),
                &[],
            )?;
            pruned.in_outbox = held.concat().parse()?;
        }
        if let Some(max_gb) = rules.max_gb {
            let untouched = size(self.out) + if self.is_dry { 0 } else { pruned.bytes_freed };
            let enough = untouched.saturating_sub((max_gb * 1e9) as u64);
            for verdicts in ["verdict = 'pass'", "verdict <> 'pass'"] {
                self.prune_where(
                    &store,
                    &format!("NOT ({old}) AND {verdicts} AND {sent}"),
                    enough,
                    &mut pruned,
                )?;
            }
            pruned.bytes_over = enough.saturating_sub(pruned.bytes_freed);
        }
        Ok(pruned)
    }
}
