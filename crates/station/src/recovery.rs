//! One process to a bench, and picking up after a process that died.

use std::fs::{File, TryLockError};
use std::path::PathBuf;

use nitpick_instruments::{Address, device_path};
use nitpick_spec::document::Problem;
use nitpick_spec::{Datasheet, Record, Stop};

use crate::log::{Journal, Log};
use crate::marker::Marker;
pub use crate::released::recover;
use crate::{Bench, Context, Rack, Session, platform};

/// The reason on the record of a run that a later process filed.
pub(crate) const CONTROLLER_DIED: &str = "the controller died during the run";

/// Holds a bench's ports until it is dropped or the process ends.
pub struct BenchLock {
    _files: Vec<File>,
}

/// One name for a port, by whichever link or identity a station file reaches it.
fn identity(address: &Address) -> String {
    let path = device_path(address).unwrap_or_else(|_| address.to_string());
    platform::port_name(&path)
}

impl BenchLock {
    /// `Ok(Err(port))` where another process has that port.
    pub fn take(bench: &Bench) -> Result<Result<Self, String>, Problem> {
        Self::take_ports(bench.instruments().filter_map(|(_, address, _)| address))
    }

    /// As [`Self::take`], for these ports alone.
    pub fn take_ports<'a>(
        ports: impl IntoIterator<Item = &'a Address>,
    ) -> Result<Result<Self, String>, Problem> {
        let names = |port| [vec![identity(port)], crate::endpoint::aliases(port)].concat();
        let mut ports: Vec<String> = ports.into_iter().flat_map(names).collect();
        ports.sort();
        ports.dedup();
        let mut files = Vec::new();
        for port in ports {
            let path = platform::lock_folder().join(format!(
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

/// The runs of this bench that left a marker behind, each with its log and that log's path.
fn orphans(rack: &Rack, context: &Context) -> Vec<(Marker, Log, PathBuf)> {
    let settings = rack.settings();
    let supplies = settings.supplies.values().map(|supply| &supply.port);
    let pattern_box = settings
        .patterns
        .port
        .as_ref()
        .filter(|_| rack.is_powered_by_box());
    let ports: Vec<String> = supplies.chain(pattern_box).map(identity).collect();
    let is_ours = |log: &Log| {
        let is_this_desk = ports.is_empty() && log.header.station.name == rack.name();
        is_this_desk
            || log
                .supply_ports()
                .any(|port| ports.contains(&identity(port)))
    };
    let mut found = Vec::new();
    for (marker, path) in Marker::orphans(&context.state, |path| {
        Log::read(path, false).map_or(true, |log| is_ours(&log))
    }) {
        match Log::read(&path, false) {
            Ok(log) if is_ours(&log) => found.push((marker, log, path)),
            Ok(_) => {}
            // It died before its header, and so before any power; or the log has been moved.
            Err(_) => marker.remove(),
        }
    }
    found
}

/// A person has said that a desk's module is off. Until then every start asks again, since nothing can read it.
#[doc(hidden)]
pub fn clear_desk(rack: &Rack, context: &Context) {
    if rack.is_powered_by_hand() {
        for (marker, ..) in orphans(rack, context) {
            marker.remove();
        }
    }
}

/// Files each interrupted run of this bench as aborted, after the power-down of the module that it was testing.
///
/// `rewire` gives the bench for that module. A rail that cannot be confirmed off keeps its run's marker.
pub async fn recover_rack(
    rack: &Rack,
    context: &Context,
    rewire: impl Fn(&Datasheet) -> Bench,
) -> Vec<Record> {
    let mut records = Vec::new();
    for (marker, log, path) in orphans(rack, context) {
        let header = log.header.clone();
        let was_filed = log.result.is_some();
        let bench = rewire(&log.datasheet());
        let resumed = if was_filed {
            None
        } else {
            Journal::resume(&path, log, context.listener.clone()).ok()
        };
        let journal = resumed.unwrap_or_else(|| Journal::unfiled(context.listener.clone()));
        let session = Session::over(&bench, context, header, journal, Some(marker));
        session.force_off().await;
        let conclusion = session
            .conclude(Some(Stop::Aborted(CONTROLLER_DIED.to_owned())))
            .await;
        if !was_filed {
            records.push(conclusion.assessment.record);
        }
    }
    records
}
