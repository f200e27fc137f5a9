//! Windows.

use std::io;
use std::os::windows::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::Interrupt;

const DETACHED_PROCESS: u32 = 0x8;

pub(super) fn listen(interrupt: &Interrupt, _: &Interrupt) -> io::Result<()> {
    let mut signals = tokio::signal::windows::ctrl_c()?;
    let interrupt = interrupt.clone();
    tokio::spawn(async move {
        while signals.recv().await.is_some() {
            interrupt.raise("stopped by Ctrl-C");
        }
    });
    Ok(())
}

/// Windows has no key that suspends a process.
pub fn refuse_suspension() -> io::Result<()> {
    Ok(())
}

/// Gives a child no console, so that closing this one does not end it.
pub fn detach(command: &mut Command) {
    command.creation_flags(DETACHED_PROCESS);
}

pub(crate) fn lock_folder() -> PathBuf {
    std::env::temp_dir()
}

pub(crate) fn free_bytes(_: &Path) -> Option<u64> {
    None
}
