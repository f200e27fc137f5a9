//! What the server's thread and one slot's share.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::View;
use crate::line::Line;

const TRANSCRIPT_LINES: usize = 300;

pub(super) struct Shared {
    pub view: Mutex<View>,
    pub line: Line,
}

impl Shared {
    pub fn view(&self) -> MutexGuard<'_, View> {
        self.view.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Adds a line to the engineer's transcript.
    pub fn say(&self, line: String) {
        let transcript = &mut self.view().transcript;
        transcript.push_back(line);
        transcript.drain(..transcript.len().saturating_sub(TRANSCRIPT_LINES));
    }
}
