//! Taking a bench over from whoever had it last.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use nitpick_instruments::Wiring;
use nitpick_records::Store;
use nitpick_spec::Datasheet;
use nitpick_spec::document::Problem;

use nitpick_station::recovery::{BenchLock, recover_rack};
use nitpick_station::{Bench, Context};

use crate::console::note;

/// Waits a little, as a guardian may be finishing its power-down.
pub async fn take(
    ports: &[&nitpick_instruments::Address],
    patience: Duration,
) -> Result<BenchLock, Problem> {
    let deadline = tokio::time::Instant::now() + patience;
    loop {
        match BenchLock::take_ports(ports.iter().copied())? {
            Ok(lock) => return Ok(lock),
            Err(port) if tokio::time::Instant::now() >= deadline => {
                return Err(Problem::new(
                    port,
                    "another nitpick process has this bench",
                    "wait for it to finish, or stop it",
                ));
            }
            Err(_) => tokio::time::sleep(Duration::from_millis(20)).await,
        }
    }
}

/// Files each interrupted run of this bench, and makes the bench safe. Hold its lock.
pub async fn pick_up(bench: &Bench, wiring: &Arc<dyn Wiring>, context: &Context) {
    let rack = bench.rack();
    let rewire = |earlier: &Datasheet| {
        let sheet = if rack.fits(earlier, None).is_ok() {
            earlier.clone()
        } else {
            bench.datasheet()
        };
        Bench::wire(rack.clone(), sheet, wiring.clone())
    };
    for record in recover_rack(&rack, context, rewire).await {
        let path = PathBuf::from(record.log.as_deref().unwrap_or_default());
        note(format!(
            "an interrupted run was filed as {}: {}",
            record.verdict,
            path.display()
        ));
        crate::table::warn_if_live(&record);
        // Its folder is OUT/DATE/RUN.
        if let Some(out) = path.ancestors().nth(3) {
            let _ = Store::open_at_once(out)
                .and_then(|mut store| store.index(std::slice::from_ref(&path)));
        }
    }
}
