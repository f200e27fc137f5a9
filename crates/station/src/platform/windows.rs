//! Windows.

use std::io;
use std::os::windows::ffi::OsStrExt;
use std::os::windows::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use tokio::signal::windows::{ctrl_break, ctrl_c, ctrl_close, ctrl_logoff, ctrl_shutdown};
use windows_sys::Win32::Storage::FileSystem::GetDiskFreeSpaceExW;
use windows_sys::Win32::System::Power::{
    ES_CONTINUOUS, ES_SYSTEM_REQUIRED, SetThreadExecutionState,
};

use crate::Interrupt;

const DETACHED_PROCESS: u32 = 0x8;
const CREATE_NEW_PROCESS_GROUP: u32 = 0x200;

/// Windows ends a process a few seconds after its console is closed. If the power-down takes longer, the guardian
/// finishes it. A program that loads `user32.dll`, as one with a pattern window does, is not told of logging off or
/// shutting down.
pub(super) fn listen(interrupt: &Interrupt, ending: &Interrupt) -> io::Result<()> {
    let (mut c, mut pause, mut close, mut logoff, mut shutdown) = (
        ctrl_c()?,
        ctrl_break()?,
        ctrl_close()?,
        ctrl_logoff()?,
        ctrl_shutdown()?,
    );
    let (interrupt, ending) = (interrupt.clone(), ending.clone());
    tokio::spawn(async move {
        loop {
            let (name, is_ending) = tokio::select! {
                _ = c.recv() => ("Ctrl-C", false),
                _ = pause.recv() => ("Ctrl-Break", true),
                _ = close.recv() => ("closing the console", true),
                _ = logoff.recv() => ("logging off", true),
                _ = shutdown.recv() => ("shutting down", true),
            };
            let why = format!("stopped by {name}");
            if is_ending {
                ending.raise(name);
                interrupt.raise_once(&why);
            } else {
                interrupt.raise(&why);
            }
        }
    });
    Ok(())
}

/// Windows has no key that suspends a process.
pub fn refuse_suspension() -> io::Result<()> {
    Ok(())
}

/// Holds for the calling thread, until it says otherwise.
pub(super) fn refuse_sleep(is_refused: bool) {
    let needs = if is_refused { ES_SYSTEM_REQUIRED } else { 0 };
    // SAFETY: it takes flags, and touches no memory.
    unsafe { SetThreadExecutionState(ES_CONTINUOUS | needs) };
}

/// Gives a child no console, so that closing this one does not end it.
pub fn detach(command: &mut Command) {
    command.creation_flags(DETACHED_PROCESS | CREATE_NEW_PROCESS_GROUP);
}

/// The one folder that all users of this computer share. Each has a temporary folder of their own.
pub(crate) fn lock_folder() -> PathBuf {
    let shared = std::env::var_os("ProgramData").map(|data| Path::new(&data).join("nitpick"));
    shared
        .filter(|folder| std::fs::create_dir_all(folder).is_ok())
        .unwrap_or_else(std::env::temp_dir)
}

/// One name for a port: `com7` and `\\.\COM7` are `COM7`. Resolving it as a path would open it.
pub(crate) fn port_name(path: &str) -> String {
    path.trim_start_matches(r"\\.\").to_uppercase()
}

/// `None` where the file system does not say.
pub(crate) fn free_bytes(folder: &Path) -> Option<u64> {
    let name: Vec<u16> = folder.as_os_str().encode_wide().chain([0]).collect();
    let mut free = 0;
    // SAFETY: the name ends in a zero, and the counts that are not wanted may be null.
    let is_told = unsafe {
        GetDiskFreeSpaceExW(
            name.as_ptr(),
            &mut free,
            std::ptr::null_mut(),
            std::ptr::null_mut(),
        )
    };
    (is_told != 0).then_some(free)
}

/// Returns once these files are on the disk.
pub(crate) fn sync_files(files: &[PathBuf]) -> io::Result<()> {
    files
        .iter()
        .try_for_each(|path| std::fs::File::options().write(true).open(path)?.sync_all())
}
