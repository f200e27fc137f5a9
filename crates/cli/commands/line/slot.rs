//! One fixture of a line: it tests each serial that it is handed.

use std::collections::HashMap;

use nitpick_spec::text::printable;
use nitpick_spec::{Assessment, Record, RunKind, Verdict};
use tokio::sync::{mpsc, oneshot};
use tokio::time::Instant;

use super::dispatch::News;
use super::plc::Plc;
use crate::bench::Rig;
use crate::commands::run::UnitArgs;
use crate::console::{self, note, say, say_json};
use crate::language::words;
use crate::{Exit, table, trust};

#[derive(clap::Args, Clone, Copy)]
pub(super) struct Halts {
    /// Halt a slot after this many units in a row with no verdict; 0 never does
    #[arg(long, default_value_t = 3, value_name = "N")]
    halt_after_errors: u32,
    /// Halt a slot after this many units in a row fail the same check; 0 never does
    #[arg(long, default_value_t = 5, value_name = "N")]
    halt_after_failures: u32,
}

/// Runs of the same trouble.
#[derive(Default)]
struct Streaks {
    errors: u32,
    failures: HashMap<String, u32>,
}

impl Streaks {
    /// Why the slot must halt after this unit, if it must.
    fn after(&mut self, record: &Record, halts: Halts) -> Option<String> {
        let is_conclusive = matches!(record.verdict, Verdict::Pass | Verdict::Fail);
        self.errors = if is_conclusive { 0 } else { self.errors + 1 };
        if is_conclusive {
            self.failures = record
                .failures()
                .map(|check| {
                    (
                        check.id.clone(),
                        self.failures.get(&check.id).unwrap_or(&0) + 1,
                    )
                })
                .collect();
        }
        let repeated = record
            .failures()
            .find(|check| self.failures.get(&check.id) == Some(&halts.halt_after_failures));
        match () {
            () if !record.unconfirmed_off.is_empty() => Some(format!(
                "{} may still be on",
                record.unconfirmed_off.join(", ")
            )),
            () if !is_conclusive && self.errors == halts.halt_after_errors => Some(format!(
                "{} units in a row gave no verdict: {}",
                self.errors,
                record.reason.as_deref().unwrap_or("a check is incomplete")
            )),
            () => repeated.map(|check| {
                format!(
                    "{} units in a row failed {}",
                    halts.halt_after_failures, check.id
                )
            }),
        }
    }
}

pub(super) struct Slot<'a> {
    /// From 1.
    pub number: usize,
    pub is_alone: bool,
    pub orders: mpsc::UnboundedReceiver<String>,
    pub news: mpsc::UnboundedSender<News>,
    pub plc: Option<Plc>,
    pub unit: &'a UnitArgs,
    pub halts: Halts,
    pub json: bool,
}

/// However it ends, even before its bench is open.
impl Drop for Slot<'_> {
    fn drop(&mut self) {
        let _ = self.news.send(News::Gone(self.number));
    }
}

impl Slot<'_> {
    async fn offer(&self) {
        let (heard, hearing) = oneshot::channel();
        let _ = self.news.send(News::Free(self.number, heard));
        let _ = hearing.await;
    }

    fn answer(&self, record: Option<&Record>, is_halted: bool) {
        if let Some(plc) = &self.plc {
            plc.answer(self.number, record, is_halted);
        }
    }

    fn show(&self, assessment: &Assessment) {
        let record = &assessment.record;
        console::end_progress();
        table::warn_if_live(record);
        if self.json {
            say_json(assessment);
            return;
        }
        let why = record.reason.clone().unwrap_or_else(|| {
            Vec::from_iter(record.failures().map(|check| check.id.as_str())).join(", ")
        });
        let slot = if self.is_alone {
            String::new()
        } else {
            words().say(format!("slot {}", self.number)) + "  "
        };
        say(format!(
            "{slot}{}  {}",
            table::verdict(record),
            words().say(printable(&why))
        )
        .trim_end());
    }

    /// How it ended, and whether it halted. `began` is the start of the line.
    pub async fn work(mut self, rig: &Rig, began: Instant) -> (Exit, bool) {
        match self.test_all(rig, began).await {
            Ok(exit) => (exit, false),
            Err(why) => {
                let what = if self.is_alone {
                    "the line".to_owned()
                } else {
                    format!("slot {}", self.number)
                };
                note(format!("{what} has halted: {}", printable(&why)));
                (Exit::NoVerdict, true)
            }
        }
    }

    async fn test_all(&mut self, rig: &Rig, began: Instant) -> Result<Exit, String> {
        let (mut streaks, mut exit) = (Streaks::default(), Exit::Pass);
        self.offer().await;
        while let Some(serial) = self
            .orders
            .recv()
            .await
            .filter(|_| rig.ending.reason().is_none())
        {
            let started_s = began.elapsed().as_millis() as f64 / 1e3;
            let session = match rig.start_on_line(self.unit.run(&serial, RunKind::Production)) {
                Ok(session) => session,
                Err(problem) => {
                    // A bad scan or a golden sample that is due is put right by the next scan; the rest are not.
                    let is_final = trust::overdue(&rig.bench).is_some()
                        || rig.bench.profile.check_serial(&serial).is_ok()
                            && rig.blocked().is_none();
                    if !is_final {
                        let _ = self.news.send(News::Refused(self.number));
                    }
                    self.answer(None, is_final);
                    note(format!(
                        "refused {:.80}: {}",
                        printable(&serial),
                        printable(&problem.cause)
                    ));
                    if is_final {
                        return Err(problem.cause);
                    }
                    exit = Exit::NoVerdict;
                    continue;
                }
            };
            session.enter_slot(self.number, started_s);
            let conclusion = self.unit.test(rig, session).await;
            let record = &conclusion.filed.record;
            let halt = streaks.after(record, self.halts);
            if halt.is_none() && record.verdict != Verdict::Aborted {
                self.offer().await;
            }
            self.answer(Some(record), halt.is_some());
            self.show(&conclusion.assessment);
            rig.file(&conclusion.filed);
            // The next unit waits until this verdict is out, now that nothing is powered.
            let is_heard = crate::spool::drained().await;
            if record.verdict == Verdict::Aborted || !is_heard {
                return Ok(Exit::Aborted);
            }
            halt.map_or(Ok(()), Err)?;
        }
        Ok(exit)
    }
}
