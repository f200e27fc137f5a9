//! What goes on beside every step: the rails are watched, and an interrupt or a panic ends the step.

use std::panic::AssertUnwindSafe;

use futures_util::FutureExt;
use nitpick_spec::Stop;

use super::{Done, Session, sleep_s};

/// The supplies' own protection acts at once; this finds out that it has, and catches what it cannot.
const POLL_S: f64 = 0.5;
/// Through a long warm-up, whose log would otherwise be mostly polls.
const SOAK_POLL_S: f64 = 2.0;

impl Session<'_> {
    /// Also for waiting on a person, so that the rails are watched meanwhile.
    pub async fn guarded<T>(&self, work: impl Future<Output = Result<T, Stop>>) -> Result<T, Stop> {
        let work = async {
            self.journal
                .failure()
                .map_or(Ok(()), |why| Err(Stop::Error(why)))?;
            let outcome = work.await;
            // A poll that is under way ends first; dropping it would leave a reply on the wire.
            drop(self.rail_access.lock().await);
            outcome
        };
        let watched = async {
            tokio::select! {
                biased;
                why = self.context.interrupt.raised(1) => Err(Stop::Aborted(why)),
                Err(stop) = self.watch_rails() => Err(stop),
                outcome = work => outcome,
            }
        };
        let outcome = AssertUnwindSafe(Box::pin(watched))
            .catch_unwind()
            .await
            .unwrap_or_else(|panic| {
                let text = panic
                    .downcast_ref::<String>()
                    .map(String::as_str)
                    .or(panic.downcast_ref::<&str>().copied());
                Err(Stop::Error(format!(
                    "internal error: {}",
                    text.unwrap_or("panic")
                )))
            });
        self.is_soaking.set(false);
        if let Err(Stop::Protection(_)) = outcome {
            self.power_off(true, None).await.ok();
        }
        outcome
    }

    async fn watch_rails(&self) -> Done {
        loop {
            // On the run's own clock, so that a string of short steps cannot put a poll off for ever.
            let period = if self.is_soaking.get() {
                SOAK_POLL_S
            } else {
                POLL_S
            };
            sleep_s(period - (self.journal.now_s() + 0.002) % period + 0.002).await;
            if let Ok(_access) = self.rail_access.try_lock() {
                self.check_rails(|_, _| None).await?;
            }
        }
    }
}
