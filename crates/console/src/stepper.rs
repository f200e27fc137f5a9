//! A session driven by hand, from a prompt, a script or the web page.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeSet, VecDeque};
use std::rc::Rc;

use nitpick_instruments::{Prompt, Task};
use nitpick_spec::document::Problem;
use nitpick_spec::text::{figure, printable};
use nitpick_spec::{Check, Observation, Profile, Purpose, Stop};
use nitpick_station::log::{Listener, Progress};
use nitpick_station::{Bench, Conclusion, Context, Job, Session, Step, plan};

use crate::command::{Command, HELP, parse};

const KEPT_LINES: usize = 24;

/// Hears what passes on the bench, and says the part that an engineer wants to see.
pub struct Tap {
    say: Box<dyn Fn(String)>,
    after_step: Box<dyn Fn(&Session<'_>)>,
    is_live: Cell<bool>,
    recent: RefCell<VecDeque<String>>,
}

impl Tap {
    /// `say` is given each line.
    pub fn new(say: impl Fn(String) + 'static) -> Rc<Self> {
        Self::with_results(say, |_| {})
    }

    /// `after_step` is given the session after each step, so that a long command's results show as they come.
    pub(crate) fn with_results(
        say: impl Fn(String) + 'static,
        after_step: impl Fn(&Session<'_>) + 'static,
    ) -> Rc<Self> {
        Rc::new(Self {
            say: Box::new(say),
            after_step: Box::new(after_step),
            is_live: Cell::new(false),
            recent: RefCell::default(),
        })
    }

    /// What a run must be given, for this to hear it.
    pub fn listener(self: Rc<Self>, profile: Profile) -> Listener {
        Rc::new(move |progress| match progress {
            Progress::Step {
                name,
                place: Some((number, count)),
            } => (self.say)(format!("[{number}/{count}] {name}")),
            Progress::Seen(seen) => describe(seen, &profile)
                .into_iter()
                .for_each(|text| (self.say)(format!("  {}", printable(&text)))),
            Progress::Call(call) => {
                let is_asked_for = self.is_live.get()
                    || matches!(call.request, nitpick_instruments::Request::Raw(_))
                        && call.device == "meter";
                for line in call
                    .wire
                    .iter()
                    .map(|event| format!("  {} {event}", call.device))
                {
                    is_asked_for.then(|| (self.say)(line.clone()));
                    let mut recent = self.recent.borrow_mut();
                    recent.push_back(line);
                    (recent.len() > KEPT_LINES).then(|| recent.pop_front());
                }
            }
            Progress::Step { .. } => {}
        })
    }
}

fn describe(seen: &Observation, profile: &Profile) -> Option<String> {
    Some(match seen {
        Observation::Light {
            pattern,
            place,
            purpose,
            reading,
        } => {
            let luminance = reading.luminance.map_or("no luminance".to_owned(), |l| {
                format!(
                    "{}{} cd/m²",
                    if l.bound.is_some() { "≤ " } else { "" },
                    figure(l.value)
                )
            });
            let xy = reading
                .xy
                .map(|xy| format!(", x {:.4}, y {:.4}", xy.x, xy.y))
                .unwrap_or_default();
            format!(
                "{pattern} at {}: {luminance}{xy}{}",
                profile.name_of(*place),
                if *purpose == Purpose::Stale {
                    " (doubted; taken again)"
                } else {
                    ""
                }
            )
        }
        Observation::Switched(step) => {
            format!("{} {}", step.name, if step.on { "on" } else { "off" })
        }
        Observation::Instrument { device, identity } => format!("{device}: {identity}"),
        Observation::Vcom { volts, fma_percent } => {
            format!("VCOM {volts} V: flicker {} %", figure(*fma_percent))
        }
        Observation::WarmUp(warm_up) => format!("warmed up for {warm_up}"),
        Observation::Warning(text) | Observation::Deviation(text) => text.clone(),
        _ => return None,
    })
}

/// Why a command was not carried out.
pub enum Refusal {
    /// Nothing was changed.
    Mistyped(String),
    /// It began, and was stopped.
    Stopped(Stop),
    /// No session could be started.
    Unusable(Problem),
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

    /// Says each check that has a value, or only those that have changed.
    fn show_results(&mut self, all: bool) {
        let checks: Vec<Check> = self
            .session
            .iter()
            .flat_map(|session| session.assessment().record.checks)
            .filter(|check| check.value.is_some())
            .collect();
        for check in checks.iter().filter(|check| {
            all || !self.shown.contains(check)
                && (check.class.is_some() || check.typical.is_some() || check.id.ends_with("-time"))
        }) {
            (self.tap.say)(format!(
                "  {:5} {}: {}",
                check.verdict.name().replace("fail", "FAIL"),
                check.id,
                printable(&check.summary())
            ));
        }
        self.shown = checks;
    }

    /// A unit in another slot is powered while it waits for shared optics, so it comes before an engineer.
    pub(crate) fn give_way(&mut self) {
        if let Some(session) = &mut self.session {
            session.give_way();
        }
    }

    async fn perform(&mut self, step: Job, index: Option<usize>) -> Result<(), Refusal> {
        let place = index.map(|index| (index + 1, self.steps.len()));
        let outcome = self.started()?.perform_job(&step, place).await;
        self.give_way();
        self.last = Some((step, index));
        self.show_results(false);
        if let Some(session) = &self.session {
            (self.tap.after_step)(session);
        }
        outcome.map_err(Refusal::Stopped)
    }

    async fn run_to(&mut self, end: usize) -> Result<(), Refusal> {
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
        Ok(())
    }

    fn go_to(&mut self, index: usize) -> Result<(), Refusal> {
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
        Ok(())
    }

    /// `Ok(false)` after `quit`.
    pub async fn execute(&mut self, line: &str) -> Result<bool, Refusal> {
        let (names, tap) = (self.names(), self.tap.clone());
        let say = &tap.say;
        match parse(line, &self.bench.datasheet(), &names).map_err(Refusal::Mistyped)? {
            Command::Nothing => {}
            Command::Quit => return Ok(false),
            Command::Help => HELP
                .iter()
                .for_each(|(usage, what)| say(format!("  {usage:24}{what}"))),
            Command::List => (0..).zip(names).for_each(|(index, name)| {
                say(format!(
                    "{} {:2} {name}{}",
                    if index == self.next { ">" } else { " " },
                    index + 1,
                    if self.pauses.contains(&index) {
                        "  (pause)"
                    } else {
                        ""
                    }
                ));
            }),
            Command::Next(count) => self.run_to(self.next.saturating_add(count)).await?,
            Command::Until(index) => self.run_to(index).await?,
            Command::Run => self.run_to(usize::MAX).await?,
            Command::Repeat => {
                let (step, index) = self
                    .last
                    .clone()
                    .ok_or(Refusal::Mistyped("nothing has been run yet".to_owned()))?;
                self.perform(step, index).await?;
            }
            Command::Skip => self.go_to(self.next + 1)?,
            Command::Goto(index) => self.go_to(index)?,
            Command::Pause(Some(index)) => {
                _ = self.pauses.remove(&index) || self.pauses.insert(index)
            }
            Command::Pause(None) if self.is_scripted => {}
            Command::Pause(None) => {
                let prompt = Prompt {
                    id: String::new(),
                    text: "Paused.".to_owned(),
                    task: Task::Confirm,
                };
                self.idle(self.context.operator.ask(&prompt))
                    .await
                    .map_err(Refusal::Stopped)?;
            }
            Command::Act(step) => self.perform(step.into(), None).await?,
            Command::Draw(picture) => self.perform(Job::Draw(picture), None).await?,
            Command::Inspect => {
                self.perform(Step::Photograph.into(), None).await?;
                self.perform(Step::Analyse.into(), None).await?;
            }
            Command::Watch(count) => {
                for _ in 0..count.unwrap_or(if self.is_scripted { 5 } else { usize::MAX }) {
                    self.perform(Step::Measure { judged: false }.into(), None)
                        .await?;
                    // At a pace that can be read, on a virtual clock too.
                    let pause =
                        std::time::Duration::from_millis(if count.is_none() && !self.is_scripted {
                            250
                        } else {
                            0
                        });
                    self.idle(tokio::task::spawn_blocking(move || {
                        std::thread::sleep(pause)
                    }))
                    .await
                    .map_err(Refusal::Stopped)?
                    .ok();
                }
            }
            Command::Wire(Some(on)) => tap.is_live.set(on),
            Command::Wire(None) => tap.recent.borrow().iter().cloned().for_each(say),
            Command::Status => {
                say(self.state());
                self.show_results(true);
            }
        }
        Ok(true)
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
