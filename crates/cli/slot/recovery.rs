//! Taking a bench over from whoever had it last.

use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use nitpick_instruments::{Address, Wiring};
use nitpick_records::Store;
use nitpick_spec::Datasheet;
use nitpick_spec::document::Problem;

use nitpick_station::internal::PowerState;
use nitpick_station::platform::state_folder;
use nitpick_station::recovery::{BenchLock, recover_rack};
use nitpick_station::{Bench, Context};

use super::wiring::BenchArgs;
use crate::console::note;
use crate::table;

/// Waits a little, as a guardian may be finishing its power-down.
pub async fn take(ports: &[&Address], patience: Duration) -> Result<BenchLock, Problem> {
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

/// Files each interrupted run of this bench, and makes the bench safe. Hold its lock. Gives the logs that it filed.
pub async fn pick_up(bench: &Bench, wiring: &Arc<dyn Wiring>, context: &Context) -> Vec<PathBuf> {
    let (rack, power) = (bench.rack(), Rc::new(RefCell::new(PowerState::Off)));
    let rewire = |earlier: &Datasheet| {
        let sheet = if rack.fits(earlier, None).is_ok() {
            earlier.clone()
        } else {
            bench.datasheet()
        };
        let (rewired, power) = (
            Bench::wire(rack.clone(), sheet, wiring.clone()),
            power.clone(),
        );
        rewired.hear_power(move |state| _ = power.replace(state));
        rewired
    };
    let mut logs = Vec::new();
    for record in recover_rack(&rack, context, rewire).await {
        let path = PathBuf::from(record.log.as_deref().unwrap_or_default());
        note(format!(
            "an interrupted run was filed as {}: {}",
            record.verdict,
            path.display()
        ));
        logs.push(path);
    }
    bench.note_power(power.take());
    logs
}

/// Indexes logs that [`pick_up`] has filed. That can take long, so do it once no module is left on.
pub fn index(logs: &[PathBuf]) {
    for path in logs {
        // Its folder is OUT/DATE/RUN.
        if let Some(out) = path.ancestors().nth(3) {
            let _ = Store::open_at_once(out)
                .and_then(|mut store| store.index(std::slice::from_ref(path)));
        }
    }
}

/// The ports of what switches a module. Another slot may have the same meter, but never these.
pub fn switch_ports(bench: &Bench) -> Vec<&Address> {
    let mut ports = Vec::new();
    for (name, port, _) in bench.instruments() {
        if bench.rack().is_switch(name) {
            ports.extend(port);
        }
    }
    ports
}

/// Makes safe each slot of the station that is not among `opened`, and that no other process has. Gives those that
/// may still be on.
pub async fn pick_up_others(args: &BenchArgs, opened: &[usize]) -> Result<Vec<usize>, Problem> {
    let (mut logs, mut live) = (Vec::new(), Vec::new());
    for wired in args.wire(None, None)? {
        if !opened.contains(&wired.number)
            && let Ok(_lock) = take(&switch_ports(&wired.bench), Duration::ZERO).await
        {
            let context = Context::new(PathBuf::new(), state_folder());
            logs.extend(pick_up(&wired.bench, &wired.wiring, &context).await);
            warn_if_live(&wired.bench, Some(wired.number));
            if wired.bench.power_state() != PowerState::Off {
                live.push(wired.number);
            }
        }
    }
    index(&logs);
    Ok(live)
}

/// `slot` is its number, where the station has several.
pub fn warn_if_live(bench: &Bench, slot: Option<usize>) {
    if let PowerState::Unconfirmed(names) = bench.power_state() {
        note(format!("{}{}", table::in_slot(slot), table::danger(&names)));
    }
}
