//! A session driven by hand, from a prompt, a script or the web page.

use std::collections::BTreeSet;
use std::rc::Rc;
use std::time::Duration;

use nitpick_instruments::talker::wall_pause;
use nitpick_instruments::{Prompt, Task};
use nitpick_spec::document::Problem;
use nitpick_spec::{Check, Stop};
use nitpick_station::language::Finding;
use nitpick_station::{Bench, Conclusion, Context, Job, Session, Step, plan};

use crate::Tap;
use crate::command::{Command, commands, parse};
use crate::reply::{Planned, Reply, check_line};
use crate::script::{Extent, Script};

/// `watch` takes so many readings where nobody can stop it.
const SCRIPTED_READINGS: usize = 5;
/// Otherwise it goes at a pace that can be read, on a virtual clock too.
const READING_PACE: Duration = Duration::from_millis(250);

/// Why a command was not carried out.
pub enum Refusal {
    /// Nothing was changed.
    Mistyped(String),
    /// It began, and was stopped.
    Stopped(Stop),
    /// No session could be started.
    Unusable(Problem),
}

impl Refusal {
    /// Why, in one line.
    #[doc(hidden)]
    pub fn why(&self) -> String {
        match self {
            Self::Mistyped(why) => why.clone(),
            Self::Stopped(stop) => stop.to_string(),
            Self::Unusable(problem) => problem.to_string(),
        }
    }
}

/// Carries out an engineer's commands on one unit.
pub struct Stepper<'a> {
    bench: &'a Bench,
    context: &'a Context,
    tap: Rc<Tap>,
    /// The log starts with the first command that touches the bench, so an idle prompt files nothing.
    start: Box<dyn Fn() -> Result<Session<'a>, Problem> + 'a>,
    session: Option<Session<'a>>,
    steps: Vec<Job>,
    next: usize,
    last: Option<(Job, Option<usize>)>,
    pauses: BTreeSet<usize>,
    shown: Vec<Check>,
    pub(crate) script: Script,
    /// How many readings `watch` has taken.
    watched: usize,
    /// A step of the plan has been run or skipped, and not only actions by hand.
    pub has_used_plan: bool,
    /// Nobody can press Ctrl-C, so `watch` must end by itself.
    pub is_scripted: bool,
}

impl<'a> Stepper<'a> {
    /// `start` is called for the session when a command first needs the bench.
    pub fn new(
        bench: &'a Bench,
        context: &'a Context,
        tap: Rc<Tap>,
        plan: &str,
        start: impl Fn() -> Result<Session<'a>, Problem> + 'a,
    ) -> Self {
        let heard = tap.clone();
        bench.hear_sweeps(move |name, table, length| heard.hear_row(name, table, length));
        Self {
            bench,
            context,
            tap,
            start: Box::new(start),
            session: None,
            steps: plan::jobs(&bench.datasheet(), &bench.rack(), plan),
            next: 0,
            last: None,
            pauses: BTreeSet::new(),
            shown: Vec::new(),
            script: Script::default(),
            watched: 0,
            has_used_plan: false,
            is_scripted: false,
        }
    }

    /// The session, once a command has touched the bench.
    pub fn session(&self) -> Option<&Session<'a>> {
        self.session.as_ref()
    }

    fn started(&mut self) -> Result<&Session<'a>, Refusal> {
        let session = self
            .session
            .take()
            .map_or_else(&self.start, Ok)
            .map_err(Refusal::Unusable)?;
        Ok(self.session.insert(session))
    }

    /// The name of each step of the plan.
    pub fn names(&self) -> Vec<String> {
        self.steps
            .iter()
            .map(|step| step.name(&self.bench.profile))
            .collect()
    }

    /// From 0.
    pub fn position(&self) -> usize {
        self.next
    }

    /// Waits for a person, with the rails watched meanwhile.
    pub async fn idle<T>(&self, wait: impl Future<Output = T>) -> Result<T, Stop> {
        match &self.session {
            Some(session) => session.guarded(async { Ok(wait.await) }).await,
            None => {
                tokio::select! { why = self.context.interrupt.raised(1) => Err(Stop::Aborted(why)), value = wait => Ok(value) }
            }
        }
    }

    /// Each check that has a value so far.
    fn checks(&self) -> Vec<Check> {
        let checks = self
            .session
            .iter()
            .flat_map(|session| session.assessment().record.checks);
        checks.filter(|check| check.value.is_some()).collect()
    }

    /// Says each of those that has changed.
    fn show_results(&mut self) {
        let checks = self.checks();
        for check in checks.iter().filter(|check| !self.shown.contains(check)) {
            if check.class.is_some() || check.typical.is_some() || check.id.ends_with("-time") {
                (self.tap.say)(check_line(check));
            }
        }
        self.shown = checks;
    }

    fn walked(&self) -> Reply {
        Reply::Walked {
            next: (self.next < self.steps.len()).then_some(self.next + 1),
            checks: self.checks(),
        }
    }

    /// A unit in another slot is powered while it waits for shared optics, so it comes before an engineer.
    pub(crate) fn give_way(&mut self) {
        if let Some(session) = &mut self.session {
            session.give_way();
        }
    }

    async fn perform(&mut self, step: Job, index: Option<usize>) -> Result<Reply, Refusal> {
        let place = index.map(|index| (index + 1, self.steps.len()));
        let outcome = self.started()?.find(&step, place).await;
        let gives_checks = index.is_some() || step.is(&Step::Response);
        self.give_way();
        self.last = Some((step, index));
        self.show_results();
        if let Some(session) = &self.session {
            (self.tap.after_step)(session);
        }
        let finding = outcome.map_err(Refusal::Stopped)?;
        Ok(if gives_checks {
            self.walked()
        } else {
            Reply::Found(finding)
        })
    }

    async fn run_to(&mut self, end: usize) -> Result<Reply, Refusal> {
        let first = self.next;
        if first >= end.min(self.steps.len()) {
            return Err(Refusal::Mistyped(
                "there is no step before that left to run; `goto` goes back".to_owned(),
            ));
        }
        while self.next < end.min(self.steps.len()) {
            if self.next > first && self.pauses.contains(&self.next) {
                (self.tap.say)(format!("paused before step {}", self.next + 1));
                break;
            }
            self.has_used_plan = true;
            self.perform(self.steps[self.next].clone(), Some(self.next))
                .await?;
            self.next += 1;
        }
        Ok(self.walked())
    }

    fn go_to(&mut self, index: usize) -> Result<Reply, Refusal> {
        if let Some(skipped) = self
            .names()
            .get(self.next..index)
            .filter(|skipped| !skipped.is_empty())
        {
            self.started()?
                .deviate(format!("skipped by hand: {}", skipped.join(", ")));
            self.has_used_plan = true;
        }
        self.next = index.min(self.steps.len());
        Ok(self.walked())
    }

    /// Says the result, and gives `Ok(false)` after `quit`.
    pub async fn execute(&mut self, line: &str) -> Result<bool, Refusal> {
        let reply = self.answer(line).await?;
        reply.lines().into_iter().for_each(&self.tap.say);
        Ok(reply != Reply::Quit)
    }

    /// Carries a command out, and gives its result.
    #[doc(hidden)]
    pub async fn answer(&mut self, line: &str) -> Result<Reply, Refusal> {
        let command = parse(line, &self.bench.datasheet(), &self.names());
        let (command, first, watched) =
            (command.map_err(Refusal::Mistyped)?, self.next, self.watched);
        let outcome = self.carry_out(command.clone()).await;
        match &outcome {
            Ok(_) => self.script.add_whole(line, &command),
            Err(Refusal::Stopped(stop)) => self.script.add_stopped(
                line,
                &command,
                Extent {
                    steps: first..self.next,
                    readings: self.watched - watched,
                    is_aborted: matches!(stop, Stop::Aborted(_)),
                },
            ),
            Err(_) => {}
        }
        outcome
    }

    async fn inspect(&mut self) -> Result<Reply, Refusal> {
        self.perform(Step::Photograph.into(), None).await?;
        self.perform(Step::Analyse.into(), None).await?;
        Ok(Reply::Defects {
            defects: self.started()?.assessment().record.defects,
            checks: self.checks(),
        })
    }

    async fn carry_out(&mut self, command: Command) -> Result<Reply, Refusal> {
        Ok(match command {
            Command::Nothing => Reply::DONE,
            Command::Quit => Reply::Quit,
            Command::Help => Reply::Help {
                commands: commands(),
            },
            Command::List => self.list(),
            Command::Next(count) => self.run_to(self.next.saturating_add(count)).await?,
            Command::Until(index) => self.run_to(index).await?,
            Command::Run => self.run_to(usize::MAX).await?,
            Command::Repeat => {
                let last = self.last.clone();
                let (step, index) =
                    last.ok_or(Refusal::Mistyped("nothing has been run yet".to_owned()))?;
                if index.is_none() && (step.is(&Step::Photograph) || step.is(&Step::Analyse)) {
                    self.inspect().await?
                } else {
                    self.perform(step, index).await?
                }
            }
            Command::Skip => self.go_to(self.next + 1)?,
            Command::Goto(index) => self.go_to(index)?,
            Command::Pause(index) => self.pause(index).await?,
            Command::Act(job) => self.perform(job, None).await?,
            Command::Inspect => self.inspect().await?,
            Command::Watch(count) => self.watch(count).await?,
            Command::Wire(Some(on)) => {
                self.tap.is_live.set(on);
                Reply::DONE
            }
            Command::Wire(None) => Reply::Wire {
                wire: self.tap.recent.borrow().clone().into(),
            },
            Command::Status => Reply::Status {
                state: self.state(),
                powered: self.session().is_some_and(Session::is_powered),
                checks: self.checks(),
            },
        })
    }

    fn list(&self) -> Reply {
        let mut steps = Vec::new();
        for (index, name) in self.names().into_iter().enumerate() {
            steps.push(Planned {
                name,
                is_next: index == self.next,
                has_pause: self.pauses.contains(&index),
            });
        }
        Reply::Plan { steps }
    }

    /// Sets or clears a pause before a step or, without one, waits for a person.
    async fn pause(&mut self, index: Option<usize>) -> Result<Reply, Refusal> {
        match index {
            Some(index) => _ = self.pauses.remove(&index) || self.pauses.insert(index),
            None if self.is_scripted => {}
            None => {
                let prompt = Prompt {
                    id: String::new(),
                    text: "Paused.".to_owned(),
                    task: Task::Confirm,
                };
                self.idle(self.context.operator.ask(&prompt))
                    .await
                    .map_err(Refusal::Stopped)?;
            }
        }
        Ok(Reply::DONE)
    }

    async fn watch(&mut self, count: Option<usize>) -> Result<Reply, Refusal> {
        let count = count.or(self.is_scripted.then_some(SCRIPTED_READINGS));
        let mut readings = Vec::new();
        while count.is_none_or(|count| readings.len() < count) {
            let reply = self
                .perform(Step::Measure { judged: false }.into(), None)
                .await?;
            self.watched += 1;
            let pause = match (reply, count) {
                (Reply::Found(Finding::Light(seen)), Some(_)) => {
                    readings.push(seen);
                    Duration::ZERO
                }
                _ => READING_PACE,
            };
            self.idle(wall_pause(pause))
                .await
                .map_err(Refusal::Stopped)?;
        }
        Ok(Reply::Readings { readings })
    }

    /// Power, pattern and probe, in a few words.
    pub fn state(&self) -> String {
        let Some(session) = &self.session else {
            return "unpowered".to_owned();
        };
        if !session.is_powered() {
            let is_off = session.assessment().record.unconfirmed_off.is_empty();
            let words = if is_off {
                "unpowered"
            } else {
                "MAY STILL BE POWERED"
            };
            return words.to_owned();
        }
        let (pattern, place) = session.looking_at();
        ["POWERED".to_owned()]
            .into_iter()
            .chain(pattern.map(|pattern| pattern.to_string()))
            .chain(session.drawing().map(|drawing| drawing.to_string()))
            .chain(place.map(|place| self.bench.profile.name_of(place)))
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// Powers down and files the record, if anything was done.
    pub async fn conclude(self, stop: Option<Stop>) -> Option<Conclusion> {
        Some(self.session?.conclude(stop).await)
    }
}
