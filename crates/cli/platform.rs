//! What differs between operating systems: the terminal's modes and its unread input, and the screen saver.

/// As they were when they were saved.
pub struct Modes {
    #[cfg(unix)]
    saved: std::sync::Mutex<Option<nix::sys::termios::Termios>>,
}

impl Modes {
    pub fn save() -> Self {
        Self {
            #[cfg(unix)]
            saved: nix::sys::termios::tcgetattr(std::io::stdin()).ok().into(),
        }
    }

    pub fn restore(&self) {
        #[cfg(unix)]
        if let Ok(Some(saved)) = self.saved.lock().as_deref() {
            use nix::sys::termios::{SetArg, tcsetattr};
            let _ = tcsetattr(std::io::stdin(), SetArg::TCSANOW, saved);
        }
    }
}

/// Throws away what was typed and has not been read.
pub fn discard_typed() {
    #[cfg(unix)]
    let _ = nix::sys::termios::tcflush(std::io::stdin(), nix::sys::termios::FlushArg::TCIFLUSH);
}

/// Puts the screen saver off. Call it every few seconds. Wayland has no way that a plain window can use.
pub fn keep_awake() {
    #[cfg(target_os = "linux")]
    {
        use x11rb::protocol::xproto::{ConnectionExt, ScreenSaver};
        static SERVER: std::sync::OnceLock<Option<x11rb::rust_connection::RustConnection>> =
            std::sync::OnceLock::new();
        if let Some(server) =
            SERVER.get_or_init(|| x11rb::connect(None).ok().map(|(server, _)| server))
        {
            let _ = server
                .force_screen_saver(ScreenSaver::RESET)
                .map(|sent| sent.check());
        }
    }
    #[cfg(windows)]
    // SAFETY: it takes flags, and touches no memory.
    unsafe {
        use windows_sys::Win32::System::Power::{
            ES_CONTINUOUS, ES_DISPLAY_REQUIRED, SetThreadExecutionState,
        };
        SetThreadExecutionState(ES_CONTINUOUS | ES_DISPLAY_REQUIRED);
    }
}
