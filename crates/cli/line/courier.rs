//! Empties the outbox behind a line's back, on a thread for each system. So testing never waits for the network, and no
//! system waits for another.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use nitpick_console::internal::{Backlog, Line};
use nitpick_records::Store;
use nitpick_records::internal::{Destination, Refused, RetryAfter, pause_after};

use crate::console::note;

const ROUND: Duration = Duration::from_secs(1);
const LAST_TRY: Duration = Duration::from_secs(8);
/// With this many runs waiting, a system that takes them is yet too slow.
const BEHIND: u32 = 100;

struct Courier {
    destination: Destination,
    out: PathBuf,
    line: Line,
    refused: Refused,
    is_in_step: bool,
    /// What was last said of the backlog, and of runs that went.
    said: Option<Backlog>,
    remark: Option<&'static str>,
}

impl Courier {
    /// The index is opened anew each time, as its folder may have been moved away.
    fn waiting(&mut self) -> anyhow::Result<u32> {
        let mut store = Store::open_at_once(&self.out)?;
        self.destination.enrol(&store)?;
        if !self.is_in_step {
            store.find_added()?;
            self.is_in_step = true;
        }
        self.destination.unsent(&store)
    }

    fn deliver(&mut self) -> anyhow::Result<()> {
        let waiting = self.waiting()?;
        if waiting == 0 {
            self.refused.clear();
        } else if !self.refused.accounts_for(waiting) {
            let delivery = self.destination.deliver(&self.out, &self.refused, false);
            if let Some(remark) = delivery
                .remark
                .filter(|&remark| self.remark.replace(remark) != Some(remark))
            {
                note(format!("warning: {remark}"));
            }
            delivery.trouble.map_or(Ok(()), Err)?;
        }
        Ok(())
    }

    /// The page has every change. A line of text is for a new cause, or for a backlog that has doubled.
    fn tell(&mut self, trouble: Option<&anyhow::Error>) {
        let (system, waiting) = (self.destination.name(), self.waiting().unwrap_or(0));
        let refusal = self.refused.named(system).err();
        let why = trouble
            .or(refusal.as_ref())
            .map(|error| format!("{error:#}"));
        let why = why
            .or((waiting >= BEHIND).then(|| "it takes them more slowly than they come".to_owned()));
        let backlog = why.map(|why| Backlog {
            system,
            waiting,
            why,
        });
        self.line.note_backlog(system, backlog.clone());
        match (&self.said, &backlog) {
            (None, None) => return,
            (Some(said), Some(now)) if said.why == now.why && waiting < 2 * said.waiting.max(1) => {
                return;
            }
            (_, Some(now)) => note(format!(
                "warning: {waiting} records wait in the outbox for {system}: {}",
                now.why
            )),
            (Some(_), None) => note(format!("{system} is back, and the outbox is empty")),
        };
        self.said = backlog;
    }

    /// Until `stopped` is closed, and once more then.
    fn serve(mut self, stopped: &mpsc::Receiver<()>) {
        let (mut failures, mut is_last) = (0, false);
        loop {
            let trouble = self.deliver().err();
            self.tell(trouble.as_ref());
            failures = if trouble.is_some() { failures + 1 } else { 0 };
            let asked = trouble
                .as_ref()
                .and_then(|error| error.downcast_ref::<RetryAfter>())
                .map(|asked| asked.0);
            let mut left = pause_after(ROUND, failures).max(asked.unwrap_or_default());
            while !left.is_zero() && !is_last {
                is_last = stopped.recv_timeout(ROUND) != Err(RecvTimeoutError::Timeout);
                left = left.saturating_sub(ROUND);
                if is_last && asked.is_none() {
                    let trouble = self.deliver().err();
                    self.tell(trouble.as_ref());
                } else if trouble.is_some() {
                    self.tell(trouble.as_ref());
                }
            }
            if is_last {
                return;
            }
        }
    }
}

pub struct Couriers {
    stops: Vec<mpsc::Sender<()>>,
    done: mpsc::Receiver<()>,
}

impl Couriers {
    pub fn start(destinations: Vec<Destination>, out: &Path, line: &Line) -> anyhow::Result<Self> {
        let ((finished, done), mut stops) = (mpsc::channel::<()>(), Vec::new());
        for destination in destinations {
            let ((stop, stopped), finished) = (mpsc::channel(), finished.clone());
            stops.push(stop);
            let courier = Courier {
                destination,
                out: out.to_owned(),
                line: line.clone(),
                refused: Refused::default(),
                is_in_step: false,
                said: None,
                remark: None,
            };
            std::thread::Builder::new().spawn(move || {
                courier.serve(&stopped);
                drop(finished);
            })?;
        }
        Ok(Self { stops, done })
    }

    /// One last try, which is not waited for long: what stays is sent next time.
    pub fn finish(self) {
        drop(self.stops);
        let _ = self.done.recv_timeout(LAST_TRY);
    }
}
