//! Programs of the user's that belong to one unit: a step of their own, and what follows the verdict.

use std::time::{Duration, Instant};

use nitpick_instruments::talker::{Heard, Talker, wall_pause};
use nitpick_instruments::{Program, Wiring};
use nitpick_spec::Assessment;

use crate::Bench;
use crate::config::OwnProgram;

/// What gives access to the factory's systems.
const SECRETS: [&str; 5] = [
    "NITPICK_DATABASE",
    "NITPICK_MES_TOKEN",
    "NITPICK_MQTT_PASSWORD",
    "NITPICK_TOKEN",
    "PGPASSWORD",
];

/// Such a program, while it runs.
pub(crate) struct Running {
    pub talker: Talker,
    timeout_s: f64,
    began: Instant,
}

impl Running {
    /// `more` are further variables of its environment.
    pub fn start(
        wiring: &dyn Wiring,
        keys: &OwnProgram,
        unit: &Assessment,
        more: &[(&str, String)],
    ) -> Result<Self, String> {
        let run = &unit.record.run;
        let known = [
            ("NITPICK_SERIAL", run.serial.clone()),
            ("NITPICK_SLOT", unit.slot.unwrap_or(1).to_string()),
            ("NITPICK_LOT", run.lot.clone().unwrap_or_default()),
            ("NITPICK_PROFILE", unit.record.profile.clone()),
            // Python would otherwise hold a command back while it waits for the reply.
            ("PYTHONUNBUFFERED", "1".to_owned()),
        ];
        let mut program = Program::default();
        program.command.clone_from(&keys.command);
        for (name, value) in known.iter().chain(more) {
            program
                .environment
                .push(((*name).to_owned(), Some(value.clone())));
        }
        program
            .environment
            .extend(SECRETS.map(|name| (name.to_owned(), None)));
        let talker = wiring
            .launch(&program, &keys.folder)
            .map_err(|error| format!("{} could not be started: {error}", keys.command[0]))?;
        Ok(Self {
            talker,
            timeout_s: keys.timeout_s,
            began: Instant::now(),
        })
    }

    pub fn overdue(timeout_s: f64) -> String {
        format!("its program did not finish within {timeout_s} s; mend it, or raise timeout_s")
    }

    /// Its next line, or `None` once it has ended well.
    pub async fn next_line(&mut self) -> Result<Option<String>, String> {
        let left = Duration::from_secs_f64(self.timeout_s).saturating_sub(self.began.elapsed());
        let is_real = self.talker.is_real();
        let heard = tokio::select! {
            biased;
            heard = self.talker.heard.recv() => heard,
            () = wall_pause(left), if is_real => return Err(Self::overdue(self.timeout_s)),
        };
        match heard {
            _ if is_real && left.is_zero() => Err(Self::overdue(self.timeout_s)),
            Some(Heard::Line(line)) => Ok(Some(line)),
            Some(Heard::End(Ok(()))) => Ok(None),
            Some(Heard::End(Err(how))) => {
                let complaint = self.talker.complaint();
                let last = complaint
                    .lines()
                    .last()
                    .map(|line| format!(": {line:.200}"));
                Err(format!("its program {how}{}", last.unwrap_or_default()))
            }
            None => Err("its program was lost".to_owned()),
        }
    }
}

impl Bench {
    /// Runs the station's `[after]` program, if it has one, with the record on its standard input.
    #[doc(hidden)]
    pub async fn run_after(&self, unit: &Assessment) -> Result<(), String> {
        let Some(keys) = self.after() else {
            return Ok(());
        };
        let record = &unit.record;
        let log = record.log.as_deref().unwrap_or_default();
        let log =
            std::path::absolute(log).map_or(log.to_owned(), |path| path.display().to_string());
        let more = [
            ("NITPICK_VERDICT", record.verdict.to_string()),
            ("NITPICK_KIND", record.run.kind.to_string()),
            ("NITPICK_LOG", log),
            ("NITPICK_GRADE", unit.grade.clone().unwrap_or_default()),
        ];
        let mut running = Running::start(&*self.wiring, &keys, unit, &more)?;
        // With the sender goes its input, so that it can read to the end.
        let input = std::mem::replace(
            &mut running.talker.replies,
            tokio::sync::mpsc::unbounded_channel().0,
        );
        input.send(serde_json::json!(unit).to_string()).ok();
        drop(input);
        while running.next_line().await?.is_some() {}
        Ok(())
    }
}
