//! The terminal's modes, which only Unix lets a dying line editor leave changed.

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
