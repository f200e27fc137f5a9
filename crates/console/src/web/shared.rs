//! What the server's thread and the bench's share.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use nitpick_instruments::{Entry, Question};
use nitpick_spec::Record;
use nitpick_station::Interrupt;
use serde::{Deserialize, Serialize};
use tokio::sync::{mpsc, oneshot};

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Phase {
    #[default]
    Idle,
    Running,
    /// An engineer's session is open.
    Manual,
}

/// All that the page shows.
#[derive(Default, Serialize)]
pub(super) struct View {
    pub phase: Phase,
    pub station: String,
    pub profile: String,
    pub plan: String,
    pub simulated: bool,
    /// Why no unit can start.
    pub blocked: Option<String>,
    /// The run in progress, or the last one.
    pub id: Option<String>,
    pub serial: Option<String>,
    pub step: Option<(String, usize, usize)>,
    /// With the number that an answer must quote.
    pub prompt: Option<(u64, Question)>,
    /// Of the run named by `id`, once it has ended.
    pub record: Option<Record>,
    /// Name, port, identity and last fault.
    pub instruments: Vec<(String, String, Option<String>, Option<String>)>,
    pub steps: Vec<String>,
    pub position: usize,
    pub bench: String,
    /// An engineer's command is being carried out.
    pub working: bool,
    pub reading: Option<String>,
    pub transcript: std::collections::VecDeque<String>,
    #[serde(skip)]
    pub answer: Option<oneshot::Sender<Entry>>,
    #[serde(skip)]
    pub prompts: u64,
}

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
    pub out: PathBuf,
    pub token: Option<String>,
}

impl Shared {
    pub fn view(&self) -> MutexGuard<'_, View> {
        self.view.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
