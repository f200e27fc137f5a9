//! The station's web page and its HTTP API.
//!
//! The server has a thread of its own and only reads a shared view and posts orders, so nothing that a browser does
//! or fails to do can disturb a run.

mod access;
mod desk;
mod routes;

use std::net::TcpListener;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use desk::{Desk, Host};
use nitpick_instruments::{Answer, Prompt};
use nitpick_spec::Record;
use nitpick_station::Interrupt;
use serde::{Deserialize, Serialize};
use tokio::sync::{mpsc, oneshot};

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
enum Phase {
    #[default]
    Idle,
    Running,
    /// An engineer's session is open.
    Manual,
}

/// All that the page shows.
#[derive(Default, Serialize)]
struct View {
    phase: Phase,
    station: String,
    profile: String,
    plan: String,
    simulated: bool,
    /// Why no unit can start.
    blocked: Option<String>,
    /// The run in progress, or the last one.
    id: Option<String>,
    serial: Option<String>,
    step: Option<(String, usize, usize)>,
    /// With the number that an answer must quote.
    prompt: Option<(u64, Prompt)>,
    /// Of the run named by `id`, once it has ended.
    record: Option<Record>,
    /// Name, port, identity and last fault.
    instruments: Vec<(String, String, Option<String>, Option<String>)>,
    steps: Vec<String>,
    position: usize,
    bench: String,
    /// An engineer's command is being carried out.
    working: bool,
    reading: Option<String>,
    transcript: std::collections::VecDeque<String>,
    #[serde(skip)]
    answer: Option<oneshot::Sender<Answer>>,
    #[serde(skip)]
    prompts: u64,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Unit {
    pub serial: String,
    pub lot: Option<String>,
    pub operator: Option<String>,
}

enum Order {
    /// Answered with the run's id, or why it did not start.
    Test(Unit, oneshot::Sender<Result<String, String>>),
    Command(String),
}

struct Shared {
    view: Mutex<View>,
    orders: mpsc::UnboundedSender<Order>,
    interrupt: Interrupt,
    out: PathBuf,
    token: Option<String>,
}

impl Shared {
    fn view(&self) -> MutexGuard<'_, View> {
        self.view.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn listen(listener: TcpListener, shared: Arc<Shared>) -> std::io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    listener.set_nonblocking(true)?;
    let serve = async {
        axum::serve(
            tokio::net::TcpListener::from_std(listener)?,
            routes::router(shared),
        )
        .await
    };
    std::thread::Builder::new()
        .spawn(move || runtime.block_on(serve))
        .map(drop)
}
