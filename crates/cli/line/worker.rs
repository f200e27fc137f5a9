//! One slot of a line: it does each task that it is handed, and says how that ended.

use std::sync::Arc;

use nitpick_console::internal::{News, Outcome, Post, Screen, Task};
use nitpick_console::web::Unit;
use nitpick_spec::text::printable;
use nitpick_spec::{Assessment, RunKind, Verdict};
use nitpick_station::Conclusion;

use crate::commands::UnitArgs;
use crate::console::{self, note, say, say_json};
use crate::language::words;
use crate::slot::{Refusal, Slot, Tested};
use crate::{Exit, spool, table};

pub struct Worker<'a> {
    slot: &'a Slot,
    post: Post,
    /// Its part of the page, where the line has one.
    screen: Option<Screen>,
    unit: &'a UnitArgs,
    json: bool,
}

fn filed(conclusion: &Conclusion) -> Outcome {
    Outcome::Filed {
        id: conclusion.filed.header.id.clone(),
        assessment: Arc::new(conclusion.assessment.clone()),
    }
}

impl<'a> Worker<'a> {
    /// Puts the slot into service.
    pub fn new(
        slot: &'a Slot,
        post: Post,
        screen: Option<Screen>,
        unit: &'a UnitArgs,
        json: bool,
    ) -> Self {
        if let Some(serial) = slot.golden_serial() {
            post.tell(News::Golden(serial.to_owned()));
        }
        post.tell(News::Blocked(slot.blocked()));
        post.open(&slot.bench, &slot.context.interrupt);
        Self {
            slot,
            post,
            screen,
            unit,
            json,
        }
    }

    /// Until the line is over. A slot that has halted keeps its bench until then.
    pub async fn work(mut self) -> Exit {
        let mut exit = Exit::Pass;
        while let Some(task) = self.post.next(&self.slot.ending).await {
            match task {
                Task::Test(unit) => exit = exit.max(self.test(unit).await),
                Task::Command(command) => self.by_hand(command).await,
            }
        }
        self.post.line().close();
        exit
    }

    fn is_headless(&self) -> bool {
        self.screen.is_none()
    }

    /// `slot 2`, unless the line has only this one.
    fn name(&self) -> Option<String> {
        let is_alone = self.post.line().state().slots().len() == 1;
        (!is_alone).then(|| format!("slot {}", self.slot.number))
    }

    /// What the unit adds to the line's exit code. A module that fails is no fault of the line's.
    async fn test(&self, unit: Unit) -> Exit {
        let mut request = self.unit.request(&unit.serial, RunKind::Production);
        request.is_on_line = true;
        request.run.lot = unit.lot.or(request.run.lot);
        request.run.operator = unit.operator.or(request.run.operator);
        let admitted = match self.slot.admit(request) {
            Ok(admitted) => admitted,
            Err(refusal) => {
                self.refuse(&unit.serial, refusal);
                return Exit::NoVerdict;
            }
        };
        if let Some(screen) = &self.screen {
            screen.begin_unit();
        }
        self.post.tell(News::Started(admitted.id().to_owned()));
        let tested = admitted.test(|tested| self.announce(tested)).await;
        // The next unit waits until this verdict is out, now that nothing is powered.
        if self.is_headless() && !spool::drained().await {
            self.slot.ending.raise("the output was closed");
            return Exit::Aborted;
        }
        if tested.conclusion.assessment.record.verdict == Verdict::Aborted {
            Exit::Aborted
        } else if tested.halt.is_some() {
            Exit::NoVerdict
        } else {
            Exit::Pass
        }
    }

    fn refuse(&self, serial: &str, refusal: Refusal) {
        // At a page, a person sees why, and can put it right and try again.
        let is_final = refusal.is_final() && self.is_headless();
        let problem = refusal.problem();
        let place = self.name().map(|name| format!(" ({name})"));
        note(format!(
            "refused {:.80}: {}{}",
            printable(serial),
            printable(&problem.cause),
            place.unwrap_or_default()
        ));
        let outcome = Outcome::Refused(format!("{}; {}", problem.cause, problem.cure));
        let halt = is_final.then_some(problem.cause);
        self.end(Some(outcome), halt.clone());
        self.note_halt(halt.as_deref());
    }

    fn announce(&self, tested: &Tested) {
        let assessment = &tested.conclusion.assessment;
        let mut halt = tested.halt.clone();
        if self.is_headless() && assessment.record.verdict == Verdict::Aborted {
            halt.get_or_insert_with(|| "a unit was aborted".to_owned());
        }
        self.end(Some(filed(&tested.conclusion)), halt);
        self.print(assessment);
        self.note_halt(tested.halt.as_deref());
    }

    async fn by_hand(&mut self, command: String) {
        let (slot, unit) = (self.slot, self.unit);
        let mut conclusion = None;
        if let Some(screen) = &self.screen {
            let start = || slot.start(unit.run("manual", RunKind::Manual));
            let (post, bench, context) = (&mut self.post, &slot.bench, &slot.context);
            let session = screen.by_hand(post, bench, context, start, command, &slot.ending);
            conclusion = session.await;
        }
        let Some(conclusion) = conclusion else {
            return self.end(None, None);
        };
        let halt = slot.halts.for_live(&conclusion.assessment.record);
        let tested = Tested { conclusion, halt };
        self.announce(&tested);
        slot.index(&tested.conclusion);
    }

    /// The PLC and the page have the outcome from this moment.
    fn end(&self, outcome: Option<Outcome>, halt: Option<String>) {
        if let Some(screen) = &self.screen {
            screen.rest();
        }
        self.post.tell(News::Blocked(self.slot.blocked()));
        self.post.tell(News::Ended { outcome, halt });
    }

    fn note_halt(&self, halt: Option<&str>) {
        if let Some(why) = halt {
            let name = self.name().unwrap_or("the line".to_owned());
            note(format!("{name} has halted: {}", printable(why)));
        }
    }

    fn print(&self, assessment: &Assessment) {
        let record = &assessment.record;
        console::end_progress();
        table::warn_if_live(record);
        if self.json {
            say_json(assessment);
            return;
        }
        let mut parts = Vec::from_iter(self.name().map(|name| words().say(name)));
        parts.push(table::verdict(record));
        let failures = Vec::from_iter(record.failures().map(|check| check.id.as_str()));
        let why = record.reason.clone().unwrap_or(failures.join(", "));
        parts.push(words().say(printable(&why)));
        let text = parts.join("  ");
        if self.is_headless() {
            say(text.trim_end());
        } else {
            note(text.trim_end());
        }
    }
}
