//! One process to a bench, and picking up after a process that died.

use std::fs::{File, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};

use nitpick_instruments::{Address, device_path};
use nitpick_spec::document::Problem;
use nitpick_spec::{Record, Stop};

use crate::log::{Journal, Log};
use crate::{Bench, Context, Session, Station};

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
    fn orphans(state: &Path) -> Vec<(Self, PathBuf)> {
        let paths = std::fs::read_dir(state)
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path());
        let adopt = |path: PathBuf| {
            let lock = File::open(&path)
                .ok()
                .filter(|file| file.try_lock().is_ok() && path.exists())?;
            let log = PathBuf::from(std::io::read_to_string(&lock).ok()?);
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

/// Holds a bench's ports until it is dropped or the process ends.
pub struct BenchLock {
    _files: Vec<File>,
}

/// One name for a port, by whichever link or identity a station file reaches it.
fn identity(address: &Address) -> String {
    let path = device_path(address).unwrap_or_else(|_| address.to_string());
    std::fs::canonicalize(&path).map_or(path, |real| real.display().to_string())
}

impl BenchLock {
    /// `Ok(Err(port))` where another process has that port.
    pub fn take(bench: &Bench) -> Result<Result<Self, String>, Problem> {
        let mut ports: Vec<String> = bench
            .instruments()
            .filter_map(|(_, address, _)| address.map(identity))
            .collect();
        ports.sort();
        ports.dedup();
        let mut files = Vec::new();
        for port in ports {
            // In the one folder that all users of this computer share.
            let shared = if cfg!(unix) {
                PathBuf::from("/tmp")
            } else {
                std::env::temp_dir()
            };
            let path = shared.join(format!(
                "nitpick-{}.lock",
                &blake3::hash(port.as_bytes()).to_hex()[..16]
            ));
            let unusable = |error| {
                Problem::new(
                    path.display(),
                    error,
                    "remove this lock file, or make it readable",
                )
            };
            let file = File::open(&path)
                .or_else(|_| File::create(&path))
                .map_err(unusable)?;
            match file.try_lock() {
                Ok(()) => files.push(file),
                Err(TryLockError::WouldBlock) => return Ok(Err(port)),
                Err(TryLockError::Error(error)) => return Err(unusable(error)),
            }
        }
        Ok(Ok(Self { _files: files }))
    }
}

fn shares_a_supply(a: &Station, b: &Station) -> bool {
    a.supplies.values().any(|one| {
        b.supplies
            .values()
            .any(|other| identity(&one.port) == identity(&other.port))
    })
}

/// Files each interrupted run of this bench as aborted, after the power-down of the module that it was testing.
///
/// `rewire` gives the bench for that module. A rail that cannot be confirmed off keeps its run's marker.
pub async fn recover(
    station: &Station,
    context: &Context,
    rewire: impl Fn(&nitpick_spec::Profile) -> Bench,
) -> Vec<Record> {
    let mut records = Vec::new();
    for (marker, path) in Marker::orphans(&context.state) {
        let Ok(log) = Log::read(&path, false) else {
            // It died before its header, and so before any power; or the log has been moved.
            marker.remove();
            continue;
        };
        if !shares_a_supply(station, &log.header.station) {
            continue;
        }
        let (header, was_filed) = (log.header.clone(), log.result.is_some());
        let bench = rewire(&header.profile);
        let resumed = if was_filed {
            None
        } else {
            Journal::resume(&path, log, context.listener.clone()).ok()
        };
        let journal = resumed.unwrap_or_else(|| Journal::unfiled(context.listener.clone()));
        let session = Session::over(&bench, context, header, journal, Some(marker));
        session.force_off().await.ok();
        let filed = session
            .finish(Some(Stop::Aborted(
                "the controller died during the run".to_owned(),
            )))
            .await;
        records.extend((!was_filed).then_some(filed.record));
    }
    records
}
