//! Linux and its kin.

use std::io;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use nix::sys::signal::{SigHandler, Signal};
use tokio::signal::unix::{SignalKind, signal};

use crate::Interrupt;

pub(super) fn listen(interrupt: &Interrupt, ending: &Interrupt) -> io::Result<()> {
    let kinds = [
        (SignalKind::interrupt(), "Ctrl-C"),
        (SignalKind::terminate(), "SIGTERM"),
        (SignalKind::hangup(), "SIGHUP"),
        (SignalKind::quit(), "SIGQUIT"),
    ];
    for (kind, name) in kinds {
        let mut signals = signal(kind)?;
        let (interrupt, ending) = (interrupt.clone(), ending.clone());
        tokio::spawn(async move {
            while signals.recv().await.is_some() {
                let why = format!("stopped by {name}");
                if kind == SignalKind::interrupt() {
                    interrupt.raise(&why);
                } else {
                    ending.raise(name);
                    interrupt.raise_once(&why);
                }
            }
        });
    }
    Ok(())
}

/// From now on neither Ctrl-Z nor using the terminal from the background stops this process, which would leave a
/// powered module unwatched.
pub fn refuse_suspension() -> io::Result<()> {
    for stop in [Signal::SIGTSTP, Signal::SIGTTIN, Signal::SIGTTOU] {
        // SAFETY: ignoring a signal installs no handler.
        unsafe { nix::sys::signal::signal(stop, SigHandler::SigIgn) }?;
    }
    Ok(())
}

/// Here that is the desktop's business, as through `systemd-inhibit`.
pub(super) fn refuse_sleep(_: bool) {}

/// Puts a child out of reach of a kill aimed at this process's whole group.
pub fn detach(command: &mut Command) {
    command.process_group(0);
}

/// The one folder that all users of this computer share.
pub(crate) fn lock_folder() -> PathBuf {
    PathBuf::from("/tmp")
}

/// `None` where the file system does not say.
pub(crate) fn free_bytes(folder: &Path) -> Option<u64> {
    let disk = nix::sys::statvfs::statvfs(folder)
        .ok()
        .filter(|disk| disk.blocks() > 0)?;
    Some((disk.blocks_available() as u128 * disk.fragment_size() as u128) as u64)
}

/// One name for a port, by whichever link it is reached.
pub(crate) fn port_name(path: &str) -> String {
    std::fs::canonicalize(path).map_or(path.to_owned(), |real| real.display().to_string())
}

/// Returns once files of one disk are on it. One wait for the whole disk is far shorter than one for each.
pub(crate) fn sync_files(files: &[PathBuf]) -> io::Result<()> {
    if let Some(_any) = files.first() {
        #[cfg(target_os = "linux")]
        nix::unistd::syncfs(std::fs::File::open(_any)?)?;
        #[cfg(not(target_os = "linux"))]
        nix::unistd::sync();
    }
    Ok(())
}
