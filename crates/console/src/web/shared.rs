//! What the server's thread and one slot's share.

use std::sync::{Mutex, MutexGuard, PoisonError};

use serde::Deserialize;

use super::View;
use crate::line::Line;

const TRANSCRIPT_LINES: usize = 300;

/// A unit that the page asks to have tested.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Unit {
    /// Its serial number.
    pub serial: String,
    /// The lot that it belongs to.
    pub lot: Option<String>,
    /// Who is testing it.
    pub operator: Option<String>,
}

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
