//! Watches the rails that are up while a power sequence waits for something else.

use std::cell::{Cell, RefCell};
use std::panic::AssertUnwindSafe;

use futures_util::FutureExt;
use futures_util::future::try_join_all;
use nitpick_spec::Stop;
use nitpick_spec::profile::Condition;
use tokio::sync::Mutex;
use tokio::time::{Instant, sleep, timeout};

use super::circuit::Circuit;
use super::sequencer::WATCH;
use crate::role::Roles;
use crate::task::Done;

/// Does `work`, and polls for as long as that takes. A poll that fails ends the work.
pub(super) async fn polling<T>(
    work: impl Future<Output = T>,
    poll: impl AsyncFn() -> Done,
) -> Result<T, Stop> {
    let under_way = Mutex::new(());
    let polls = async {
        loop {
            sleep(WATCH).await;
            let _under_way = under_way.lock().await;
            if let Err(stop) = poll().await {
                return stop;
            }
        }
    };
    let finished = async {
        let outcome = work.await;
        // A poll that was dropped would leave a reply on the wire.
        drop(under_way.lock().await);
        outcome
    };
    tokio::select! {
        biased;
        stop = polls.boxed_local() => Err(stop),
        outcome = finished.boxed_local() => Ok(outcome),
    }
}

/// For a power-down, which it can hurry and never holds up for long. Loads go off in turn then, so a rail that is low
/// or draws nothing is no fault.
pub(super) struct Lookout<'a> {
    roles: &'a Roles<'a>,
    circuit: &'a Circuit,
    /// `None` once a supply has failed to answer.
    due: Cell<Option<Instant>>,
    alarm: RefCell<Option<Stop>>,
}

impl<'a> Lookout<'a> {
    pub fn new(roles: &'a Roles<'a>, circuit: &'a Circuit) -> Self {
        Self {
            roles,
            circuit,
            due: Cell::new(Some(Instant::now() + WATCH)),
            alarm: RefCell::new(None),
        }
    }

    /// When to look next.
    pub fn due(&self) -> Option<Instant> {
        self.due.get()
    }

    pub fn has_alarm(&self) -> bool {
        self.alarm.borrow().is_some()
    }

    /// An error if the module has come to harm.
    pub fn verdict(&self) -> Done {
        self.alarm.borrow().clone().map_or(Ok(()), Err)
    }

    /// Reads these rails, and gives the verdict.
    pub async fn look(&self, live: &[String]) -> Done {
        if self.due().is_some() {
            let readings = timeout(WATCH, try_join_all(live.iter().map(|name| self.read(name))));
            let is_answered = matches!(
                AssertUnwindSafe(readings).catch_unwind().await,
                Ok(Ok(Ok(_)))
            );
            self.due.set(is_answered.then(|| Instant::now() + WATCH));
        }
        if live.is_empty() {
            Ok(())
        } else {
            self.verdict()
        }
    }

    async fn read(&self, name: &str) -> Done {
        let (supply, channel) = self.roles.feed(name)?;
        let output = supply.read(channel).await?.value;
        self.roles.bench.rail_listener.borrow()(name, &output);
        let fed = &self.circuit.rails[name];
        if matches!(
            fed.condition(&output),
            Condition::Overload | Condition::High
        ) && let Some(alarm) = fed.alarm(name, &output)
        {
            self.alarm.borrow_mut().get_or_insert(alarm.stop);
            if let Some(reading) = alarm.reading {
                self.roles.journal.warn(reading);
            }
        }
        Ok(())
    }
}
