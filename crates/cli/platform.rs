//! The terminal: its modes, which only Unix lets a dying line editor leave changed, and its unread input.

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
