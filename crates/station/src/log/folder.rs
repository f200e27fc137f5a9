//! Where logs lie: `OUT/DATE/TIME-SERIAL/run.jsonl`.

use std::io;
use std::path::{Path, PathBuf};

use nitpick_spec::Run;

use super::packed::plain_name;

/// Makes a folder that no other run has. The serial is only a hint in its name, and exact in the log.
pub(crate) fn create(out: &Path, run: &Run) -> io::Result<PathBuf> {
    let digits = |range| {
        run.started
            .get(range)
            .unwrap_or("")
            .replace(|c: char| !c.is_ascii_digit() && c != '-', "")
    };
    let day = out.join(digits(0..10));
    std::fs::create_dir_all(&day)?;
    // The time comes first, so no serial can make a name that Windows reserves.
    let hint: String = run
        .serial
        .chars()
        .take(40)
        .map(|c| {
            if c.is_alphanumeric() || c == '-' {
                c
            } else {
                '_'
            }
        })
        .collect();
    let name = format!("{}-{hint}", digits(11..19));
    for retest in 1.. {
        let folder = day.join(if retest == 1 {
            name.clone()
        } else {
            format!("{name}.{retest}")
        });
        match std::fs::create_dir(&folder) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            made => return made.map(|()| folder),
        }
    }
    Err(io::ErrorKind::AlreadyExists.into())
}

/// Whether a file is a log. Where the packing of one was cut short, only the plain file is.
pub fn is_log(path: &Path) -> bool {
    let plain = plain_name(path);
    plain
        .extension()
        .is_some_and(|extension| extension == "jsonl")
        && (plain == path || !plain.exists())
}

/// The path itself if it is no folder; else every `.jsonl` and `.jsonl.xz` below it, in order of name.
pub fn find(path: &Path) -> io::Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    below(path, true)
}

/// Whether `link` is a link to a folder elsewhere, as to a day that was moved to another disk.
#[doc(hidden)]
pub fn leads_out_of(out: &Path, link: &Path) -> bool {
    let is_apart = |(out, target): (PathBuf, PathBuf)| {
        target.is_dir() && !target.starts_with(&out) && !out.starts_with(&target)
    };
    link.is_symlink()
        && out
            .canonicalize()
            .ok()
            .zip(link.canonicalize().ok())
            .is_some_and(is_apart)
}

/// Only the top folder's links are followed, so that none can lead in a circle.
fn below(path: &Path, is_top: bool) -> io::Result<Vec<PathBuf>> {
    let mut entries = std::fs::read_dir(path)?.collect::<io::Result<Vec<_>>>()?;
    entries.sort_by_key(std::fs::DirEntry::file_name);
    let mut logs = Vec::new();
    for entry in entries {
        if entry.file_type()?.is_dir() || is_top && leads_out_of(path, &entry.path()) {
            logs.extend(below(&entry.path(), false)?);
        } else if is_log(&entry.path()) {
            logs.push(entry.path());
        }
    }
    Ok(logs)
}

/// Whether a process is still adding to this log.
pub fn is_being_written(path: &Path) -> bool {
    std::fs::File::open(path).is_ok_and(|file| {
        matches!(
            file.try_lock_shared(),
            Err(std::fs::TryLockError::WouldBlock)
        )
    })
}
