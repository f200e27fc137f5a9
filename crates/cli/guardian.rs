//! A second process that powers the module down if this one is killed. Bench supplies keep their output when
//! their controller dies.
//!
//! It reads the bench from a pipe and then waits on that pipe. A word on it stands it down; a bare end of file
//! means that its parent has gone.

use std::io::{self, BufRead, Write};
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::time::Duration;

use nitpick_instruments::{Host, Wiring};
use nitpick_spec::Profile;
use nitpick_station::{Bench, Context, Interrupt, Session, Station};

use crate::{Exit, Outcome, rig};

pub struct Guardian(Child);

impl Guardian {
    /// Returns once it is on watch.
    pub fn start(bench: &Bench) -> io::Result<Self> {
        let mut command = Command::new(std::env::current_exe()?);
        command
            .arg("guard")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        // Out of reach of a kill aimed at our whole group.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        #[cfg(windows)]
        std::os::windows::process::CommandExt::creation_flags(&mut command, 0x0000_0008); // DETACHED_PROCESS
        let mut child = command.spawn()?;
        let (Some(orders), Some(ready)) = (child.stdin.as_mut(), child.stdout.as_mut()) else {
            return Err(io::ErrorKind::BrokenPipe.into());
        };
        writeln!(
            orders,
            "{}",
            serde_json::to_string(&(&bench.station, &bench.profile))?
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
pub fn watch() -> Outcome {
    let mut orders = io::stdin().lock().lines().map_while(Result::ok);
    let (station, profile): (Station, Profile) =
        serde_json::from_str(&orders.next().unwrap_or_default())?;
    // A service manager signals every process of a unit; this one must outlast its parent.
    rig::catch_signals(Interrupt::default(), Interrupt::default())?;
    crate::console::say("ready");
    if orders.next().is_some() {
        return Ok(Exit::Pass);
    }
    rig::runtime(false)?.block_on(async {
        let wiring: Arc<dyn Wiring> = Arc::new(Host);
        let bench = Bench::new(station, profile, wiring.clone());
        // If another process has the bench already, its own start-up does this.
        let _lock = rig::take(&bench, Duration::from_secs(1)).await?;
        // The system may release the dead process's other locks a moment after this one.
        tokio::time::sleep(Duration::from_millis(20)).await;
        let context = Context::new(Default::default(), rig::state_folder());
        rig::pick_up(&bench.station, &bench.profile, &wiring, &context).await;
        // The run's log may have gone with its disk, and the module must not stay on for that.
        Session::unfiled(&bench, &context)
            .make_safe()
            .await
            .map_err(|stop| anyhow::anyhow!("{stop}"))?;
        Ok(Exit::Pass)
    })
}
