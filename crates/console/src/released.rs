//! What is kept only for programs that were written against an earlier release.

#![allow(clippy::disallowed_methods)]

use std::net::TcpListener;
use std::path::Path;
use std::pin::Pin;
use std::sync::Arc;

use nitpick_records::Language;
use nitpick_spec::document::Problem;
use nitpick_spec::{Assessment, Profile, Stop};
use nitpick_station::internal::PowerState;
use nitpick_station::log::Log;
use nitpick_station::{Bench, Context, Filed, Interrupt, Session};

use crate::Stepper;
use crate::command::next_words;
use crate::line::{Line, News, Outcome, Post, Setup, Task};
use crate::web::{Screen, Site, Unit};

/// The words that may follow `before`.
pub fn completions(before: &str, profile: &Profile) -> Vec<String> {
    next_words(before, &profile.clone().into())
}

/// What the page needs of the process that serves it.
pub trait Host {
    /// The instruments.
    fn bench(&self) -> &Bench;
    /// What lies around each run.
    fn context(&self) -> &Context;
    /// A unit's session or, without one, an engineer's.
    fn start(&self, unit: Option<&Unit>) -> Result<Session<'_>, Problem>;
    /// Takes a unit through its plan.
    fn test<'a>(&'a self, session: Session<'a>) -> Pin<Box<dyn Future<Output = Filed> + 'a>> {
        Box::pin(session.run())
    }
    /// Indexes a run that has ended.
    fn file(&self, filed: &Filed);
    /// Why production units are refused at present.
    fn blocked(&self) -> Option<String>;
}

/// Carries out on the bench what the page asks for.
pub struct Desk {
    post: Post,
    screen: Screen,
}

impl Site {
    /// `out` is the folder of logs. The page offers `language` beside those that are built in.
    pub fn new(out: &Path, token: Option<String>, language: Language) -> Self {
        let setup = Setup {
            has_page: true,
            ..Setup::default()
        };
        Self::of_line(Line::new(setup, drop), out, token, language)
    }
}

/// A host gives only the record, so the rest of the result comes from its log.
fn outcome(filed: Filed) -> Outcome {
    let path = filed.record.log.as_ref();
    let mut assessment = match path.and_then(|path| Log::read(path.as_ref(), false).ok()) {
        Some(log) => log.assessment(),
        None => Assessment::new(filed.record.clone(), &[]),
    };
    assessment.record = filed.record;
    Outcome::Filed {
        id: filed.header.id,
        assessment: Arc::new(assessment),
    }
}

/// Ends only where the module may still be on, when it is time to try its power-down again.
async fn pause_while_live(bench: &Bench) {
    if bench.power_state() == PowerState::Off {
        std::future::pending::<()>().await;
    }
    tokio::time::sleep(std::time::Duration::from_secs(2)).await;
}

impl Desk {
    /// Starts serving a station of one slot, and makes the page the context's operator and listener.
    pub fn open(
        listener: TcpListener,
        token: Option<String>,
        bench: &Bench,
        context: &mut Context,
        plan: &str,
    ) -> std::io::Result<Self> {
        let site = Site::new(&context.out, token, Language::default());
        let desk = Self::join(&site, 1, bench, context, plan);
        site.serve(listener)?;
        Ok(desk)
    }

    /// Adds the slot of this number to a site, and makes the page the context's operator and listener.
    pub fn join(
        site: &Site,
        slot: usize,
        bench: &Bench,
        context: &mut Context,
        plan: &str,
    ) -> Self {
        let post = site.line.add_slot(slot);
        let screen = Screen::join(site, slot, bench, context, plan);
        post.open(bench, &context.interrupt);
        Self { post, screen }
    }

    /// Carries out orders until `ending` is raised.
    pub async fn attend(self, host: &impl Host, ending: &Interrupt) {
        let Self { mut post, screen } = self;
        let site_line = post.line().clone();
        post.tell(News::Blocked(host.blocked()));
        loop {
            let task = tokio::select! {
                biased;
                task = post.next(ending) => task,
                () = site_line.at_a_persons_pace(pause_while_live(host.bench())) => {
                    let _ = Session::unfiled(host.bench(), host.context()).make_safe().await;
                    continue;
                }
            };
            let Some(task) = task else { return };
            let ended = match task {
                Task::Command(command) => {
                    let (bench, context) = (host.bench(), host.context());
                    let start = || host.start(None);
                    let session = screen.by_hand(&mut post, bench, context, start, command, ending);
                    Ok(session.await.map(|conclusion| conclusion.filed))
                }
                Task::TakeAsOff => {
                    host.bench().note_power(PowerState::Off);
                    continue;
                }
                Task::Test(unit) => match host.start(Some(&unit)) {
                    Ok(session) => {
                        screen.begin_unit();
                        post.tell(News::Started(session.id().to_owned()));
                        Ok(Some(host.test(session).await))
                    }
                    Err(problem) => Err(format!("{}; {}", problem.cause, problem.cure)),
                },
            };
            let outcome = match ended {
                Ok(filed) => filed.inspect(|filed| host.file(filed)).map(outcome),
                Err(why) => Some(Outcome::Refused(why)),
            };
            screen.rest();
            post.tell(News::Blocked(host.blocked()));
            post.tell(News::Ended {
                outcome,
                halt: None,
            });
        }
    }
}

impl Stepper<'_> {
    /// As [`Self::conclude`].
    pub async fn finish(self, stop: Option<Stop>) -> Option<Filed> {
        Some(self.conclude(stop).await?.filed)
    }
}

/// The use of each command of the first release, and what it does. `help` lists them all.
pub const HELP: [(&str, &str); 20] = [
    ("list", "the plan, and where you are in it"),
    ("next [N]", "run the next step, or the next N"),
    ("repeat", "run the last step or action again"),
    (
        "skip",
        "pass over the next step; the record then cannot pass",
    ),
    (
        "goto STEP",
        "make a step the next, by its number or part of its name",
    ),
    ("until STEP", "run up to a step, and stop before it"),
    ("run", "run to the end, or to a pause"),
    (
        "pause [STEP]",
        "set or clear a pause before a step; alone, wait for Enter",
    ),
    ("power on|off", "the datasheet's power sequence"),
    (
        "pattern NAME",
        "show white, gray128, red128, #ff8000 or one of the profile's",
    ),
    (
        "move POINT|X Y",
        "move the probe to a point, to center, or to mm from the top left",
    ),
    ("measure", "read the light meter where it is"),
    (
        "set RAIL VOLTS",
        "set a rail within its limits; the record then cannot pass",
    ),
    (
        "capture WHAT",
        "a camera `frame`, both edges as a `waveform`, or the `defects`",
    ),
    ("watch [N]", "live readings until Ctrl-C, or N of them"),
    (
        "raw COMMAND",
        "send a line to the light meter; the record then cannot pass",
    ),
    (
        "wire [on|off]",
        "the latest traffic, or all of it as it passes",
    ),
    ("wait SECONDS", "do nothing for a while"),
    ("status", "power, pattern, probe, and every result so far"),
    ("quit", "power down and file the record"),
];
