//! Asking a run to stop, from any thread.

use std::sync::Arc;

use tokio::sync::watch;

/// The first request stops the plan. The second hurries the power-down, and nothing skips it.
#[derive(Clone, Default)]
pub struct Interrupt(Arc<watch::Sender<(u32, String)>>);

impl Interrupt {
    /// Asks once more. The first reason is the one that is kept.
    pub fn raise(&self, why: &str) {
        self.0.send_modify(|(count, reason)| {
            *count += 1;
            if *count == 1 {
                *reason = why.to_owned();
            }
        });
    }

    /// Asks unless someone has already. A hurried power-down skips the datasheet's waits, so two people or programs
    /// that each want a stop must not cause one between them.
    #[doc(hidden)]
    pub fn raise_once(&self, why: &str) {
        self.0.send_if_modified(|state| {
            let is_first = state.0 == 0;
            if is_first {
                *state = (1, why.to_owned());
            }
            is_first
        });
    }

    /// Forgets every request.
    pub fn reset(&self) {
        self.0.send_replace((0, String::new()));
    }

    /// Why it was first raised, if it has been.
    pub fn reason(&self) -> Option<String> {
        Some(self.0.borrow().clone())
            .filter(|(count, _)| *count > 0)
            .map(|(_, reason)| reason)
    }

    /// Waits until it has been raised `times`, and gives the first reason.
    pub async fn raised(&self, times: u32) -> String {
        self.0
            .subscribe()
            .wait_for(|(count, _)| *count >= times)
            .await
            .map(|state| state.1.clone())
            .unwrap_or_default()
    }
}

/// Waits for the outside world. A virtual clock stands still meanwhile, as it does while any blocking task runs.
pub async fn in_real_time<T>(wait: impl Future<Output = T>) -> T {
    let (_held, release) = std::sync::mpsc::channel::<()>();
    tokio::task::spawn_blocking(move || release.recv());
    wait.await
}
