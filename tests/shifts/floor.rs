//! The world of one shift: the fixtures, the modules in them, the clock, and all that was said and done.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeSet, VecDeque};
use std::ops::Range;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use nitpick_console::internal::SlotState;
use nitpick_sim::{Fault, Options, Sim};
use nitpick_spec::Datasheet;
use serde_json::Value;
use tempfile::TempDir;
use tokio::sync::Mutex;
use tokio::time::Instant;

use super::files;
use super::process::{Life, Running};
use super::program::Programs;
use super::robot::Outputs;
use super::rules::Breach;
use super::script::{Script, Setup, Visit};

/// 2026-06-01, at six in the morning.
const SHIFT_BEGINS_S: i64 = 1_780_293_600;

pub struct Fixture {
    pub sim: Sim,
    /// Whoever loads it or works at it by hand holds this.
    pub hands: Mutex<()>,
    /// The serial that is really on the module in it.
    pub seated: RefCell<Option<String>>,
    pub plc_outputs: Outputs,
    pub programs: Arc<std::sync::Mutex<Programs>>,
    /// Its next step panics.
    pub panics: Rc<Cell<bool>>,
}

/// A wrong serial that a person gave, and that nothing could have shown to be wrong.
pub struct Slip {
    /// When a run that it names may begin.
    pub span_s: Range<f64>,
    pub serial: String,
    pub name: &'static str,
}

/// What a front told someone of the module that they had put into a slot.
pub struct Belief {
    pub front: &'static str,
    pub slot: usize,
    pub serial: String,
    pub verdict: String,
    pub at_s: f64,
}

/// A time for which a slot's readings or its module were not as the script began them.
pub struct Spell {
    pub slot: usize,
    pub from_s: f64,
    pub until_s: f64,
}

#[derive(Default)]
pub struct Events {
    pub slips: Vec<Slip>,
    /// Each serial that was scanned too early, and when.
    pub early_scans: Vec<(String, f64)>,
    pub beliefs: Vec<Belief>,
    pub drifts: Vec<Spell>,
    pub open_lids: Vec<Spell>,
    /// When each module that was good at first got a short.
    pub shorts: Vec<(String, f64)>,
    /// When the computer's clock was set.
    pub clock_steps_s: Vec<f64>,
    /// Each record on standard output.
    pub printed: Vec<Value>,
    /// Each record that the API gave.
    pub served: Vec<Value>,
    /// When each note on standard error was written.
    pub notes: Vec<(f64, String)>,
    pub lives: Vec<Life>,
}

pub struct Floor {
    pub setup: Setup,
    pub visits: Vec<Visit>,
    pub queue: RefCell<VecDeque<Visit>>,
    pub fixtures: Vec<Fixture>,
    /// There is one scanner, which one person holds at a time.
    pub scanner: Mutex<()>,
    /// There is one golden sample.
    pub golden: Mutex<()>,
    /// `None` while no process is up.
    pub running: RefCell<Option<Rc<Running>>>,
    pub is_over: Cell<bool>,
    /// How many mishaps have yet to end.
    pub open_mishaps: Cell<usize>,
    /// How far the computer's clock is ahead of the truth.
    pub clock_error_s: Cell<i64>,
    pub events: RefCell<Events>,
    pub diary: RefCell<Vec<String>>,
    pub kinds: RefCell<BTreeSet<String>>,
    pub breaches: RefCell<Vec<Breach>>,
    pub began: Instant,
    folder: TempDir,
}

pub async fn wait_s(seconds: f64) {
    tokio::time::sleep(Duration::from_secs_f64(seconds)).await;
}

impl Floor {
    pub fn new(script: &Script) -> Self {
        // In memory where there is some: every log is synced to disk.
        let folder = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir());
        let (folder, setup) = (folder.unwrap(), &script.setup);
        let profile = folder.path().join("p.toml");
        std::fs::write(&profile, files::profile(setup)).unwrap();
        if setup.is_tightened {
            std::fs::rename(&profile, folder.path().join("base.toml")).unwrap();
            std::fs::write(&profile, files::tightened(setup)).unwrap();
        }
        let sheet = Datasheet::load(profile.to_str().unwrap()).unwrap();
        let mut sims = Vec::new();
        for bay in 0..setup.slots {
            let options = Options {
                meter: Some(setup.meter),
                no_camera: !setup.has_camera,
                ..Options::default()
            };
            let mut bench = nitpick_sim::Setup::default();
            bench.bay = setup.shares_optics.then_some((bay, setup.slots));
            bench.has_box = setup.has_box;
            let sim = Sim::set_up(&sheet.profile, options, &bench);
            sim.unseat();
            sims.push(sim);
        }
        if setup.shares_optics {
            sims[0].carry_to(&sims[1..]);
        }
        std::fs::write(folder.path().join("s.toml"), files::station(setup, &sims)).unwrap();
        let fixture = |sim| Fixture {
            sim,
            hands: Mutex::new(()),
            seated: RefCell::default(),
            plc_outputs: Outputs::default(),
            panics: Rc::default(),
            programs: Arc::default(),
        };
        Self {
            setup: setup.clone(),
            visits: script.visits.clone(),
            queue: RefCell::new(script.visits.clone().into()),
            fixtures: sims.into_iter().map(fixture).collect(),
            scanner: Mutex::new(()),
            golden: Mutex::new(()),
            running: RefCell::default(),
            is_over: Cell::new(false),
            open_mishaps: Cell::new(0),
            clock_error_s: Cell::new(0),
            events: RefCell::default(),
            diary: RefCell::default(),
            kinds: RefCell::default(),
            breaches: RefCell::default(),
            began: Instant::now(),
            folder,
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn fixture(&self, slot: usize) -> &Fixture {
        &self.fixtures[slot - 1]
    }

    /// The true time since the shift began.
    pub fn now_s(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    /// What the computer's clock says.
    pub fn wall_clock(&self) -> Timestamp {
        let set = Timestamp::from_second(SHIFT_BEGINS_S + self.clock_error_s.get()).unwrap();
        set + SignedDuration::from_secs_f64(self.now_s())
    }

    pub fn tell(&self, what: impl AsRef<str>) {
        let folder = self.folder.path().to_string_lossy();
        let what = what.as_ref().replace(&*folder, "");
        let line = format!("{:7.1} s  {what}", self.now_s());
        self.diary.borrow_mut().push(line);
    }

    /// Counts a kind of event as having really happened.
    pub fn count(&self, kind: impl ToString) {
        self.kinds.borrow_mut().insert(kind.to_string());
    }

    pub fn breach(&self, rule: u8, what: &'static str, detail: String) {
        self.breaches
            .borrow_mut()
            .push(Breach { rule, what, detail });
    }

    pub fn running(&self) -> Option<Rc<Running>> {
        self.running.borrow().clone()
    }

    /// `None` while no process is up.
    pub fn state(&self, slot: usize) -> Option<SlotState> {
        self.running()?.line.state().slots().get(&slot).cloned()
    }

    /// It has been offered to the station from `since_s` until now.
    pub fn slip(&self, serial: &str, since_s: f64, name: &'static str) {
        self.events.borrow_mut().slips.push(Slip {
            span_s: since_s..self.now_s() + 2.0,
            serial: serial.to_owned(),
            name,
        });
    }

    pub fn believe(&self, front: &'static str, slot: usize, serial: &str, verdict: &str) {
        self.tell(format!(
            "slot {slot}: the {front} says {verdict} of {serial}"
        ));
        self.events.borrow_mut().beliefs.push(Belief {
            front,
            slot,
            serial: serial.to_owned(),
            verdict: verdict.to_owned(),
            at_s: self.now_s(),
        });
    }

    /// What is wrong with the module of this serial at a time.
    pub fn faults(&self, serial: &str, at_s: f64) -> Vec<Fault> {
        let visit = self.visits.iter().find(|visit| visit.serial == serial);
        let mut faults = visit.map(|visit| visit.faults.clone()).unwrap_or_default();
        let is_its = |(shorted, since_s): &(String, f64)| shorted == serial && *since_s <= at_s;
        if self.events.borrow().shorts.iter().any(is_its) {
            faults.push(Fault::Short);
        }
        faults
    }

    pub fn unseat(&self, slot: usize) {
        let fixture = self.fixture(slot);
        if let Some(serial) = fixture.seated.take() {
            self.tell(format!("slot {slot}: {serial} is taken out"));
            fixture.sim.unseat();
        }
    }

    pub fn seat(&self, slot: usize, serial: &str) {
        self.unseat(slot);
        let (fixture, faults) = (self.fixture(slot), self.faults(serial, self.now_s()));
        self.tell(format!("slot {slot}: {serial} goes in {faults:?}"));
        fixture.sim.seat(serial, &faults);
        fixture.seated.replace(Some(serial.to_owned()));
    }

    pub fn holds(&self, slot: usize, serial: &str) -> bool {
        self.fixture(slot).seated.borrow().as_deref() == Some(serial)
    }
}
