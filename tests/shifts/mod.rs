//! Random shifts, held against the truth.
//!
//! A seed chooses a station, its modules, what people do and what goes wrong. The binary's own line then works that
//! shift on the virtual clock, in a world that knows which module is in which fixture. [`rules`] must hold whatever
//! was chosen. These tests are built into the binary's crate, since its line is no library.
//!
//! `NITPICK_SHIFTS=20000` asks for that many seeds, and `NITPICK_SHIFTS=5000..6000` for those.

mod files;
mod floor;
mod mishap;
mod people;
mod process;
mod program;
mod robot;
mod rules;
mod script;
mod search;
mod truth;

use std::rc::Rc;
use std::time::Duration;

use futures_util::future::{join, join_all};

use floor::Floor;
use script::Script;

/// No shift needs this long, on the virtual clock.
const LONGEST_SHIFT: Duration = Duration::from_secs(4 * 3600);

/// All that came of one shift.
struct Shift {
    /// What happened, in words.
    diary: Vec<String>,
    /// The kinds of set-up and event that really occurred.
    kinds: Vec<String>,
    breaches: Vec<rules::Breach>,
}

fn work(script: &Script) -> Shift {
    let runtime = crate::runtime::runtime(true).unwrap();
    let floor = tokio::task::LocalSet::new().block_on(&runtime, async {
        let floor = Rc::new(Floor::new(script));
        let people = async {
            let slots = || 1..=script.setup.slots;
            join_all(slots().map(|slot| people::work_through(&floor, slot))).await;
            mishap::put_all_right(&floor).await;
            join_all(slots().map(|slot| people::prove(&floor, slot))).await;
            process::end_shift(&floor);
        };
        let shift = join(Box::pin(process::keep_running(&floor)), Box::pin(people));
        if tokio::time::timeout(LONGEST_SHIFT, shift).await.is_err() {
            floor.breach(7, "the shift never ends", String::new());
        }
        floor
    });
    drop(runtime);
    rules::hold(&floor);
    Shift {
        diary: floor.diary.take(),
        kinds: Vec::from_iter(floor.kinds.take()),
        breaches: floor.breaches.take(),
    }
}

#[test]
fn every_rule_holds_in_every_shift() {
    search::search();
}

#[test]
fn the_same_seed_gives_the_same_shift() {
    for seed in 1..9 {
        let script = Script::new(seed);
        assert_eq!(work(&script).diary, work(&script).diary, "seed {seed}");
    }
}

/// Each of these once showed a fault that the usual seeds do not reach.
#[test]
fn the_rare_shifts_hold_too() {
    for seed in [1459, 3323, 4285, 4680, 6578, 9252] {
        let breaches = work(&Script::basic(seed)).breaches;
        assert!(breaches.is_empty(), "seed {seed}: {}", breaches[0].what);
    }
}
