//! How promptly the sequencers act, and what they report, on one rail of 10 V that falls in a second.

use super::super::sequencer::Level;
use super::*;

const OFF_AT_MS: f64 = 100.0;

fn rail(vice: Vice) -> Truth {
    Truth {
        volts: 10.0,
        delay: 0.0,
        rise: 1.0,
        fall: 1000.0,
        lag: 0.0,
        reply: 1.0,
        vice,
        on_at: Some(0.0),
        off_at: None,
        offs: 0,
    }
}

/// The line goes off and then the rail. Gives what happened, and what was left unconfirmed.
fn power_down(
    truth: Truth,
    is_hurried: bool,
    adjust: impl Fn(&mut Circuit),
) -> (Trial, Vec<String>) {
    let mut circuit = circuit(std::slice::from_ref(&truth), 0.0, None);
    adjust(&mut circuit);
    let rails = HashMap::from([("0".to_owned(), truth)]);
    let mut trial = Trial {
        rails,
        is_line_on: true,
        now: OFF_AT_MS,
        switches: Vec::new(),
        notes: Vec::new(),
    };
    let levels = [("0".to_owned(), Level::Up)].into();
    let mut down = Down::new(&circuit, levels, Haste::Orderly, millis(OFF_AT_MS));
    if is_hurried {
        down.hurry();
    }
    assert!(trial.run(&mut down, 10_000));
    (trial, down.unconfirmed().to_vec())
}

fn warnings(trial: &Trial, words: &str) -> usize {
    let says_so = |note: &&Note| matches!(note, Note::Seen(Observation::Warning(text)) if text.contains(words));
    trial.notes.iter().filter(says_so).count()
}

fn took_ms(trial: &Trial) -> f64 {
    trial.now - OFF_AT_MS
}

#[test]
fn a_fall_that_is_seen_is_believed_and_one_that_is_not_is_waited_out() {
    let slow_model = |circuit: &mut Circuit| circuit.rails[0].usual_fall = millis(3000.0);
    for (vice, due_ms) in [(Vice::None, 900.0), (Vice::ReadsZero, 3000.0)] {
        let (trial, _) = power_down(rail(vice), false, slow_model);
        assert!(
            (due_ms..due_ms + 30.0).contains(&took_ms(&trial)),
            "{vice:?}"
        );
        let Some(Note::Ramp(ramp)) = trial.notes.last() else {
            panic!("no ramp")
        };
        assert!((ramp.took_ms - took_ms(&trial)).abs() < 5.0);
    }
    // A backlight's current stops as quickly as it started.
    let (trial, _) = power_down(rail(Vice::ReadsZero), false, |circuit| {
        circuit.rails[0].rail.backlight = true;
        circuit.rails[0].rise = millis(200.0);
    });
    assert!((200.0..230.0).contains(&took_ms(&trial)));
}

#[test]
fn a_lost_off_is_sent_again_after_half_a_second_or_by_the_audit() {
    for (is_hurried, due_ms) in [(false, 500.0), (true, 0.0)] {
        let (trial, unconfirmed) = power_down(rail(Vice::DeafOnce), is_hurried, |_| {});
        let off_after_ms = trial.rails["0"].off_at.unwrap() - OFF_AT_MS;
        assert!((due_ms..due_ms + 30.0).contains(&off_after_ms));
        assert_eq!((trial.rails["0"].offs, unconfirmed.len()), (2, 0));
    }
}

#[test]
fn a_hurry_waits_for_nothing_and_says_what_is_still_charged() {
    let (trial, _) = power_down(rail(Vice::None), true, |circuit| {
        circuit.off[1].after_ms = 5000.0
    });
    assert!(took_ms(&trial) < 10.0);
    assert_eq!(warnings(&trial, "after the emergency cut"), 1);
}

/// The rail leaves its range after 100 ms.
#[test]
fn a_rail_that_stays_up_past_its_window_is_reported_once() {
    for (within_ms, count) in [(70.0, 1), (130.0, 0)] {
        let (trial, _) = power_down(rail(Vice::None), false, |circuit| {
            circuit.off[1].within_ms = Some(within_ms)
        });
        assert_eq!(warnings(&trial, "outside its window"), count);
    }
}

#[test]
fn a_delay_on_the_way_down_is_kept_and_logged() {
    let (trial, _) = power_down(rail(Vice::None), false, |circuit| {
        circuit.off[1].after_ms = 300.0
    });
    assert!((300.0..302.0).contains(&(trial.rails["0"].off_at.unwrap() - OFF_AT_MS)));
    let Note::Seen(Observation::Switched(step)) = &trial.notes[1] else {
        panic!("not logged")
    };
    assert!((300.0..305.0).contains(&step.delay_ms));
}

#[test]
fn a_short_during_a_delay_on_the_way_up_stops_the_next_step() {
    let truth = Truth {
        on_at: None,
        ..rail(Vice::None)
    };
    let mut circuit = circuit(std::slice::from_ref(&truth), 0.0, None);
    circuit.on[1].after_ms = 5000.0;
    let rails = HashMap::from([("0".to_owned(), truth)]);
    let mut trial = Trial {
        rails,
        is_line_on: false,
        now: 0.0,
        switches: Vec::new(),
        notes: Vec::new(),
    };
    let mut up = Up::new(&circuit, Duration::ZERO);
    while trial.now < 1000.0 {
        assert!(!trial.run(&mut up, 1));
    }
    trial.rails.get_mut("0").unwrap().vice = Vice::Shorted;
    assert!(trial.run(&mut up, 10_000));
    assert!(up.alarm().is_some() && !trial.is_line_on && trial.now < 3000.0);
}
