//! A second process that powers the module down if this one is killed. Bench supplies keep their output when
//! their controller dies.
//!
//! It reads the bench from a pipe and then waits on that pipe. A word on it stands it down; a bare end of file
//! means that its parent has gone.

use std::io::{self, BufRead, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::time::Duration;

use nitpick_instruments::{Host, Wiring};
use nitpick_spec::{Datasheet, Stop};
use nitpick_station::config::Addenda;
use nitpick_station::{Bench, Context, Interrupt, Rack, Session, Station, platform};
use serde::{Deserialize, Serialize};

use super::recovery::{index, pick_up, switch_ports, take, warn_if_live};
use crate::{Exit, Outcome};

/// A supply may still be acting on the dead process's last command, and the system releasing its other locks.
const AFTERMATH: Duration = Duration::from_millis(150);

/// The bench, as the guardian is told it.
#[derive(Serialize, Deserialize)]
struct Brief {
    station: Station,
    addenda: Addenda,
    sheet: Datasheet,
}

pub struct Guardian(Child);

impl Guardian {
    /// Returns once it is on watch.
    pub fn start(bench: &Bench) -> io::Result<Self> {
        let mut command = Command::new(std::env::current_exe()?);
        command
            .arg("guard")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        platform::detach(&mut command);
        let mut child = command.spawn()?;
        let (Some(orders), Some(ready)) = (child.stdin.as_mut(), child.stdout.as_mut()) else {
            return Err(io::ErrorKind::BrokenPipe.into());
        };
        writeln!(
            orders,
            "{}",
            serde_json::to_string(&Brief {
                station: bench.station.clone(),
                addenda: bench.rack().addenda(),
                sheet: bench.datasheet()
            })?
        )?;
        io::Read::read_exact(ready, &mut [0])?;
        Ok(Self(child))
    }
}

impl Drop for Guardian {
    fn drop(&mut self) {
        // After a panic it stays on watch, and acts when this process ends.
        if !std::thread::panicking()
            && let Some(mut orders) = self.0.stdin.take()
        {
            let _ = writeln!(orders, "stand down");
            let _ = self.0.wait();
        }
    }
}

/// The guardian's own life.
pub fn guard() -> Outcome {
    let mut orders = io::stdin().lock().lines().map_while(Result::ok);
    let brief: Brief = serde_json::from_str(&orders.next().unwrap_or_default())?;
    let rack = Rack::restore(brief.station, brief.addenda)?;
    // A service manager signals every process of a unit; this one must outlast its parent.
    platform::catch_signals(Interrupt::default(), Interrupt::default())?;
    crate::console::say("ready");
    if orders.next().is_some() {
        return Ok(Exit::Pass);
    }
    crate::runtime::runtime(false)?.block_on(async {
        let wiring: Arc<dyn Wiring> = Arc::new(Host);
        let bench = Bench::wire(rack, brief.sheet, wiring.clone());
        // If another process has the bench already, its own start-up does this.
        let _lock = take(&switch_ports(&bench), Duration::from_secs(1)).await?;
        make_safe_after_death(&bench, &wiring, platform::state_folder())
            .await
            .map_err(|stop| anyhow::anyhow!("{stop}"))?;
        Ok(Exit::Pass)
    })
}

/// Files the run that the dead process was making, and powers its module down. `state` is the folder that notes runs.
pub async fn make_safe_after_death(
    bench: &Bench,
    wiring: &Arc<dyn Wiring>,
    state: PathBuf,
) -> Result<(), Stop> {
    tokio::time::sleep(AFTERMATH).await;
    let context = Context::new(PathBuf::new(), state);
    let logs = pick_up(bench, wiring, &context).await;
    // The run's log may have gone with its disk, and the module must not stay on for that.
    let safe = Session::unfiled(bench, &context).make_safe().await;
    warn_if_live(bench, None);
    index(&logs);
    safe
}
