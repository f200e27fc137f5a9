//! Brings the index into step with the logs.
//!
//! A folder's time of change says whether anything was added to it. So only the folders that hold runs' folders are
//! looked at, and only one that has changed is listed.

use std::collections::{HashMap, HashSet};
use std::fs::Metadata;
use std::path::{MAIN_SEPARATOR, Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use anyhow::{Context, Result};
use nitpick_spec::document::Problem;
use nitpick_station::log::{self, FILE_NAME, Log};
use rusqlite::TransactionBehavior;

use super::{Store, table};
use crate::{Damaged, Entry, Filter};

const BATCH: usize = 256;
/// A folder that changed less long ago may change again within one tick of its clock. Some file systems count only seconds.
const TICK: Duration = Duration::from_millis(50);
const COARSE_TICK: Duration = Duration::from_secs(3);

/// By path, the stamp of each watched folder; an empty one must be listed again. A watched log has none.
type Watched = HashMap<String, String>;

fn stamp_of(found: &Metadata) -> Option<String> {
    Some(format!(
        "{} {}",
        found.len(),
        found
            .modified()
            .ok()?
            .duration_since(UNIX_EPOCH)
            .ok()?
            .as_nanos()
    ))
}

/// What changes when a log does.
fn stamp(path: &Path) -> Option<String> {
    stamp_of(
        &path
            .metadata()
            .or_else(|_| log::on_disk(path).metadata())
            .ok()?,
    )
}

fn folder_stamp(found: &Metadata) -> Option<String> {
    let changed = found.modified().ok()?;
    let is_coarse = changed.duration_since(UNIX_EPOCH).ok()?.subsec_nanos() == 0;
    let age = changed.elapsed().unwrap_or_else(|ahead| ahead.duration());
    stamp_of(found).filter(|_| age > if is_coarse { COARSE_TICK } else { TICK })
}

/// What a look at the folders has found.
#[derive(Default)]
struct Found {
    logs: Vec<PathBuf>,
    /// Each folder's new stamp, or `None` where it need not be watched any more.
    stamps: Vec<(String, Option<String>)>,
}

impl Store {
    /// Indexes runs whose logs have just been written.
    pub fn enter(&mut self, entries: Vec<Entry>) -> Result<()> {
        let logs = entries.iter().map(|entry| Path::new(&entry.summary.log));
        let stamps: Vec<[String; 2]> = logs
            .map(|log| [self.relative(log), stamp(log).unwrap_or_default()])
            .collect();
        self.write(entries, &stamps)
    }

    /// Indexes every log under `out` that is new or has changed, and gives those that could not be read. A run whose log
    /// has been cleared away stays.
    pub fn catch_up(&mut self, out: &Path) -> Result<Vec<Problem>> {
        self.find_added()?;
        self.index(&log::find(out).with_context(|| out.display().to_string())?)?;
        Ok(self.damaged.iter().map(|log| log.problem.clone()).collect())
    }

    /// Indexes the logs that have been added to its folder, and those that were unfinished or damaged when last read.
    pub fn find_added(&mut self) -> Result<()> {
        self.damaged.clear();
        let watched: Watched = {
            let mut all = self
                .connection
                .prepare_cached("SELECT path, stamp FROM watched_1")?;
            all.query_map([], |row| Ok((row.get(0)?, row.get(1)?)))?
                .collect::<rusqlite::Result<_>>()?
        };
        let mut found = Found::default();
        // The index's own files change this one at every use.
        self.list(&self.out, &watched, &mut found)?;
        for name in watched.keys() {
            let path = self.out.join(name);
            if path.is_dir() {
                self.look_at(&path, &watched, &mut found)?;
            } else if log::on_disk(&path).is_file() {
                found.logs.push(path);
            } else {
                found.stamps.push((name.clone(), None));
            }
        }
        found.logs.extend(self.copies_that_count_again()?);
        found.logs.sort();
        self.index(&found.logs)?;
        // Without these, the next look only lists more.
        let _ = self.watch(&found.stamps);
        Ok(())
    }

    /// The logs that are all that is left of their runs, since the copy that the index has is gone.
    fn copies_that_count_again(&self) -> Result<Vec<PathBuf>> {
        let (mut logs, exists) = (Vec::new(), |name: &str| {
            log::on_disk(&self.out.join(name)).exists()
        });
        for name in self.texts("SELECT path FROM copies_1", &[])? {
            let sql = "SELECT summary ->> 'log' FROM copies_1 JOIN runs USING (id) WHERE path = ?";
            let indexed = self.texts(sql, &[&name])?.concat();
            if indexed != name && exists(&indexed) && exists(&name) {
                continue;
            }
            // Without its stamp, it is read again now or whenever it comes back.
            for table in ["logs", "copies_1"] {
                self.connection
                    .execute(&format!("DELETE FROM {table} WHERE path = ?"), [&name])?;
            }
            logs.push(self.out.join(name));
        }
        Ok(logs)
    }

    fn look_at(&self, folder: &Path, watched: &Watched, found: &mut Found) -> Result<()> {
        let name = self.name_of_folder(folder);
        let known = watched.get(&name);
        if log::on_disk(&folder.join(FILE_NAME)).is_file() {
            found
                .logs
                .extend(log::find(folder).with_context(|| folder.display().to_string())?);
            found.stamps.extend(known.map(|_| (name, None)));
            return Ok(());
        }
        // Before the listing, so that whatever is added meanwhile leaves the stamp stale.
        let now = folder
            .metadata()
            .ok()
            .as_ref()
            .and_then(folder_stamp)
            .unwrap_or_default();
        if now.is_empty() || known != Some(&now) {
            self.list(folder, watched, found)?;
        }
        if known != Some(&now) {
            found.stamps.push((name, Some(now)));
        }
        Ok(())
    }

    fn name_of_folder(&self, folder: &Path) -> String {
        folder
            .strip_prefix(&self.out)
            .unwrap_or(folder)
            .display()
            .to_string()
    }

    fn list(&self, folder: &Path, watched: &Watched, found: &mut Found) -> Result<()> {
        let prefix = self
            .name_of_folder(&folder.join("x"))
            .trim_end_matches('x')
            .to_owned();
        let mut unwatched = Vec::new();
        let entries = match std::fs::read_dir(folder) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound && folder != self.out => {
                return Ok(());
            }
            entries => entries.with_context(|| folder.display().to_string())?,
        };
        for entry in entries {
            let entry = entry?;
            if entry.file_type()?.is_dir()
                || folder == self.out && log::leads_out_of(folder, &entry.path())
            {
                let name = prefix.clone() + &entry.file_name().to_string_lossy();
                unwatched.extend((!watched.contains_key(&name)).then(|| {
                    (
                        format!("{name}{MAIN_SEPARATOR}{FILE_NAME}"),
                        entry.file_name(),
                    )
                }));
            } else if log::is_log(&entry.path()) {
                found.logs.push(entry.path());
            }
        }
        // One query for a day's runs, and one each for a few.
        let mut indexed = HashSet::new();
        if unwatched.len() > BATCH {
            let sql = "SELECT path FROM logs WHERE path > ?1 AND path < ?1 || char(1114111)";
            indexed.extend(self.texts(sql, &[&prefix])?);
        }
        for (log, name) in unwatched {
            if !indexed.contains(&log) && self.stamp_in_index(&log)?.is_none() {
                self.look_at(&folder.join(name), watched, found)?;
            }
        }
        Ok(())
    }

    fn stamp_in_index(&self, name: &str) -> Result<Option<String>> {
        Ok(self
            .texts("SELECT stamp FROM logs WHERE path = ?", &[name])?
            .pop())
    }

    fn watch(&mut self, stamps: &[(String, Option<String>)]) -> Result<()> {
        if stamps.is_empty() {
            return Ok(());
        }
        let batch = self
            .connection
            .transaction_with_behavior(TransactionBehavior::Immediate)?;
        for (name, stamp) in stamps {
            match stamp {
                Some(stamp) => batch
                    .prepare_cached("INSERT OR REPLACE INTO watched_1 VALUES (?, ?)")?
                    .execute([name, stamp])?,
                None => batch
                    .prepare_cached("DELETE FROM watched_1 WHERE path = ?")?
                    .execute([name])?,
            };
        }
        Ok(batch.commit()?)
    }

    /// Looks whether the logs of these runs are as they were indexed.
    pub(super) fn check_again(&mut self, filter: &Filter) -> Result<()> {
        let (clause, values) = filter.sql();
        let names = self.texts(
            &format!("SELECT summary ->> 'log' FROM {} {clause}", table(filter)),
            &values,
        )?;
        let mut logs = Vec::new();
        for path in names.iter().map(|name| self.out.join(name)) {
            // With whatever has been put beside it.
            let folder = path
                .parent()
                .filter(|&folder| path.ends_with(FILE_NAME) && folder != self.out);
            let beside = folder
                .and_then(|folder| folder.read_dir().ok())
                .into_iter()
                .flatten()
                .flatten()
                .map(|entry| entry.path());
            logs.extend(
                beside.filter(|other| log::is_log(other) && log::plain_name(other) != path),
            );
            logs.push(path);
        }
        self.index(&logs)
    }

    /// As [`Self::catch_up`], for these logs alone.
    pub fn index(&mut self, logs: &[PathBuf]) -> Result<()> {
        for paths in logs.chunks(BATCH) {
            let (mut entries, mut stamps, mut watched) = (Vec::new(), Vec::new(), Vec::new());
            for path in paths {
                let (name, Some(stamp)) = (self.relative(path), stamp(path)) else {
                    continue;
                };
                if self.stamp_in_index(&name)?.as_ref() == Some(&stamp) {
                    continue;
                }
                let mut is_settled = false;
                if !log::is_being_written(path) {
                    let whole = self.out.join(&name);
                    match Log::read(&whole, false) {
                        Ok(log) => {
                            // One that breaks off may still be on its way here.
                            is_settled = log.result.is_some();
                            entries.push(Entry::of_log(&log, &whole));
                            stamps.push([name.clone(), stamp]);
                        }
                        Err(problem)
                            if self.damaged.iter().any(|known| known.problem == problem) => {}
                        Err(problem) => self.damaged.push(Damaged::new(problem, &whole)),
                    }
                }
                let is_watched = !self
                    .texts("SELECT path FROM watched_1 WHERE path = ?", &[&name])?
                    .is_empty();
                if is_watched == is_settled {
                    watched.push((name, (!is_settled).then(String::new)));
                }
            }
            // In this order, a crash in between forgets no log.
            let (added, settled): (Vec<_>, Vec<_>) =
                watched.into_iter().partition(|(_, stamp)| stamp.is_some());
            self.watch(&added)?;
            if !entries.is_empty() {
                self.write(entries, &stamps)?;
            }
            self.watch(&settled)?;
        }
        Ok(())
    }

    /// Packs a log by `pack`. If it was as indexed, it need not be read again for that.
    pub(crate) fn note_packing(
        &self,
        path: &Path,
        pack: impl FnOnce() -> std::io::Result<()>,
    ) -> Result<()> {
        let before = stamp(path).unwrap_or_default();
        pack()?;
        let _ = self.connection.execute(
            "UPDATE logs SET stamp = ? WHERE path = ? AND stamp = ?",
            [stamp(path).unwrap_or_default(), self.relative(path), before],
        );
        Ok(())
    }
}
