//! The station's process: the binary's own line on the simulated ports, started again whenever it ends.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use axum::Router;
use axum::body::Body;
use axum::http::Request;
use clap::Parser;
use futures_util::future::join_all;
use nitpick_console::internal::{Line, Setup};
use nitpick_console::web::Site;
use nitpick_instruments::Wiring;
use nitpick_station::log::{self, Progress};
use nitpick_station::{Context, Interrupt};
use serde_json::Value;
use tokio::sync::Notify;
use tower::ServiceExt;

use super::files::LOT;
use super::floor::{Floor, wait_s};
use super::program::Scripted;
use super::script::Front;
use crate::commands::Command;
use crate::line::{Crew, LineArgs, Plc};
use crate::slot::{Halts, Slot};
use crate::spool::{self, Stream};
use crate::{Cli, console};

/// A service manager starts it again after this long.
const RESTART_S: f64 = 2.0;

/// The fronts of a process that is up.
pub struct Running {
    pub line: Line,
    pub plc: Plc,
    page: Option<Router>,
    /// Each slot's interrupt and ending.
    signals: Vec<[Interrupt; 2]>,
    /// Since when it has been up, as [`Floor::now_s`].
    pub born_s: f64,
    killed: Notify,
    loses_guardian: std::cell::Cell<bool>,
}

/// One process, from its start to its end.
pub struct Life {
    pub born_s: f64,
    /// What each slot's `started_s` counts from.
    pub slots_began_s: Vec<f64>,
    pub was_killed: bool,
    /// The logs that it began.
    pub logs: Vec<PathBuf>,
}

impl Running {
    pub fn terminate(&self) {
        for signal in self.signals.iter().flatten() {
            signal.raise_once("SIGTERM");
        }
    }

    pub fn kill(&self, with_guardian: bool) {
        self.loses_guardian.set(with_guardian);
        self.killed.notify_one();
    }

    /// Calls the page's API, and gives the status and the body. With a `body` it is a POST.
    pub async fn api(&self, path: &str, body: Option<Value>) -> (u16, Value) {
        let request = Request::builder()
            .method(if body.is_some() { "POST" } else { "GET" })
            .uri(format!("/api/{path}"))
            .header("host", "localhost")
            .header("content-type", "application/json")
            .body(Body::from(
                body.map(|body| body.to_string()).unwrap_or_default(),
            ));
        let page = self
            .page
            .clone()
            .expect("only a station with a page is called");
        let reply = page.oneshot(request.unwrap()).await.unwrap();
        let status = reply.status().as_u16();
        let bytes = axum::body::to_bytes(reply.into_body(), usize::MAX).await;
        (
            status,
            serde_json::from_slice(&bytes.unwrap()).unwrap_or_default(),
        )
    }
}

/// The command line, as the service's unit file would have it.
fn command(floor: &Floor) -> (LineArgs, Halts) {
    let setup = &floor.setup;
    let command = if setup.has_page { "serve" } else { "line" };
    let mut words = Vec::from(["nitpick", command, "--lot", LOT].map(str::to_owned));
    for (flag, name) in [("profile", "p.toml"), ("station", "s.toml"), ("out", "out")] {
        words.push(format!("--{flag}={}", floor.path(name).display()));
    }
    words.extend(setup.flags.iter().map(|&flag| flag.to_owned()));
    if matches!(setup.front, Front::Plc { .. }) {
        // Never bound: the robot calls the registers directly.
        words.push("--plc=127.0.0.1:0".to_owned());
    }
    match Cli::parse_from(words).command {
        Command::Line(args) => args.into_line(),
        Command::Serve(args) => args.into_line(),
        _ => unreachable!(),
    }
}

fn wiring(floor: &Floor, slot: usize) -> Arc<dyn Wiring> {
    let fixture = floor.fixture(slot);
    Arc::new(Scripted(fixture.sim.clone(), fixture.programs.clone()))
}

/// Until the line is over.
async fn live(floor: &Rc<Floor>) {
    let (args, halts) = command(floor);
    let born_s = floor.now_s();
    floor.events.borrow_mut().lives.push(Life {
        born_s,
        slots_began_s: Vec::new(),
        was_killed: false,
        logs: Vec::new(),
    });
    let mut setup = Setup::default();
    (setup.has_plc, setup.has_page) = (args.plc.is_some(), floor.setup.has_page);
    setup.has_simulated_people = true;
    let line = Line::new(setup, |why| _ = console::note(why));
    let posts = Vec::from_iter((1..=floor.setup.slots).map(|number| line.add_slot(number)));
    let out = floor.path("out");
    let site = setup
        .has_page
        .then(|| Site::of_line(line.clone(), &out, None, Default::default()));

    let mut slots = Vec::new();
    let all = args
        .bench
        .wire_through(Some("line"), None, &|slot| wiring(floor, slot));
    for wired in all.unwrap() {
        let clock = floor.clone();
        wired.bench.set_wall_clock(move || clock.wall_clock());
        let context = Context::new(out.clone(), floor.path("state"));
        let slot = Slot::resume(&args.bench, wired, context, Interrupt::default(), &slots).await;
        slots.push(slot.unwrap());
        let mut events = floor.events.borrow_mut();
        events
            .lives
            .last_mut()
            .unwrap()
            .slots_began_s
            .push(floor.now_s());
    }
    slots.iter().for_each(Slot::index_recovered);
    let crew = Crew {
        args: &args,
        halts,
        site: site.as_ref(),
        json: true,
    };
    let screens = crew.equip(&mut slots, false).unwrap();
    for slot in &mut slots {
        let (panics, hear) = (
            floor.fixture(slot.number).panics.clone(),
            slot.context.listener.clone(),
        );
        slot.context.listener = Rc::new(move |progress| {
            if matches!(progress, Progress::Step { .. }) && panics.take() {
                // Unlike panic!, this prints nothing.
                std::panic::resume_unwind(Box::new("a mishap"));
            }
            hear(progress);
        });
    }
    let workers = crew.workers(&slots, posts, screens);
    let signals = slots
        .iter()
        .map(|slot| [slot.ending.clone(), slot.context.interrupt.clone()]);
    floor.running.replace(Some(Rc::new(Running {
        plc: Plc::new(&line),
        line,
        page: site.as_ref().map(Site::router),
        signals: signals.collect(),
        born_s,
        killed: Notify::new(),
        loses_guardian: false.into(),
    })));
    floor.tell("the station is up");
    if floor.is_over.get() {
        end_shift(floor);
    }
    join_all(workers.into_iter().map(|worker| worker.work())).await;
    floor.running.take();
    join_all(slots.iter().map(Slot::close)).await;
}

/// What each slot's guardian does when its process has gone.
async fn guard(floor: &Floor) {
    let (args, _) = command(floor);
    let mut guardians = Vec::new();
    for slot in 1..=floor.setup.slots {
        let wired = args
            .bench
            .wire_through(None, Some(&[slot]), &|slot| wiring(floor, slot));
        let wired = wired.unwrap().remove(0);
        guardians.push(async move {
            crate::slot::make_safe_after_death(&wired.bench, &wired.wiring, floor.path("state"))
                .await
        });
    }
    join_all(guardians).await;
}

/// Gives whether the guardian died too.
async fn killed(floor: &Floor) -> bool {
    loop {
        if let Some(running) = floor.running() {
            running.killed.notified().await;
            return running.loses_guardian.get();
        }
        wait_s(0.1).await;
    }
}

fn hear(floor: &Floor, stream: Stream, text: &str) {
    let text = text.trim_start_matches("\r\x1b[K").trim_end();
    if stream == Stream::Results {
        let record: Value = serde_json::from_str(text).unwrap();
        let [slot, serial, verdict, reason] =
            ["slot", "serial", "verdict", "reason"].map(|key| &record[key]);
        floor.tell(format!(
            "printed: slot {slot}, {serial}, {verdict}, {reason}"
        ));
        floor.events.borrow_mut().printed.push(record);
    } else if !text.is_empty() {
        floor.tell(format!("noted: {text}"));
        floor
            .events
            .borrow_mut()
            .notes
            .push((floor.now_s(), text.to_owned()));
    }
}

pub async fn keep_running(floor: &Rc<Floor>) {
    let listener = floor.clone();
    let _capture = spool::capture(move |stream, text| hear(&listener, stream, text));
    let mut known = BTreeSet::new();
    loop {
        let death = tokio::select! {
            biased;
            with_guardian = killed(floor) => Some(with_guardian),
            () = Box::pin(live(floor)) => None,
        };
        floor.running.take();
        floor.tell("the station is down");
        {
            let mut events = floor.events.borrow_mut();
            let life = events.lives.last_mut().unwrap();
            life.was_killed = death.is_some();
            life.logs = log::find(&floor.path("out")).unwrap_or_default();
            life.logs.retain(|log| known.insert(log.clone()));
        }
        if death == Some(false) {
            Box::pin(guard(floor)).await;
        }
        if floor.is_over.get() {
            return;
        }
        wait_s(RESTART_S).await;
    }
}

pub fn end_shift(floor: &Floor) {
    floor.is_over.set(true);
    if let Some(running) = floor.running() {
        running.terminate();
    }
}
