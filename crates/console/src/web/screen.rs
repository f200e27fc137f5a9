//! One slot's side of the web page: its prompts, its progress and its engineer.

use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use nitpick_instruments::{Answer, Entry, Operator, Prompt, Question};
use nitpick_spec::Stop;
use nitpick_spec::document::Problem;
use nitpick_spec::text::printable;
use nitpick_station::internal::PowerState;
use nitpick_station::language::as_json;
use nitpick_station::{Bench, Conclusion, Context, Interrupt, Session};
use tokio::sync::oneshot;

use super::view::{Swept, values};
use super::{Shared, Site, View};
use crate::line::{News, Post, Task, Typed};
use crate::reply::Reply;
use crate::{Refusal, Stepper, Tap};

/// An engineer's session is powered down and filed after this long with no command.
const LONGEST_IDLE: Duration = Duration::from_secs(600);

/// What ends an engineer's pause.
enum Wake {
    Task(Option<Task>),
    /// Another slot waits for the optics.
    InTheWay,
    Idle,
}

/// Shows on the page what passes on one slot's bench.
pub struct Screen {
    shared: Arc<Shared>,
    tap: Rc<Tap>,
}

/// Shows what an engineer's session has found so far, and what it is looking at.
fn show_results(shared: &Shared, session: &Session<'_>) {
    let mut record = session.assessment().record;
    record.checks.retain(|check| check.value.is_some());
    let mut view = shared.view();
    (view.pattern, view.place) = session.looking_at();
    view.values = values(&record);
}

#[async_trait]
impl Operator for Shared {
    async fn ask(&self, prompt: &Prompt) -> Option<Answer> {
        self.enter(&prompt.clone().into()).await?.answer()
    }

    async fn enter(&self, question: &Question) -> Option<Entry> {
        let (sender, answer) = oneshot::channel();
        {
            let mut view = self.view();
            view.prompts += 1;
            (view.prompt, view.answer) = (Some((view.prompts, question.clone())), Some(sender));
        }
        self.line.at_a_persons_pace(answer).await.ok()
    }
}

impl Screen {
    /// Adds the slot of this number to a site, and makes the page the context's operator and listener.
    pub fn join(
        site: &Site,
        slot: usize,
        bench: &Bench,
        context: &mut Context,
        plan: &str,
    ) -> Self {
        let shared = Arc::new(Shared {
            view: View::new(slot, bench, plan).into(),
            line: site.line.clone(),
        });
        let (spoken, heard, read) = (shared.clone(), shared.clone(), shared.clone());
        let (shown, drawn) = (shared.clone(), shared.clone());
        let tap = Tap::with_results(
            move |line| spoken.say(line),
            move |session| show_results(&shown, session),
            move |name, table, length| drawn.view().sweep = Some(Swept::new(name, table, length)),
        );
        let (sheet, transcribe) = (
            bench.datasheet(),
            tap.clone().listener(bench.profile.clone()),
        );
        context.operator = shared.clone();
        context.listener = Rc::new(move |progress| {
            heard.view().hear(&progress, &sheet);
            transcribe(progress);
        });
        bench.hear_rails(move |name, output| read.view().read_rail(name, output));
        site.add(slot, shared.clone());
        Self { shared, tap }
    }

    /// Takes the last unit's readings off the page, and starts the clock for this one.
    pub fn begin_unit(&self) {
        let mut view = self.shared.view();
        view.clear();
        view.began = Some(std::time::Instant::now());
        view.trip = None;
    }

    /// Takes the step and any prompt off the page, as the unit or the engineer has left.
    pub fn rest(&self) {
        self.shared.view().rest();
    }

    /// Shows where a command has left the bench.
    fn show(&self, stepper: &Stepper<'_>, session: &Session<'_>) {
        show_results(&self.shared, session);
        let is_drawn = self.shared.view().picture.is_some();
        let picture = if is_drawn {
            None
        } else {
            session.defect_picture()
        };
        let mut view = self.shared.view();
        (view.prompt, view.step, view.position) = (None, None, stepper.position());
        view.picture = picture.or(view.picture.take());
    }

    /// Waits with the rails watched. An error ends the session, with the reason for its record if there is one.
    async fn next_command(
        &self,
        stepper: &mut Stepper<'_>,
        post: &mut Post,
        ending: &Interrupt,
    ) -> Result<Typed, Option<Stop>> {
        let deadline = tokio::time::Instant::now() + LONGEST_IDLE;
        self.shared.view().idle_until = Some(std::time::Instant::now() + LONGEST_IDLE);
        loop {
            let session = stepper.session().ok_or(None)?;
            let wait = async {
                tokio::select! {
                    biased;
                    task = post.next(ending) => Wake::Task(task),
                    () = session.until_in_the_way() => Wake::InTheWay,
                    () = tokio::time::sleep_until(deadline) => Wake::Idle,
                }
            };
            let woken = stepper.idle(self.shared.line.at_a_persons_pace(wait)).await;
            // A command that is broken off before it has begun ends no more than one that has.
            if matches!(woken, Err(Stop::Aborted(_))) && post.drop_task() {
                return Ok(Typed::default());
            }
            match woken? {
                Wake::Task(Some(Task::Command(line))) => return Ok(line),
                Wake::Task(Some(_)) => {}
                Wake::Task(None) => return Err(ending.reason().map(Stop::Aborted)),
                Wake::InTheWay => stepper.give_way(),
                Wake::Idle => {
                    let minutes = LONGEST_IDLE.as_secs() / 60;
                    let why = format!("no command came for {minutes} minutes");
                    return Err(Some(Stop::Aborted(why)));
                }
            }
        }
    }

    /// A script that tries again must not power a short again.
    fn refusal_after_trip(&self, line: &str) -> Option<String> {
        let mut view = self.shared.view();
        if ["quit", "exit"].contains(&line.trim().to_lowercase().as_str()) {
            view.trip = None;
        }
        let why = view.trip.as_ref()?;
        Some(format!(
            "the session has ended: {why}; find the fault, and give `quit` to start again"
        ))
    }

    /// An engineer's session, from its first command. `start` begins its log, once a command needs the bench.
    pub async fn by_hand<'a>(
        &self,
        post: &mut Post,
        bench: &'a Bench,
        context: &'a Context,
        start: impl Fn() -> Result<Session<'a>, Problem> + 'a,
        mut typed: Typed,
        ending: &Interrupt,
    ) -> Option<Conclusion> {
        if let Some(why) = self.refusal_after_trip(&typed.line) {
            self.shared.say(format!("error: {why}"));
            post.answer_when_ready(typed, as_json(Err::<&Reply, _>(&why)));
            return None;
        }
        let plan = {
            let mut view = self.shared.view();
            view.clear();

            view.plan.clone()
        };
        let mut stepper = Stepper::new(bench, context, self.tap.clone(), &plan, start);
        let stop = loop {
            let line = printable(typed.line.trim());
            if !line.is_empty() {
                self.shared.say(format!("> {line}"));
            }
            let outcome = stepper.answer(&typed.line).await;
            if stepper.session().is_some() {
                self.shared.view().script.clone_from(&stepper.script.lines);
            }
            match &outcome {
                Ok(Reply::Quit) => break None,
                Ok(reply) => {
                    reply
                        .lines()
                        .into_iter()
                        .for_each(|text| self.shared.say(text));
                }
                Err(Refusal::Stopped(stop))
                    if matches!(stop, Stop::Protection(_)) || ending.reason().is_some() =>
                {
                    typed.answer(as_json(Err::<&Reply, _>(&stop.to_string())));
                    break Some(stop.clone());
                }
                Err(refusal) => self.shared.say(format!("error: {}", refusal.why())),
            }
            let result = match &outcome {
                Ok(reply) => as_json(Ok(reply)),
                Err(refusal) => as_json(Err::<&Reply, _>(&refusal.why())),
            };
            // The caller's next command must find the slot ready for it.
            post.answer_when_ready(std::mem::take(&mut typed), result);
            // Looking at the plan or the help does not take the bench from the operator.
            self.show(&stepper, stepper.session()?);
            // The slot goes on trying to power down only once this session has ended.
            if matches!(bench.power_state(), PowerState::Unconfirmed(_)) {
                break None;
            }
            post.tell(News::Paused);
            let next = self.next_command(&mut stepper, post, ending).await;
            self.shared.view().idle_until = None;
            typed = match next {
                Ok(typed) => typed,
                Err(stop) => break stop,
            };
        };
        if let Some(Stop::Protection(why)) = &stop {
            self.shared.view().trip = Some(why.clone());
        }
        let conclusion = stepper.conclude(stop).await;
        let record = conclusion.as_ref().map(|conclusion| &conclusion.assessment);
        post.answer_when_ready(typed, as_json(Ok(&serde_json::json!({"record": record}))));
        let conclusion = conclusion?;
        let record = &conclusion.assessment.record;
        let reason = record.reason.as_ref().map(|reason| format!(": {reason}"));
        self.shared.say(format!(
            "filed as {} (manual){}",
            record.verdict,
            reason.unwrap_or_default()
        ));
        Some(conclusion)
    }
}
