//! Whoever attends a slot: they change its module, name it to the station, and take away a verdict.
//!
//! They act only on what their own front tells them, and on whether the fixture is plainly at work.

use std::rc::Rc;

use nitpick_console::internal::{Outcome, Phase};
use serde_json::{Value, json};
use tokio::sync::MutexGuard;

use super::files::{GOLDEN, PASS_LAMP};
use super::floor::{Floor, wait_s};
use super::mishap;
use super::robot::Robot;
use super::script::{Front, Habit, Visit};

const GLANCE_S: f64 = 0.25;
const LOADING_S: f64 = 1.5;
/// From a scan to the PLC's request.
const CLOSING_S: f64 = 1.5;
const BREAK_S: f64 = 240.0;
/// Someone restarts a station whose slot has been out of service for this long.
const PATIENCE_S: f64 = 30.0;
const ATTEMPTS: usize = 4;

/// One slot's attendant.
struct Attendant<'a> {
    floor: &'a Rc<Floor>,
    slot: usize,
    robot: Option<Robot<'a>>,
}

/// Whether standard output or standard error has said that this slot's module may be on, and not taken that back.
pub fn is_said_to_be_live(floor: &Floor, slot: usize) -> bool {
    let events = floor.events.borrow();
    let born_s = events.lives.last().map_or(0.0, |life| life.born_s);
    let mut is_live = false;
    for (_, note) in events.notes.iter().filter(|(at_s, _)| *at_s >= born_s) {
        let is_its = !note.starts_with("slot ") || note.starts_with(&format!("slot {slot}:"));
        if is_its && note.contains("DANGER") {
            is_live = true;
        } else if is_its && note.contains("confirmed off") {
            is_live = false;
        }
    }
    is_live
}

impl<'a> Attendant<'a> {
    fn new(floor: &'a Rc<Floor>, slot: usize) -> Self {
        Self {
            floor,
            slot,
            robot: Robot::of(floor, slot),
        }
    }

    async fn wait_s(&self, seconds: f64) {
        match &self.robot {
            Some(robot) => robot.wait_s(seconds).await,
            None => wait_s(seconds).await,
        }
    }

    /// Whether this attendant's front says that the slot may be loaded.
    async fn is_clear(&self) -> bool {
        let (floor, slot) = (self.floor, self.slot);
        let (Some(running), Some(state)) = (floor.running(), floor.state(slot)) else {
            return false;
        };
        if let Some(robot) = &self.robot {
            return robot.is_ready();
        }
        if !state.is_free() {
            return false;
        }
        if !floor.setup.has_page {
            return !is_said_to_be_live(floor, slot);
        }
        let (_, shown) = running.api(&format!("state?slot={slot}"), None).await;
        shown["phase"] == "idle" && shown["power"] == "off"
    }

    async fn wait_until_clear(&self) {
        let mut waited_s = 0.0;
        while !self.is_clear().await {
            self.wait_s(GLANCE_S).await;
            let is_idle = self
                .floor
                .state(self.slot)
                .is_some_and(|state| !state.is_in_use());
            waited_s = if is_idle { waited_s + GLANCE_S } else { 0.0 };
            if waited_s > PATIENCE_S && mishap::restart_when_quiet(self.floor) {
                waited_s = 0.0;
            }
        }
    }

    /// Waits until the slot may be loaded, and nobody else is at it.
    async fn take_hold(&self) -> MutexGuard<'_, ()> {
        loop {
            self.wait_until_clear().await;
            if let Ok(hands) = self.floor.fixture(self.slot).hands.try_lock() {
                return hands;
            }
            self.wait_s(GLANCE_S).await;
        }
    }

    async fn load(&self, serial: &str) {
        let (floor, slot) = (self.floor, self.slot);
        let _hands = self.take_hold().await;
        if floor.holds(slot, serial) {
            return;
        }
        floor.unseat(slot);
        self.wait_s(LOADING_S).await;
        // A person sees a fixture start up. A robot goes on.
        if self.robot.is_none() {
            self.wait_until_clear().await;
        }
        floor.seat(slot, serial);
    }

    fn scan(&self, text: &str) {
        if let Some(running) = self.floor.running() {
            self.floor
                .tell(format!("slot {}: {text} is scanned", self.slot));
            running.line.scan(text);
        }
    }

    fn scan_slot_label(&self) {
        if self.floor.setup.slots > 1 {
            self.scan(&format!("SLOT{}", self.slot));
        }
    }

    async fn post(&self, serial: &str) {
        if let Some(running) = self.floor.running() {
            let unit = json!({"serial": serial, "slot": self.slot});
            let (status, _) = running.api("runs", Some(unit)).await;
            self.floor
                .tell(format!("slot {}: {serial} is posted: {status}", self.slot));
        }
    }

    /// Whether the process that is up has dropped a scan of this serial.
    fn was_dropped(&self, serial: &str) -> bool {
        let born_s = self.floor.running().map(|running| running.born_s);
        let is_its = |(early, at_s): &(String, f64)| {
            early == serial && born_s.is_some_and(|born_s| born_s <= *at_s)
        };
        self.floor.events.borrow().early_scans.iter().any(is_its)
    }

    async fn scan_module(&self, serial: &str, habits: &[Habit]) {
        let floor = self.floor;
        let _scanner = floor.scanner.lock().await;
        if habits.contains(&Habit::ForgetsSlotLabel) && floor.setup.slots > 1 {
            floor.count("a slot's label forgotten");
            // A PLC's request names the slot, so there the label is no person's duty.
            if self.robot.is_none() {
                floor.slip(serial, floor.now_s(), "the slot's label was forgotten");
            }
        } else if habits.contains(&Habit::ScansAgainAfterDrop) && self.was_dropped(serial) {
            floor.count("a dropped scan made again");
        } else {
            self.scan_slot_label();
            self.wait_s(0.3).await;
        }
        if habits.contains(&Habit::Misreads) {
            floor.count("a misread scan");
            self.scan(&serial.to_lowercase());
            self.wait_s(0.7).await;
        }
        self.scan(serial);
    }

    /// Names the module in the fixture to the station.
    async fn present(&self, serial: &str, habits: &[Habit]) {
        let (floor, slot) = (self.floor, self.slot);
        match floor.setup.front {
            Front::List => {
                if let Some(running) = floor.running() {
                    let named = if floor.setup.slots > 1 {
                        format!("{slot}:")
                    } else {
                        String::new()
                    };
                    running.line.list(&format!("{named}{serial}"));
                }
            }
            Front::Page => {
                if habits.contains(&Habit::Misreads) {
                    floor.count("a misread scan");
                    self.post(&serial.to_lowercase()).await;
                }
                self.post(serial).await;
            }
            Front::Scanner
            | Front::Plc {
                has_scanner: true, ..
            } => self.scan_module(serial, habits).await,
            Front::Plc { .. } => {}
        }
        for habit in habits {
            if let &Habit::ScansTwice(after_s) = habit {
                let (floor, serial) = (floor.clone(), serial.to_owned());
                tokio::task::spawn_local(async move {
                    wait_s(after_s).await;
                    // The label is in the scanner's sight only while the module is in the fixture.
                    if floor.holds(slot, &serial)
                        && let Ok(_scanner) = floor.scanner.try_lock()
                    {
                        floor.count("a doubled scan");
                        Attendant::new(&floor, slot).scan(&serial);
                    }
                });
            }
        }
    }

    /// Names the next module, although the slot is still testing this one.
    async fn present_early(&self, next: &str) {
        let _scanner = self.floor.scanner.lock().await;
        // A unit that still waits for its fixture would be replaced, as the manual says.
        let is_waiting = |phase| self.floor.setup.has_fixture && phase != Phase::Testing;
        if self
            .floor
            .state(self.slot)
            .is_some_and(|state| state.is_in_use() && !is_waiting(state.phase))
        {
            self.floor.count("an early scan");
            if self.floor.setup.front == Front::Page {
                self.post(next).await;
            } else {
                self.scan_slot_label();
                self.scan(next);
                let early = (next.to_owned(), self.floor.now_s());
                self.floor.events.borrow_mut().early_scans.push(early);
            }
        }
    }

    /// Changes the module where the station asks for that.
    async fn obey_fixture(&self, serial: &str) {
        let (floor, slot) = (self.floor, self.slot);
        let need = floor
            .state(slot)
            .filter(|state| state.phase == Phase::Waiting)
            .and_then(|state| state.waits_for);
        if need.is_some_and(|need| need.starts_with("Take")) {
            floor.count("a module that had to be taken out");
            floor.unseat(slot);
            wait_s(LOADING_S).await;
            floor.seat(slot, serial);
        }
    }

    /// Whether the module that is in has been tested there.
    fn holds_tested_module(&self) -> bool {
        let unit = self
            .floor
            .state(self.slot)
            .filter(|state| state.is_free())
            .and_then(|state| state.unit);
        unit.is_some_and(|unit| {
            matches!(unit.outcome, Some(Outcome::Filed { .. }))
                && self.floor.holds(self.slot, &unit.serial)
        })
    }

    /// The verdict that the page or standard output gives the module, once no slot is busy with its serial.
    async fn verdict(&self, serial: &str, printed_before: usize) -> Option<String> {
        let (floor, slot) = (self.floor, self.slot);
        let is_busy = || {
            let mut states = (1..=floor.setup.slots).filter_map(|slot| floor.state(slot));
            states.any(|state| state.under_test() == Some(serial))
        };
        wait_s(GLANCE_S).await;
        while is_busy() {
            self.obey_fixture(serial).await;
            wait_s(GLANCE_S).await;
        }
        let (front, record) = if floor.setup.front == Front::Page {
            let running = floor.running()?;
            let (_, shown) = running.api(&format!("state?slot={slot}"), None).await;
            let id = shown["id"].as_str().filter(|_| shown["serial"] == serial)?;
            let (_, record) = running.api(&format!("runs/{id}"), None).await;
            floor
                .events
                .borrow_mut()
                .served
                .extend([record, shown["record"].clone()]);
            ("page", shown["record"].clone())
        } else {
            let events = floor.events.borrow();
            let is_its = |record: &&Value| {
                record["serial"] == serial && (serial != GOLDEN || record["slot"] == slot)
            };
            (
                "terminal",
                events.printed[printed_before..]
                    .iter()
                    .find(is_its)?
                    .clone(),
            )
        };
        let verdict = record["verdict"].as_str()?;
        let is_lit = floor.fixture(slot).sim.is_relay_on(PASS_LAMP);
        let is_true = is_lit == (verdict == "pass" && serial != GOLDEN);
        if floor.setup.has_fixture
            && !is_true
            && (is_lit || !mishap::has_any_struck(floor))
            && verdict != "error"
        {
            floor.breach(
                10,
                "the pass lamp disagrees with the verdict",
                serial.to_owned(),
            );
        }
        floor.believe(front, record["slot"].as_u64()? as usize, serial, verdict);
        Some(verdict.to_owned())
    }

    /// One try at one module. `next` is the visit that follows it, where that is named too early.
    async fn test(&self, visit: &Visit, next: Option<&Visit>) -> Option<String> {
        let (floor, serial) = (self.floor, visit.serial.as_str());
        if !(visit.habits.contains(&Habit::ForgetsToChange) && self.holds_tested_module()) {
            self.load(serial).await;
        }
        for (after_s, mishap) in &visit.mishaps {
            mishap::schedule(floor, self.slot, *after_s, mishap.clone());
        }
        let printed_before = floor.events.borrow().printed.len();
        self.present(serial, &visit.habits).await;
        if let Some(robot) = &self.robot {
            robot.wait_s(CLOSING_S).await;
            let mut others = (1..=floor.setup.slots).filter_map(|slot| floor.state(slot));
            let copied = others.find_map(|state| Some(state.under_test()?.to_owned()));
            if let Some(copied) = copied.filter(|_| visit.habits.contains(&Habit::CopiesSerial)) {
                floor.count("one serial written to two slots");
                // A busy slot takes it only later, when it looks like any retest.
                let since_s = floor.now_s();
                robot.request(&copied).await;
                floor.slip(&copied, since_s, "the PLC wrote another module's serial");
                self.wait_until_clear().await;
            }
            return robot.request(serial).await;
        }
        if let Some(next) = next {
            wait_s(2.0).await;
            self.present_early(&next.serial).await;
        }
        self.verdict(serial, printed_before).await
    }

    async fn check_with_golden(&self) {
        let _sample = loop {
            match self.floor.golden.try_lock() {
                Ok(sample) => break sample,
                Err(_) => self.wait_s(GLANCE_S).await,
            }
        };
        self.floor.count("a golden check");
        self.test(&plain(GOLDEN), None).await;
        let _hands = self.take_hold().await;
        self.floor.unseat(self.slot);
    }

    /// Tests a module until it has a verdict, and the golden sample first where the station asks for that.
    async fn see_through(&self, visit: &Visit, next: Option<&Visit>) -> Option<String> {
        let (floor, slot) = (self.floor, self.slot);
        let calm = plain(&visit.serial);
        for attempt in 0..ATTEMPTS {
            self.wait_until_clear().await;
            let is_blocked = || {
                floor
                    .state(slot)
                    .is_some_and(|state| state.blocked.is_some())
            };
            if is_blocked() {
                self.check_with_golden().await;
            }
            let verdict = match attempt {
                0 => self.test(visit, next).await,
                _ => self.test(&calm, None).await,
            };
            if matches!(verdict.as_deref(), Some("pass" | "fail")) {
                return verdict;
            }
            mishap::mend(floor, slot);
        }
        None
    }
}

fn plain(serial: &str) -> Visit {
    Visit {
        serial: serial.to_owned(),
        faults: Vec::new(),
        habits: Vec::new(),
        mishaps: Vec::new(),
    }
}

/// Takes modules from the queue through one slot, until none is left.
pub async fn work_through(floor: &Rc<Floor>, slot: usize) {
    let attendant = Attendant::new(floor, slot);
    attendant.wait_s(slot as f64).await;
    let mut held = None;
    loop {
        let is_dropped = held.is_some();
        let Some(mut visit) = held.take().or_else(|| floor.queue.borrow_mut().pop_front()) else {
            return;
        };
        if !is_dropped {
            visit
                .habits
                .retain(|&habit| habit != Habit::ScansAgainAfterDrop);
        }
        let is_early = |next: &mut Visit| {
            next.habits.contains(&Habit::ScansEarly)
                || next.habits.contains(&Habit::ScansAgainAfterDrop)
        };
        if floor.queue.borrow_mut().front_mut().is_some_and(is_early) {
            held = floor.queue.borrow_mut().pop_front();
        }
        if visit.habits.contains(&Habit::Rests) {
            floor.count("a break");
            attendant.wait_s(BREAK_S).await;
        }
        let verdict = attendant.see_through(&visit, held.as_ref()).await;
        if verdict.is_none() && !mishap::has_any_struck(floor) {
            floor.breach(
                3,
                "a unit gets no verdict, with no mishap",
                visit.serial.clone(),
            );
        }
        if visit.habits.contains(&Habit::Retests) {
            floor.count("a retest");
            attendant.see_through(&plain(&visit.serial), None).await;
        }
    }
}

/// With all put right, a good module must pass in this slot.
pub async fn prove(floor: &Rc<Floor>, slot: usize) {
    if !mishap::has_any_struck(floor) {
        return;
    }
    let attendant = Attendant::new(floor, slot);
    let verdict = attendant
        .see_through(&plain(&format!("P{slot}")), None)
        .await;
    if verdict.as_deref() != Some("pass") {
        let unit = floor.state(slot).and_then(|state| state.unit?.outcome);
        let why = match unit {
            Some(Outcome::Refused(why)) => why,
            _ => format!("{verdict:?}"),
        };
        floor.breach(
            7,
            "a slot that could work does not",
            format!("slot {slot}: {why}"),
        );
    }
}
