//! One slot of a line: it does each task that it is handed, and says how that ended.

use std::cell::RefCell;
use std::path::Path;
use std::sync::Arc;

use nitpick_console::internal::{
    Dispatcher, News, Outcome, PlcRequest, Post, Screen, SlotState, Task, Typed,
};
use nitpick_console::web::Unit;
use nitpick_spec::text::printable;
use nitpick_spec::{Assessment, RunKind, Verdict};
use nitpick_station::log::Log;
use nitpick_station::{Conclusion, Session};

use super::fixture::Fixture;
use super::remembered;
use super::waiting::{self, Waited};
use crate::commands::UnitArgs;
use crate::console::{self, note, say, say_json};
use crate::language::words;
use crate::slot::{Admitted, Refusal, Slot, Tested};
use crate::{Exit, spool, table};

pub struct Worker<'a> {
    slot: &'a Slot,
    post: Post,
    /// Its part of the page, where the line has one.
    screen: Option<Screen>,
    unit: &'a UnitArgs,
    json: bool,
    /// The PLC's request as it was last stored.
    kept: RefCell<Option<PlcRequest>>,
}

fn filed(conclusion: &Conclusion) -> Outcome {
    Outcome::Filed {
        id: conclusion.filed.header.id.clone(),
        assessment: Arc::new(conclusion.assessment.clone()),
    }
}

/// The run that the last process left unfinished, by its log.
fn interrupted(path: &Path) -> Option<Outcome> {
    let log = Log::read(path, false).ok()?;
    let mut assessment = log.assessment();
    assessment.record.log = Some(path.display().to_string());
    Some(Outcome::Filed {
        id: log.header.id,
        assessment: Arc::new(assessment),
    })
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
        if let Some(outcome) = slot.recovered.last().and_then(|log| interrupted(log)) {
            let (outcome, halt) = (Some(outcome), None);
            post.tell(News::Ended { outcome, halt });
        }
        let has_plc = post.line().state().setup().has_plc;
        if let Some(request) = remembered::recall(slot).filter(|_| has_plc) {
            post.tell(News::Remembered(request));
        }
        post.tell(News::Blocked(slot.blocked()));
        post.open(&slot.bench, &slot.context.interrupt);
        Self {
            slot,
            post,
            screen,
            unit,
            json,
            kept: RefCell::default(),
        }
    }

    /// Until the line is over. A slot that has halted keeps its bench until then.
    pub async fn work(self) -> Exit {
        let (fixture, line, number) = (
            Fixture::of(self.slot),
            self.post.line().clone(),
            self.slot.number,
        );
        self.slot.clear_lamps().await;
        let Some(fixture) = &fixture else {
            return self.take_tasks(None).await;
        };
        tokio::select! {
            biased;
            exit = self.take_tasks(Some(fixture)) => exit,
            () = fixture.poll(|contacts| line.hear(number, News::Contacts(contacts))) => Exit::NoVerdict,
        }
    }

    async fn take_tasks(mut self, fixture: Option<&Fixture<'_>>) -> Exit {
        let mut exit = Exit::Pass;
        if self.slot.may_be_live() {
            self.note_halt();
            exit = Exit::NoVerdict;
        }
        while let Some(task) = self.next_task(fixture).await {
            match task {
                Task::Test(unit) => exit = exit.max(Box::pin(self.test(unit, fixture)).await),
                Task::Command(command) => self.by_hand(command).await,
                Task::TakeAsOff => self.slot.take_as_off(),
            }
        }
        self.post.line().close();
        self.slot.linger().await;
        exit
    }

    /// While it waits, it keeps the PLC's requests, and goes on trying to power down a module that may be on.
    async fn next_task(&mut self, fixture: Option<&Fixture<'_>>) -> Option<Task> {
        let (slot, line) = (self.slot, self.post.line().clone());
        loop {
            let (kept, is_live) = (self.keep_request(), slot.may_be_live());
            let is_changed = |line: &Dispatcher| line.slots()[&slot.number].request != kept;
            tokio::select! {
                biased;
                task = self.post.next(&slot.ending) => {
                    if is_live {
                        self.screen.iter().for_each(Screen::rest);
                    }
                    return task;
                }
                () = line.until(is_changed) => {}
                () = waiting::asked_to_release(slot, fixture) => waiting::release(slot).await,
                () = line.at_a_persons_pace(slot.wait_to_try_again()), if is_live => {
                    slot.try_again().await;
                }
            }
        }
    }

    /// Stores what a restart must know of the PLC's last request, and gives that request.
    fn keep_request(&self) -> Option<PlcRequest> {
        let request = self.state().request;
        if let Some(request) = &request
            && self.kept.replace(Some(request.clone())).as_ref() != Some(request)
        {
            remembered::keep(self.slot, request.clone());
        }
        request
    }

    /// Changes the slot's state.
    fn tell(&self, news: News) {
        self.post.tell(news);
        self.keep_request();
    }

    fn state(&self) -> SlotState {
        self.post.line().state().slots()[&self.slot.number].clone()
    }

    fn is_headless(&self) -> bool {
        self.screen.is_none()
    }

    /// `slot 2`, unless the line has only this one.
    fn name(&self) -> Option<String> {
        let is_alone = self.post.line().state().slots().len() == 1;
        (!is_alone).then(|| format!("slot {}", self.slot.number))
    }

    /// Waits for the fixture, where there is one. Gives the serial that stands at the end of that.
    async fn admit(
        &mut self,
        mut unit: Unit,
        fixture: Option<&Fixture<'_>>,
    ) -> (String, Result<Admitted<'a>, Refusal>) {
        let slot = self.slot;
        loop {
            let mut request = self.unit.request(&unit.serial, RunKind::Production);
            request.is_on_line = true;
            request.run.lot = unit.lot.or(request.run.lot);
            request.run.operator = unit.operator.or(request.run.operator);
            if let Some(fixture) = fixture {
                // Nobody should load a module that will be refused.
                if let Err(refusal) = slot.vet(&request).await {
                    return (unit.serial, Err(refusal));
                }
                let id = request
                    .id
                    .insert(Session::reserve_id(&slot.bench, slot.number));
                match waiting::wait(slot, fixture, &mut self.post, &unit.serial, id).await {
                    Waited::Replaced(Task::Test(other)) => {
                        unit = other;
                        continue;
                    }
                    Waited::Refused(refusal) => return (unit.serial, Err(refusal)),
                    Waited::Ready | Waited::Replaced(_) => {}
                }
            }
            return (unit.serial, slot.admit(request).await);
        }
    }

    /// What the unit adds to the line's exit code. A module that fails is no fault of the line's.
    async fn test(&mut self, unit: Unit, fixture: Option<&Fixture<'_>>) -> Exit {
        let (serial, admitted) = self.admit(unit, fixture).await;
        let admitted = match admitted {
            Ok(admitted) => admitted,
            Err(refusal) => {
                // The last unit's pass must not seem to be this one's.
                self.slot.clear_lamps().await;
                self.refuse(&serial, refusal);
                return Exit::NoVerdict;
            }
        };
        if let Some(fixture) = fixture {
            fixture.note_test(&serial);
        }
        if let Some(screen) = &self.screen {
            screen.begin_unit();
        }
        self.tell(News::Started(admitted.id().to_owned()));
        let tested = admitted.test(|tested| self.announce(tested)).await;
        // The next unit waits until this verdict is out, now that nothing is powered.
        if self.is_headless() && !spool::drained().await {
            self.slot.ending.raise("the output was closed");
            return Exit::Aborted;
        }
        if tested.conclusion.assessment.record.verdict == Verdict::Aborted
            && self.slot.ending.reason().is_some()
        {
            Exit::Aborted
        } else if tested.halt.is_some() || self.slot.may_be_live() {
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
        self.end(Some(outcome), is_final.then_some(problem.cause));
        self.note_halt();
    }

    fn announce(&self, tested: &Tested) {
        let assessment = &tested.conclusion.assessment;
        let mut halt = tested.halt.clone();
        // A button or a PLC stops one unit. A signal is meant for the line.
        if self.is_headless()
            && self.slot.ending.reason().is_some()
            && assessment.record.verdict == Verdict::Aborted
        {
            halt.get_or_insert_with(|| "a unit was aborted".to_owned());
        }
        self.end(Some(filed(&tested.conclusion)), halt);
        self.print(assessment);
        if tested.halt.is_some() || self.slot.may_be_live() {
            self.note_halt();
        }
    }

    async fn by_hand(&mut self, command: Typed) {
        let (slot, unit) = (self.slot, self.unit);
        let mut conclusion = None;
        if let Some(screen) = &self.screen {
            let serial = command.serial.clone().unwrap_or("manual".to_owned());
            let start = || slot.start(unit.run(&serial, RunKind::Manual));
            let (post, bench, context) = (&mut self.post, &slot.bench, &slot.context);
            let session = screen.by_hand(post, bench, context, start, command, &slot.ending);
            conclusion = session.await;
        }
        let Some(conclusion) = conclusion else {
            return self.end(None, None);
        };
        let halt = None;
        let tested = Tested { conclusion, halt };
        self.announce(&tested);
        slot.index(&tested.conclusion).await;
    }

    /// The PLC and the page have the outcome from this moment.
    fn end(&self, outcome: Option<Outcome>, halt: Option<String>) {
        if let Some(screen) = &self.screen {
            screen.rest();
        }
        self.post.tell(News::Blocked(self.slot.blocked()));
        self.tell(News::Ended { outcome, halt });
    }

    fn note_halt(&self) {
        if let Some(why) = self.state().halted() {
            let name = self.name().unwrap_or("the line".to_owned());
            note(format!("{name} has halted: {}", printable(&why)));
        }
    }

    fn print(&self, assessment: &Assessment) {
        let record = &assessment.record;
        console::end_progress();
        self.slot.warn_if_live();
        if self.json {
            say_json(assessment);
            return;
        }
        let mut parts = Vec::from_iter(self.name().map(|name| words().say(name)));
        parts.push(table::graded_verdict(assessment));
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
