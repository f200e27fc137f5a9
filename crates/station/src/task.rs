//! Waiting, and work on other threads.

use std::time::Duration;

use nitpick_spec::Stop;
use tokio::task::{JoinHandle, spawn_blocking};

/// Longer than any wait that a profile can ask for, and short enough that no timer overflows.
const LONGEST_S: f64 = 1e6;

/// Work that gives nothing, unless it ends the run.
pub(crate) type Done = Result<(), Stop>;

pub(crate) async fn sleep_s(seconds: f64) {
    tokio::time::sleep(Duration::from_secs_f64(seconds.clamp(0.0, LONGEST_S))).await;
}

/// Does `then` on another thread, as soon as `work` has ended there.
pub(crate) fn behind<A: Send + 'static, B: Send + 'static>(
    work: JoinHandle<A>,
    then: impl FnOnce(A) -> B + Send + 'static,
) -> JoinHandle<B> {
    let runtime = tokio::runtime::Handle::current();
    spawn_blocking(move || match runtime.block_on(work) {
        Ok(done) => then(done),
        Err(error) => std::panic::resume_unwind(Box::new(error)),
    })
}
