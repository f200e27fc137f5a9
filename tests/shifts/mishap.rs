//! What goes wrong in a shift, and how it is put right.

use std::rc::Rc;

use nitpick_records::Store;
use nitpick_sim::{Fault, Glitch};
use nitpick_station::internal::PowerState;
use serde_json::json;

use super::floor::{Floor, Spell, wait_s};
use super::script::Mishap;

const MISHAP: &str = "mishap: ";
const DRIFT_GAIN: f64 = 1.5;
/// A cable that has come loose is found after this long.
const MENDING_S: f64 = 60.0;
/// An engineer who has walked away is back after this long.
const ABSENCE_S: f64 = 20.0;
/// No unit needs the optics for this long.
const LONGEST_TURN_S: f64 = 70.0;
/// Time enough for any power-down.
const POWER_DOWN_S: f64 = 20.0;
const LID_OPEN_S: f64 = POWER_DOWN_S + 2.0;

pub fn has_any_struck(floor: &Floor) -> bool {
    floor.open_mishaps.get() > 0
        || floor
            .kinds
            .borrow()
            .iter()
            .any(|kind| kind.starts_with(MISHAP))
}

pub fn schedule(floor: &Rc<Floor>, slot: usize, after_s: f64, mishap: Mishap) {
    let floor = floor.clone();
    floor.open_mishaps.set(floor.open_mishaps.get() + 1);
    tokio::task::spawn_local(async move {
        wait_s(after_s).await;
        floor.tell(format!("slot {slot}: {mishap:?}"));
        strike(&floor, slot, mishap).await;
        floor.open_mishaps.set(floor.open_mishaps.get() - 1);
    });
}

async fn strike(floor: &Floor, slot: usize, mishap: Mishap) {
    let count = |kind: &str| floor.count(format!("{MISHAP}{kind}"));
    let (fixture, running) = (floor.fixture(slot), floor.running());
    match mishap {
        Mishap::Glitch(glitch, skip) => {
            count("a glitch on a link");
            fixture.sim.inject(glitch, None, skip);
            if matches!(glitch, Glitch::Mute | Glitch::Dead) {
                come_back_after(floor, slot, MENDING_S).await;
            }
        }
        Mishap::SwitchGoes(index, seconds) => {
            count("a supply goes and comes back");
            let switches = fixture.sim.switches();
            fixture
                .sim
                .inject(Glitch::Dead, Some(&switches[index % switches.len()]), 0);
            come_back_after(floor, slot, seconds).await;
        }
        Mishap::Short => {
            if let Some(serial) = fixture
                .seated
                .borrow()
                .clone()
                .filter(|serial| serial.starts_with('M'))
            {
                count("a short");
                fixture.sim.damage(Fault::Short);
                floor
                    .events
                    .borrow_mut()
                    .shorts
                    .push((serial, floor.now_s()));
            }
        }
        Mishap::Panic => {
            count("a panic");
            fixture.panics.set(true);
        }
        Mishap::MeterDrifts => {
            count("a meter drifts");
            for slot in slots_of_meter(floor, slot) {
                floor.fixture(slot).sim.drift(DRIFT_GAIN);
                let (from_s, until_s) = (floor.now_s(), f64::INFINITY);
                floor.events.borrow_mut().drifts.push(Spell {
                    slot,
                    from_s,
                    until_s,
                });
            }
        }
        Mishap::Abort => {
            if let Some(running) = running {
                count("an abort");
                let power_ups = fixture.sim.power_ups().len();
                running
                    .api(&format!("abort?slot={slot}"), Some(json!({})))
                    .await;
                expect_off(floor, slot, power_ups, "an abort leaves the module powered").await;
            }
        }
        Mishap::Engineer {
            commands,
            walks_away,
        } => {
            count(if walks_away {
                "an engineer walks away"
            } else {
                "an engineer"
            });
            engineer(floor, slot % floor.setup.slots + 1, &commands, walks_away).await;
        }
        Mishap::Terminate => {
            if let Some(running) = running {
                count("SIGTERM");
                running.terminate();
            }
        }
        Mishap::Kill { with_guardian } => {
            if let Some(running) = running {
                count(if with_guardian {
                    "a kill of the guardian too"
                } else {
                    "a kill"
                });
                running.kill(with_guardian);
            }
        }
        Mishap::ClockSteps(seconds) => {
            count("the clock steps");
            floor.clock_error_s.set(floor.clock_error_s.get() + seconds);
            floor.events.borrow_mut().clock_steps_s.push(floor.now_s());
        }
        Mishap::Program(conduct) => {
            count(&format!("an own step {conduct:?}").to_lowercase());
            fixture.programs.lock().unwrap().next = Some(conduct);
        }
        Mishap::LidOpens => {
            count("the lid opens");
            let (from_s, until_s) = (floor.now_s(), floor.now_s() + LID_OPEN_S);
            floor.events.borrow_mut().open_lids.push(Spell {
                slot,
                from_s,
                until_s,
            });
            fixture.sim.set_lid(true);
            wait_s(LID_OPEN_S - POWER_DOWN_S).await;
            expect_off(
                floor,
                slot,
                fixture.sim.power_ups().len(),
                "a module stays powered with the lid open",
            )
            .await;
            wait_s((until_s - floor.now_s()).max(0.0)).await;
            let is_held =
                |spell: &Spell| spell.slot == slot && spell.until_s > floor.now_s() + 0.01;
            fixture
                .sim
                .set_lid(floor.events.borrow().open_lids.iter().any(is_held));
        }
        Mishap::IndexLost => {
            count("the index is lost");
            Store::remove(&floor.path("out"));
        }
    }
}

fn slots_of_meter(floor: &Floor, slot: usize) -> std::ops::RangeInclusive<usize> {
    if floor.setup.shares_optics {
        1..=floor.setup.slots
    } else {
        slot..=slot
    }
}

async fn come_back_after(floor: &Floor, slot: usize, seconds: f64) {
    wait_s(seconds).await;
    let sim = &floor.fixture(slot).sim;
    floor.tell(format!("slot {slot}: {:?} is back", sim.struck()));
    sim.repair();
    if floor.state(slot).is_some_and(|state| !state.is_in_use()) {
        let what = "a module stays powered after its supply has come back";
        expect_off(floor, slot, sim.power_ups().len(), what).await;
    }
}

/// The module must soon be off, unless it has been powered anew or something else goes wrong meanwhile.
async fn expect_off(floor: &Floor, slot: usize, power_ups: usize, what: &'static str) {
    let (sim, born_s) = (
        &floor.fixture(slot).sim,
        floor.running().map(|running| running.born_s),
    );
    for _ in 0..POWER_DOWN_S as usize {
        let is_same_process = floor.running().map(|running| running.born_s) == born_s;
        if !sim.state().powered
            || sim.power_ups().len() > power_ups
            || !sim.is_in_order()
            || !is_same_process
        {
            return;
        }
        wait_s(1.0).await;
    }
    floor.breach(1, what, format!("slot {slot}: {:?}", sim.state().on));
}

/// Meanwhile the other slots must go on, and keep no module powered for nothing.
async fn walk_away(floor: &Floor) {
    let testing = || {
        let states = (1..=floor.setup.slots).filter_map(|slot| floor.state(slot));
        let powered =
            states.filter(|state| state.under_test().is_some() && state.power == PowerState::On);
        Vec::from_iter(powered.filter_map(|state| state.unit?.id))
    };
    wait_s(ABSENCE_S).await;
    let waiting = testing();
    for _ in 0..LONGEST_TURN_S as usize {
        let is_in_order = floor
            .fixtures
            .iter()
            .all(|fixture| fixture.sim.is_in_order());
        if waiting.is_empty() || !is_in_order || testing() != waiting {
            return;
        }
        wait_s(1.0).await;
    }
    floor.breach(
        1,
        "a powered unit waits for an engineer who has gone",
        String::new(),
    );
}

async fn engineer(floor: &Floor, slot: usize, commands: &[&str], walks_away: bool) {
    let _hands = floor.fixture(slot).hands.lock().await;
    let is_working = || floor.state(slot).is_some_and(|state| state.is_working());
    while is_working() {
        wait_s(0.05).await;
    }
    let Some(running) = floor.running() else {
        return;
    };
    for &command in commands.iter().chain(&["quit"]) {
        if command == "quit" && walks_away {
            walk_away(floor).await;
        }
        let path = format!("step?slot={slot}");
        let (status, _) = running.api(&path, Some(json!({"command": command}))).await;
        floor.tell(format!("slot {slot}: the engineer's `{command}`: {status}"));
        while is_working() {
            wait_s(0.25).await;
        }
    }
}

/// Someone who has seen a golden check fail has the meter put right.
pub fn mend(floor: &Floor, slot: usize) {
    let blocked = floor.state(slot).and_then(|state| state.blocked);
    if blocked.is_some_and(|why| why.contains("outside")) {
        recalibrate(floor, slot);
    }
}

fn recalibrate(floor: &Floor, slot: usize) {
    for slot in slots_of_meter(floor, slot) {
        floor.fixture(slot).sim.drift(1.0);
        for spell in &mut floor.events.borrow_mut().drifts {
            if spell.slot == slot {
                spell.until_s = spell.until_s.min(floor.now_s());
            }
        }
    }
}

/// Restarts the station if no slot is at work, and says whether it did.
pub fn restart_when_quiet(floor: &Floor) -> bool {
    let mut states = (1..=floor.setup.slots).filter_map(|slot| floor.state(slot));
    let Some(running) = floor
        .running()
        .filter(|_| !states.any(|state| state.is_in_use()))
    else {
        return false;
    };
    floor.count("a restart after a halt");
    floor.tell("someone restarts the station");
    running.terminate();
    true
}

/// Waits until every mishap has run its course, and takes back those that have yet to strike.
pub async fn put_all_right(floor: &Floor) {
    while floor.open_mishaps.get() > 0 {
        wait_s(1.0).await;
    }
    for slot in 1..=floor.setup.slots {
        let fixture = floor.fixture(slot);
        fixture.sim.repair();
        fixture.panics.set(false);
        fixture.programs.lock().unwrap().next = None;
        recalibrate(floor, slot);
    }
}
