//! The clock that a command runs on.

use tokio::runtime::Runtime;

/// A virtual clock jumps over every wait, so a 40-minute warm-up takes no time.
pub fn runtime(is_virtual: bool) -> std::io::Result<Runtime> {
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .start_paused(is_virtual)
        .build()
}
