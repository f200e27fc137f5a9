//! What the server's thread and one slot's share.

use std::sync::{Mutex, MutexGuard, PoisonError};

use nitpick_station::Interrupt;
use serde::Deserialize;
use tokio::sync::{mpsc, oneshot};

use super::View;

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

pub(super) enum Order {
    /// Answered with the run's id, or why it did not start.
    Test(Unit, oneshot::Sender<Result<String, String>>),
    Command(String),
}

pub(super) struct Shared {
    pub view: Mutex<View>,
    pub orders: mpsc::UnboundedSender<Order>,
    pub interrupt: Interrupt,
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
