//! The power-up. Nothing goes on before the rail ahead of it has read in range, and delays count from that reading.

use std::collections::VecDeque;
use std::time::Duration;

use indexmap::IndexMap;
use nitpick_spec::profile::{Condition, Switch};
use nitpick_spec::{Observation, Output, Ramp, Stop};

use super::circuit::{Alarm, Circuit, Fed, as_millis, millis};
use super::sequencer::{Action, CLEARANCE, Event, Level, Levels, Note, POLL, Sequencer, WATCH};

/// A rail gets this long to come up, beyond its supply's own times. A module's capacitors slow it.
const PATIENCE: Duration = Duration::from_secs(2);
/// While only its voltage is polled, a rail is read in full this often, to find a trip.
const FULL_READ: Duration = Duration::from_millis(250);

pub(super) struct Up<'a> {
    circuit: &'a Circuit,
    /// The step that is next, or under way.
    index: usize,
    stage: Stage,
    /// When the step before was done.
    ready_at: Duration,
    /// By how much sooner that step's rail may really have been in range.
    doubt: Duration,
    /// When the last action was asked for.
    asked_at: Duration,
    levels: Levels,
    /// When each rail that is up was last read in full.
    read_at: IndexMap<String, Duration>,
    /// The rail that is up and is being read again.
    watched: Option<String>,
    alarm: Option<Alarm>,
    notes: Vec<Note>,
}

enum Stage {
    Waiting,
    Rising(Rising),
    /// These rails are still to be read, now that the whole load is on.
    Checking(VecDeque<String>),
}

struct Rising {
    /// When its switch was asked for, and when that was acknowledged.
    sent_at: Duration,
    switched_at: Duration,
    /// When the last reading that showed it low was asked for.
    low_at: Duration,
    /// When a reading first showed it on its way.
    moved_at: Option<Duration>,
    read_in_full_at: Duration,
    next_read: Duration,
}

impl<'a> Up<'a> {
    pub fn new(circuit: &'a Circuit, now: Duration) -> Self {
        Self {
            circuit,
            index: 0,
            stage: Stage::Waiting,
            ready_at: now,
            doubt: Duration::ZERO,
            asked_at: now,
            levels: Levels::new(),
            read_at: IndexMap::new(),
            watched: None,
            alarm: None,
            notes: Vec::new(),
        }
    }

    /// What a power-down must reckon with, were this to go no further.
    pub fn levels(&self) -> &Levels {
        &self.levels
    }

    /// Why it ended early, if it did.
    pub fn alarm(&self) -> Option<&Alarm> {
        self.alarm.as_ref()
    }

    fn step(&self) -> &'a Switch {
        &self.circuit.on[self.index]
    }

    /// Whether a window depends on when this step's rail comes up.
    fn is_timed(&self) -> bool {
        self.circuit.on[self.index..]
            .iter()
            .take(2)
            .any(|step| step.within_ms.is_some())
    }

    /// The rail that has gone longest unread, and when it is due.
    fn next_watch(&self) -> Option<(&String, Duration)> {
        self.read_at
            .iter()
            .map(|(name, &at)| (name, at + WATCH))
            .min_by_key(|&(_, due)| due)
    }

    fn watch(&mut self, name: String) -> Action {
        self.watched = Some(name.clone());
        Action::Read(name)
    }

    fn poll_waiting(&mut self, now: Duration) -> Action {
        let step = self.step();
        let due = self.ready_at + millis(step.after_ms);
        let last_start = if step.within_ms.is_some() {
            due.saturating_sub(CLEARANCE)
        } else {
            due
        };
        if let Some((name, watch_at)) = self.next_watch()
            && watch_at.max(now) <= last_start
        {
            return if watch_at <= now {
                self.watch(name.clone())
            } else {
                Action::WaitUntil(watch_at)
            };
        }
        if now < due {
            return Action::WaitUntil(due);
        }
        if self.circuit.rails.contains_key(&step.switch) {
            self.levels.insert(step.switch.clone(), Level::Unsure);
        }
        Action::Switch {
            name: step.switch.clone(),
            on: true,
        }
    }

    fn poll_rising(
        &mut self,
        now: Duration,
        next_read: Duration,
        read_in_full_at: Duration,
    ) -> Action {
        let name = self.step().switch.clone();
        if now < next_read {
            let overdue = self.next_watch().filter(|&(_, due)| due <= now);
            return match overdue {
                Some((other, _)) => self.watch(other.clone()),
                None => Action::WaitUntil(next_read),
            };
        }
        // A constant-current rail's voltage does not say that it is up.
        let is_by_volts = self.is_timed() && self.circuit.rails[&name].rail.constant_ma.is_none();
        if is_by_volts && now < read_in_full_at + FULL_READ {
            Action::ReadVolts(name)
        } else {
            Action::Read(name)
        }
    }

    fn handle_switched(&mut self, now: Duration) {
        let step = self.step();
        self.notes.push(Note::switched(
            step,
            true,
            (self.index > 0).then(|| now - self.ready_at),
        ));
        if self.circuit.rails.contains_key(&step.switch) {
            self.stage = Stage::Rising(Rising {
                sent_at: self.asked_at,
                switched_at: now,
                low_at: self.asked_at,
                moved_at: None,
                read_in_full_at: now,
                next_read: now,
            });
        } else {
            self.check_window(Duration::ZERO);
            self.advance(now, Duration::ZERO);
        }
    }

    /// `output` is `None` where only the voltage was read.
    fn handle_rising(&mut self, now: Duration, volts: f64, output: Option<Output>) {
        let name = &self.step().switch;
        let fed = &self.circuit.rails[name];
        let pause = if self.is_timed() {
            Duration::ZERO
        } else {
            POLL
        };
        let Stage::Rising(rising) = &mut self.stage else {
            return;
        };
        if volts >= fed.rail.down_v().min(fed.rail.risen_v()) {
            rising.moved_at.get_or_insert(now);
        }
        if has_risen(fed, volts, output) {
            let doubt = (now - rising.low_at + fed.lag()).min(now - rising.sent_at);
            let departure = rising.moved_at.unwrap_or(now) - rising.sent_at;
            self.notes.push(Note::Ramp(Ramp::new(
                name,
                true,
                as_millis(now - rising.switched_at),
                volts,
            )));
            self.levels.insert(name.clone(), Level::Up);
            self.read_at.insert(name.clone(), now);
            self.check_window(departure);
            self.advance(now, doubt);
            return;
        }
        rising.low_at = self.asked_at;
        rising.next_read = now + pause;
        let Some(output) = output else {
            if volts > fed.rail.range_v().1 {
                // Too high, and only a full reading can say why.
                rising.read_in_full_at = now.saturating_sub(FULL_READ);
            }
            return;
        };
        rising.read_in_full_at = now;
        let is_harmful = matches!(
            fed.condition(&output),
            Condition::Overload | Condition::High
        );
        let is_overdue = now >= rising.switched_at + fed.rise + fed.settle + PATIENCE;
        if is_harmful || is_overdue {
            let short = || {
                Stop::Error(format!(
                    "{name} stops at {volts:.2} V, short of its range; check {} and its leads",
                    fed.supply
                ))
            };
            let alarm = fed.alarm(name, &output).unwrap_or_else(|| short().into());
            self.alarm = Some(Alarm {
                is_urgent: is_harmful,
                ..alarm
            });
        }
    }

    /// The supplies' slowness must leave room in the window, or nothing shows that it was met. `departure` is how
    /// long this step's own rail took to be seen moving.
    fn check_window(&mut self, departure: Duration) {
        let step = self.step();
        let Some(within_ms) = step.within_ms.filter(|_| self.index > 0) else {
            return;
        };
        let latest_ms = step.after_ms + as_millis(self.doubt + departure);
        if latest_ms > within_ms {
            let before = &self.circuit.on[self.index - 1].switch;
            self.notes.push(Note::Seen(Observation::Deviation(format!(
                "the supplies are too slow to show that {} came on within {within_ms} ms of {before}: \
                 it may have taken {latest_ms:.0} ms; use a faster supply",
                step.switch
            ))));
        }
    }

    fn advance(&mut self, now: Duration, doubt: Duration) {
        self.ready_at = now;
        self.doubt = doubt;
        self.index += 1;
        self.stage = Stage::Waiting;
    }
}

fn has_risen(fed: &Fed, volts: f64, output: Option<Output>) -> bool {
    match output {
        Some(output) if fed.rail.constant_ma.is_some() => fed.condition(&output) == Condition::Up,
        Some(output) => fed.condition(&output) == Condition::Up && volts >= fed.rail.risen_v(),
        None => (fed.rail.risen_v()..=fed.rail.range_v().1).contains(&volts),
    }
}

impl Sequencer for Up<'_> {
    fn poll(&mut self, now: Duration) -> Action {
        self.asked_at = now;
        if self.alarm.is_some() {
            return Action::Done;
        }
        if self.index == self.circuit.on.len() && matches!(self.stage, Stage::Waiting) {
            let unread = self.read_at.iter().filter(|&(_, &at)| at < self.ready_at);
            self.stage = Stage::Checking(unread.map(|(name, _)| name.clone()).collect());
        }
        match &mut self.stage {
            Stage::Waiting => self.poll_waiting(now),
            &mut Stage::Rising(Rising {
                next_read,
                read_in_full_at,
                ..
            }) => self.poll_rising(now, next_read, read_in_full_at),
            Stage::Checking(left) => match left.pop_front() {
                Some(name) => self.watch(name),
                None => Action::Done,
            },
        }
    }

    fn handle(&mut self, now: Duration, event: Event) {
        match (event, self.watched.take()) {
            (Event::Failed(stop), _) => self.alarm = Some(stop.into()),
            (Event::Read(output), Some(name)) => {
                self.alarm = self.circuit.rails[&name].alarm(&name, &output);
                self.read_at.insert(name, now);
            }
            (Event::Read(output), None) => self.handle_rising(now, output.volts, Some(output)),
            (Event::Volts(volts), _) => self.handle_rising(now, volts, None),
            (Event::Switched, _) => self.handle_switched(now),
            (Event::NotOff(_), _) => {}
        }
    }

    fn take_notes(&mut self) -> Vec<Note> {
        std::mem::take(&mut self.notes)
    }
}
