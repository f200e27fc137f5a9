//! The dispatcher's rules, under any order of events.

use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::events::Order;
use super::*;
use crate::web::Unit;

#[derive(Debug, Clone)]
enum Event {
    Scan(String),
    Request(usize, u16),
    Post(Option<usize>, String),
    Command(usize),
    Abort(Option<usize>),
    /// The slot takes its next step, and halts if that ends its task.
    Advance(usize, bool),
}

fn event() -> impl Strategy<Value = Event> {
    let slot = || 0..5usize;
    prop_oneof![
        "(SLOT[0-4]|([0-4]:)?[A-D]| )".prop_map(Event::Scan),
        (slot(), 1..4u16).prop_map(|(slot, number)| Event::Request(slot, number)),
        (prop::option::of(slot()), "[A-D]").prop_map(|(slot, serial)| Event::Post(slot, serial)),
        slot().prop_map(Event::Command),
        prop::option::of(slot()).prop_map(Event::Abort),
        (slot(), prop::bool::weighted(0.1)).prop_map(|(slot, halts)| Event::Advance(slot, halts)),
        slot().prop_map(|slot| Event::Advance(slot, false)),
    ]
}

fn opened(slots: usize, has_plc: bool) -> Dispatcher {
    let mut dispatcher = Dispatcher::new(Setup {
        has_plc,
        has_page: true,
        ..Setup::default()
    });
    for number in 1..=slots {
        dispatcher.add_slot(number);
        dispatcher.hear(number, News::Opened);
    }
    dispatcher
}

fn ended(halts: bool) -> News {
    News::Ended {
        outcome: Some(Outcome::Refused(String::new())),
        halt: halts.then(String::new),
    }
}

/// Each order as `SLOT:SERIAL`, or as what the person is told.
fn orders(dispatcher: &mut Dispatcher) -> Vec<String> {
    let mut all = Vec::new();
    while let Some(order) = dispatcher.next_order() {
        all.push(match order {
            Order::Give {
                slot,
                task: Task::Test(unit),
            } => format!("{slot}:{}", unit.serial),
            Order::TurnAway(why) => why,
            other => format!("{other:?}"),
        });
    }
    all
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_slot_has_one_task_at_a_time_and_none_after_it_halts(
        slots in 1..4usize,
        has_plc: bool,
        events in prop::collection::vec(event(), 0..60),
    ) {
        let mut dispatcher = opened(slots, has_plc);
        // By slot, its task and whether that has begun.
        let mut busy = BTreeMap::<usize, (Task, bool)>::new();
        let mut halted = Vec::new();
        for event in events {
            match event {
                Event::Scan(text) => dispatcher.scan(&text),
                Event::Request(slot, number) => _ = dispatcher.request(slot, number, None),
                Event::Post(slot, serial) => _ = dispatcher.post(slot, Unit { serial, lot: None, operator: None }),
                Event::Command(slot) => _ = dispatcher.command(slot, Default::default()),
                Event::Abort(slot) => _ = dispatcher.abort(slot, ""),
                Event::Advance(slot, halts) => match busy.remove(&slot) {
                    Some((task @ Task::Test(_), false)) => {
                        busy.insert(slot, (task, true));
                        dispatcher.hear(slot, News::Started(String::new()));
                    }
                    Some(_) => {
                        halted.extend(halts.then_some(slot));
                        dispatcher.hear(slot, ended(halts));
                    }
                    None => {}
                },
            }
            while let Some(order) = dispatcher.next_order() {
                match order {
                    Order::Give { slot, task } => {
                        prop_assert!((1..=slots).contains(&slot));
                        prop_assert!(matches!(task, Task::Command(_)) || !halted.contains(&slot));
                        prop_assert!(busy.insert(slot, (task, false)).is_none());
                    }
                    Order::Abort { slot, .. } => prop_assert!(busy.contains_key(&slot)),
                    Order::TurnAway(_) => {}
                }
            }
            for (number, state) in dispatcher.slots() {
                prop_assert_eq!(state.is_in_use(), busy.contains_key(number));
                let shows_outcome = state.unit.as_ref().is_some_and(|unit| unit.outcome.is_some());
                prop_assert!(!(state.is_in_use() && shows_outcome));
            }
        }
    }
}

#[test]
fn a_scan_during_a_test_is_dropped_and_a_list_waits_its_turn() {
    let mut dispatcher = opened(1, false);
    dispatcher.scan("A");
    dispatcher.hear(1, News::Started(String::new()));
    dispatcher.scan("B");
    dispatcher.list("C");
    assert_eq!(
        orders(&mut dispatcher),
        ["1:A", "dropped the scan of B, as A was still being tested"]
    );
    dispatcher.hear(1, ended(false));
    assert_eq!(orders(&mut dispatcher), ["1:C"]);
}

#[test]
fn a_good_scan_right_behind_a_bad_one_is_tested() {
    let mut dispatcher = opened(1, false);
    dispatcher.scan("wrong");
    dispatcher.scan("A");
    dispatcher.hear(1, ended(false));
    assert_eq!(orders(&mut dispatcher), ["1:wrong", "1:A"]);
}

#[test]
fn no_unit_starts_where_a_slot_could_not_open() {
    let mut dispatcher = opened(1, false);
    dispatcher.add_slot(2);
    dispatcher.scan("1:A");
    dispatcher.hear(2, News::Closed);
    assert!(orders(&mut dispatcher).is_empty() && dispatcher.is_over());
}

#[test]
fn a_list_passes_over_a_blocked_slot_and_gives_it_the_golden_sample() {
    let mut dispatcher = opened(2, false);
    for number in [1, 2] {
        dispatcher.hear(number, News::Golden("G".to_owned()));
    }
    dispatcher.hear(1, News::Blocked(Some(String::new())));
    dispatcher.list("A");
    dispatcher.list("B");
    assert_eq!(orders(&mut dispatcher), ["2:A"]);
    dispatcher.hear(2, ended(false));
    dispatcher.list("G");
    assert_eq!(orders(&mut dispatcher), ["2:B", "1:G"]);
}

fn test_to_the_end(dispatcher: &mut Dispatcher, slot: usize) {
    if dispatcher.slots()[&slot].phase == Phase::Starting {
        dispatcher.hear(slot, News::Started(String::new()));
    }
    let (outcome, halt) = (None, None);
    dispatcher.hear(slot, News::Ended { outcome, halt });
    orders(dispatcher);
}

#[test]
fn a_scan_that_is_made_again_goes_to_the_slot_that_it_was_meant_for() {
    // Dropped; refused by the slot; tested already; and with another slot's scan between.
    let mut dispatcher = opened(3, false);
    dispatcher.scan("2:A");
    dispatcher.hear(2, News::Started(String::new()));
    for code in ["SLOT2", "B", "SLOT3", "C"] {
        dispatcher.scan(code);
    }
    test_to_the_end(&mut dispatcher, 2);
    test_to_the_end(&mut dispatcher, 3);
    dispatcher.scan("B");
    assert_eq!(orders(&mut dispatcher), ["2:B"]);
    test_to_the_end(&mut dispatcher, 2);

    dispatcher.scan("C");
    assert_eq!(orders(&mut dispatcher), ["3:C"]);
    test_to_the_end(&mut dispatcher, 3);

    for code in ["SLOT3", "misread", "D"] {
        dispatcher.scan(code);
    }
    dispatcher.hear(3, ended(false));
    assert_eq!(orders(&mut dispatcher), ["3:misread", "3:D"]);
    test_to_the_end(&mut dispatcher, 3);

    dispatcher.scan("E");
    assert_eq!(orders(&mut dispatcher), ["1:E"]);
}

#[test]
fn two_scans_that_name_no_slot_name_none_of_the_plc_s_units() {
    let mut dispatcher = opened(3, true);
    for code in ["GOOD", "DIM", "THIRD"] {
        dispatcher.scan(code);
    }
    orders(&mut dispatcher);
    for slot in 1..=3 {
        dispatcher.request(slot, 1, None).unwrap();
    }
    assert_eq!(orders(&mut dispatcher), ["1:", "2:", "3:"]);
}

#[test]
fn a_serial_is_in_one_slot_at_a_time() {
    let mut plc = opened(2, true);
    for slot in [1, 2] {
        plc.request(slot, 1, Some("A".to_owned())).unwrap();
    }
    let refusal = "refused A: that serial is being tested already";
    assert_eq!(orders(&mut plc), ["1:A", refusal]);
    let request = plc.slots()[&2].request.clone().unwrap();
    assert_eq!(request.bin, Some(Bin::NoVerdict));

    let mut list = opened(2, false);
    list.list("A");
    list.list("2:A");
    assert_eq!(orders(&mut list), ["1:A"]);
    list.hear(1, ended(false));
    assert_eq!(orders(&mut list), ["2:A"]);
}

#[test]
fn a_wrong_label_holds_up_other_scans_only_until_a_unit_starts() {
    let mut dispatcher = opened(2, false);
    for code in ["SLOT5", "A", "2:A"] {
        dispatcher.scan(code);
    }
    test_to_the_end(&mut dispatcher, 2);
    dispatcher.scan("B");
    assert_eq!(orders(&mut dispatcher), ["1:B"]);
}
