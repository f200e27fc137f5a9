//! Notes runs in progress, so that the next start finds one that was cut short.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use nitpick_spec::document::Problem;

/// Notes a run in progress. Its process holds a lock on it, which the system drops if that process dies.
pub(crate) struct Marker {
    path: PathBuf,
    _lock: File,
}

impl Marker {
    pub fn create(state: &Path, id: &str, log: &Path) -> Result<Self, Problem> {
        let (draft, path) = (
            state.join(format!("{id}.new")),
            state.join(format!("{id}.run")),
        );
        let made = std::fs::create_dir_all(state).and_then(|()| {
            let mut file = File::create(&draft)?;
            file.lock()?;
            file.write_all(std::path::absolute(log)?.to_string_lossy().as_bytes())?;
            file.sync_all()?;
            // Under its real name only once locked, so that nobody takes it for an orphan.
            std::fs::rename(&draft, &path).map(|()| file)
        });
        let cure = "make it writable, or set NITPICK_STATE to a folder that is";
        made.map(|lock| Self { path, _lock: lock })
            .map_err(|error| Problem::new(state.display(), error, cure))
    }

    /// The markers whose processes have gone, each with its log's path.
    /// Only those whose log `is_wanted` are locked, as another slot's guardian may be looking for its own meanwhile.
    pub fn orphans(state: &Path, is_wanted: impl Fn(&Path) -> bool) -> Vec<(Self, PathBuf)> {
        let paths = std::fs::read_dir(state)
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path());
        let adopt = |path: PathBuf| {
            let log = PathBuf::from(std::fs::read_to_string(&path).ok()?);
            let lock = File::open(&path)
                .ok()
                .filter(|file| is_wanted(&log) && file.try_lock().is_ok() && path.exists())?;
            Some((Self { path, _lock: lock }, log))
        };
        paths
            .filter(|path| path.extension().is_some_and(|extension| extension == "run"))
            .filter_map(adopt)
            .collect()
    }

    pub fn remove(self) {
        // One that stays behind names a finished log, and goes at the next start.
        let _ = std::fs::remove_file(&self.path);
    }
}
