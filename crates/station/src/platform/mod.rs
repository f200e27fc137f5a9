//! What differs between operating systems: signals, locks, detached processes, sleep and free space.

#[cfg(unix)]
#[path = "unix.rs"]
mod system;
#[cfg(windows)]
#[path = "windows.rs"]
mod system;

use std::cell::Cell;
use std::io;
use std::path::PathBuf;

pub use system::{detach, refuse_suspension};
pub(crate) use system::{free_bytes, lock_folder, port_name, sync_files};

use crate::Interrupt;

/// Where runs in progress are noted: `NITPICK_STATE`, or else the user's own folder for such things.
pub fn state_folder() -> PathBuf {
    let variable = |name| {
        std::env::var_os(name)
            .filter(|value| !value.is_empty())
            .map(PathBuf::from)
    };
    if let Some(chosen) = variable("NITPICK_STATE") {
        return chosen;
    }
    let home = variable("XDG_STATE_HOME")
        .or(variable("LOCALAPPDATA"))
        .or(variable("HOME").map(|home| home.join(".local/state")));
    match home.map(|folder| folder.join("nitpick")) {
        Some(folder) if std::fs::create_dir_all(&folder).is_ok() => folder,
        _ => std::env::temp_dir().join("nitpick-state"),
    }
}

/// From now on a signal raises `interrupt`, and `ending` too unless it is Ctrl-C. The handlers have a thread of
/// their own, so that they are heard on a busy or a virtual clock.
pub fn catch_signals(interrupt: Interrupt, ending: Interrupt) -> io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    {
        let _inside = runtime.enter();
        system::listen(&interrupt, &ending)?;
    }
    std::thread::Builder::new().spawn(move || runtime.block_on(std::future::pending::<()>()))?;
    Ok(())
}

thread_local! {
    /// Windows keeps one request for each thread, and several slots may share a thread.
    static AWAKE: Cell<usize> = const { Cell::new(0) };
}

/// While this lives, Windows does not sleep for being idle, which would leave a powered module unwatched. Drop it on
/// the thread that made it.
pub(crate) struct Awake(());

impl Awake {
    pub fn keep() -> Self {
        AWAKE.set(AWAKE.get() + 1);
        system::refuse_sleep(true);
        Self(())
    }
}

impl Drop for Awake {
    fn drop(&mut self) {
        AWAKE.set(AWAKE.get() - 1);
        system::refuse_sleep(AWAKE.get() > 0);
    }
}
