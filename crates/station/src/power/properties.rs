//! Both sequencers against rails that are slow, stuck, shorted or lying, judged by those rails' true voltages.

use std::collections::HashMap;
use std::time::Duration;

use nitpick_metrology::{Accuracy, Estimate};
use nitpick_spec::profile::{Rail, Switch};
use nitpick_spec::{Observation, Output, Stop};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::circuit::{Circuit, Fed, millis};
use super::down::{Down, Haste};
use super::sequencer::{Action, Event, Note, Sequencer};
use super::up::Up;

mod cases;

const LINE: &str = "line";
const TRIP_MA: f64 = 100.0;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Vice {
    None,
    /// It never falls.
    Stuck,
    Shorted,
    /// It never rises, and takes no current.
    Dead,
    /// It reads 0 V whenever it is off.
    ReadsZero,
    /// It acknowledges its first "off", and stays on.
    DeafOnce,
    /// The same for every "off".
    Deaf,
    /// From its first "off" it neither obeys nor answers.
    Gone,
}

/// One rail as it really is. It moves in straight lines, in milliseconds.
#[derive(Debug, Clone)]
struct Truth {
    volts: f64,
    delay: f64,
    rise: f64,
    fall: f64,
    lag: f64,
    /// How long its supply takes to answer.
    reply: f64,
    vice: Vice,
    on_at: Option<f64>,
    off_at: Option<f64>,
    offs: u32,
}

impl Truth {
    fn level(&self, time: f64) -> f64 {
        let (Some(on_at), false) = (self.on_at, matches!(self.vice, Vice::Shorted | Vice::Dead))
        else {
            return 0.0;
        };
        let risen =
            |time: f64| ((time - on_at - self.delay) / self.rise).clamp(0.0, 1.0) * self.volts;
        match self.off_at.map(|off_at| off_at + self.delay) {
            Some(off_at) if time > off_at && self.vice == Vice::Stuck => risen(off_at),
            Some(off_at) if time > off_at => {
                (risen(off_at) - self.volts * (time - off_at) / self.fall).max(0.0)
            }
            _ => risen(time),
        }
    }

    fn is_on(&self) -> bool {
        self.on_at.is_some() && self.off_at.is_none()
    }

    fn is_gone(&self) -> bool {
        self.vice == Vice::Gone && self.offs > 0
    }

    fn read(&self, time: f64) -> Output {
        let on = self.is_on();
        let volts = if !on && self.vice == Vice::ReadsZero {
            0.0
        } else {
            self.level(time - self.lag)
        };
        let is_limiting = on
            && self.vice == Vice::Shorted
            && time - self.lag > self.on_at.unwrap_or(0.0) + self.delay;
        let amps = if is_limiting {
            TRIP_MA
        } else {
            30.0 * volts / self.volts
        } / 1e3;
        Output {
            volts,
            amps: Estimate::exact(amps),
            on,
            tripped: false,
        }
    }

    /// A tenth of the setpoint, or half a volt.
    fn is_down(&self, time: f64) -> bool {
        self.level(time) <= (self.volts / 10.0).max(0.5)
    }

    /// Its range is 10 % either way.
    fn is_in_range(&self, time: f64) -> bool {
        self.level(time) >= 0.9 * self.volts - 1e-9
    }
}

fn truth() -> impl Strategy<Value = Truth> {
    let vice = prop_oneof![
        12 => Just(Vice::None),
        7 => proptest::sample::select(&[Vice::Stuck, Vice::Shorted, Vice::Dead, Vice::ReadsZero, Vice::DeafOnce, Vice::Deaf, Vice::Gone][..]),
    ];
    let lag = prop_oneof![Just(0.0), 0.0..1000.0];
    (
        1.8..24.0,
        0.0..150.0,
        1.0..600.0,
        1.0..2500.0,
        lag,
        1.0..40.0,
        vice,
    )
        .prop_map(|(volts, delay, rise, fall, lag, reply, vice)| Truth {
            volts,
            delay,
            rise,
            fall,
            lag,
            reply,
            vice,
            on_at: None,
            off_at: None,
            offs: 0,
        })
}

/// Rails on in their order with a line after the first, and off in reverse. Each supply's model file is true of it.
fn circuit(rails: &[Truth], after_ms: f64, within_ms: Option<f64>) -> Circuit {
    let mut circuit = Circuit {
        rails: Default::default(),
        on: Vec::new(),
        off: Vec::new(),
    };
    for (index, truth) in rails.iter().enumerate() {
        let rail = Rail {
            volts: truth.volts,
            min_v: Some(0.9 * truth.volts),
            max_v: Some(1.1 * truth.volts),
            absolute_max_v: None,
            constant_ma: None,
            typical_ma: None,
            max_ma: None,
            trip_ma: TRIP_MA,
            backlight: false,
            section: String::new(),
            note: None,
        };
        let fed = Fed {
            rail,
            supply: format!("supply {index}"),
            settle: millis(truth.lag),
            readings_lag: true,
            rise: millis(truth.delay + truth.rise),
            usual_fall: millis(truth.delay + truth.fall),
            fixed_fall: None,
            ammeter: Accuracy::default(),
        };
        circuit.rails.insert(index.to_string(), fed);
        circuit.on.push(Switch {
            switch: index.to_string(),
            after_ms,
            within_ms: None,
        });
    }
    circuit.on.insert(
        1,
        Switch {
            switch: LINE.to_owned(),
            after_ms,
            within_ms: within_ms.map(|room| after_ms + room),
        },
    );
    circuit.off = circuit.on.iter().rev().cloned().collect();
    circuit
}

struct Trial {
    rails: HashMap<String, Truth>,
    is_line_on: bool,
    now: f64,
    /// Each switch as it was asked for: its name, its way, and when.
    switches: Vec<(String, bool, f64)>,
    notes: Vec<Note>,
}

impl Trial {
    /// Gives whether it ended within so many actions.
    fn run(&mut self, sequencer: &mut impl Sequencer, actions: usize) -> bool {
        for _ in 0..actions {
            let event = match sequencer.poll(millis(self.now)) {
                Action::Done => return true,
                Action::WaitUntil(time) => {
                    self.now = self.now.max(time.as_secs_f64() * 1e3 + 1e-3);
                    continue;
                }
                action => self.answer(action),
            };
            sequencer.handle(millis(self.now), event);
            self.notes.extend(sequencer.take_notes());
        }
        false
    }

    fn answer(&mut self, action: Action) -> Event {
        let silence = Event::Failed(Stop::Error("no reply".to_owned()));
        let (Action::Switch { name, .. } | Action::Read(name) | Action::ReadVolts(name)) = &action
        else {
            let on = self
                .rails
                .iter()
                .filter(|(_, rail)| rail.is_on() || rail.is_gone());
            return Event::NotOff(
                on.map(|(name, _)| name.clone())
                    .chain(self.is_line_on.then(|| LINE.to_owned()))
                    .collect(),
            );
        };
        let asked_at = self.now;
        if let Action::Switch { on, .. } = action {
            self.switches.push((name.clone(), on, asked_at));
            if name == LINE {
                self.is_line_on = on;
                return Event::Switched;
            }
        }
        let rail = self.rails.get_mut(name).unwrap();
        self.now += rail.reply;
        match action {
            Action::Switch { on: true, .. } => rail.on_at = Some(asked_at),
            Action::Switch { on: false, .. } => {
                rail.offs += 1;
                let is_deaf = matches!(
                    (rail.vice, rail.offs),
                    (Vice::Deaf | Vice::Gone, _) | (Vice::DeafOnce, 1)
                );
                if rail.is_on() && !is_deaf {
                    rail.off_at = Some(asked_at);
                }
            }
            _ => {}
        }
        match action {
            _ if rail.is_gone() => silence,
            Action::Read(_) => Event::Read(rail.read(asked_at)),
            Action::ReadVolts(_) => Event::Volts(rail.read(asked_at).volts),
            _ => Event::Switched,
        }
    }

    /// When each step of a sequence was first switched that way, with the rails that come before it there.
    fn turns<'a>(
        &'a self,
        steps: &'a [Switch],
        way: bool,
    ) -> Vec<(&'a Switch, f64, Vec<&'a String>)> {
        let mut turns = Vec::new();
        for (index, step) in steps.iter().enumerate() {
            if let Some((_, _, time)) = self
                .switches
                .iter()
                .find(|(name, on, _)| *name == step.switch && *on == way)
            {
                let ahead = steps[..index]
                    .iter()
                    .map(|step| &step.switch)
                    .filter(|name| *name != LINE);
                turns.push((step, *time, ahead.collect()));
            }
        }
        turns
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn power_goes_on_and_off_in_the_order_of_its_voltages_or_says_that_it_did_not(
        rails in proptest::collection::vec(truth(), 1..5),
        after_ms in prop_oneof![Just(0.0), 0.0..1500.0],
        within_ms in proptest::option::of(5.0..400.0),
        abort_after in prop_oneof![Just(usize::MAX), 0..120usize],
        hurry_after in prop_oneof![4 => Just(usize::MAX), 1 => 0..60usize],
    ) {
        const PLENTY: usize = 100_000;
        let circuit = circuit(&rails, after_ms, within_ms);
        let named = rails.iter().cloned().enumerate().map(|(index, rail)| (index.to_string(), rail));
        let mut trial = Trial { rails: named.collect(), is_line_on: false, now: 0.0, switches: Vec::new(), notes: Vec::new() };

        let mut up = Up::new(&circuit, Duration::ZERO);
        let has_ended = trial.run(&mut up, abort_after.min(PLENTY));
        prop_assert!(has_ended || abort_after < PLENTY, "the power-up never ends");
        let is_doubted = trial.notes.iter().any(|note| matches!(note, Note::Seen(Observation::Deviation(_))));
        for (step, time, ahead) in trial.turns(&circuit.on, true) {
            for name in &ahead {
                prop_assert!(trial.rails[*name].is_in_range(time - step.after_ms), "{} went on too soon after {name}", step.switch);
            }
            if let Some(within_ms) = step.within_ms {
                prop_assert!(is_doubted || !trial.rails["0"].is_in_range(time - within_ms - 0.01), "a window was missed in silence");
            }
        }
        if has_ended {
            // Only the module's own fault may fail it.
            let expected = rails.iter().find(|rail| matches!(rail.vice, Vice::Shorted | Vice::Dead)).map(|rail| rail.vice == Vice::Shorted);
            prop_assert_eq!(up.alarm().map(|alarm| matches!(alarm.stop, Stop::Protection(_))), expected);
        }

        let haste = if up.alarm().is_some_and(|alarm| alarm.is_urgent) { Haste::Emergency } else { Haste::Orderly };
        let began = trial.now;
        let mut down = Down::new(&circuit, up.levels().clone(), haste, millis(began));
        if !trial.run(&mut down, hurry_after.min(PLENTY)) {
            prop_assert!(hurry_after < PLENTY, "the power-down never ends");
            down.hurry();
            prop_assert!(trial.run(&mut down, PLENTY));
        }
        let is_reported = |name: &String| down.unconfirmed().contains(name);
        let turns = trial.turns(&circuit.off, false);
        prop_assert!(turns.len() == circuit.off.len() && turns.is_sorted_by(|a, b| a.1 <= b.1), "a switch missed its turn");
        prop_assert!(!trial.is_line_on);
        for (name, rail) in &trial.rails {
            prop_assert!(!rail.is_on() || is_reported(name), "{name} was left on in silence");
            prop_assert!(rail.vice != Vice::None || !is_reported(name), "{name} was reported for nothing");
        }
        if haste == Haste::Emergency {
            prop_assert!(turns[turns.len() - 1].1 - began <= 40.0 * rails.len() as f64, "an emergency cut waited");
        }
        if down.haste() == Haste::Orderly {
            for (step, time, ahead) in turns {
                for name in ahead.into_iter().filter(|name| !is_reported(name)) {
                    prop_assert!(trial.rails[name].is_down(time), "{} went off with {name} up", step.switch);
                }
            }
            for (name, rail) in &trial.rails {
                prop_assert!(rail.is_down(trial.now) || is_reported(name), "{name} was left charged in silence");
            }
        }
    }
}
