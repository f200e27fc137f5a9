//! The power-down. A datasheet's order is one of voltages, so each rail is read down before the next step. Whatever
//! fails, every switch is tried, and what cannot be shown to be off is reported.

use std::collections::VecDeque;
use std::time::Duration;

use nitpick_spec::profile::Switch;
use nitpick_spec::{Output, Ramp};

use super::circuit::{Circuit, Fed, as_millis, millis};
use super::sequencer::{Action, CLEARANCE, Event, Level, Levels, Note, POLL, Sequencer};

/// After this long a rail is given up, since the others cannot stay on for ever.
const GIVE_UP: Duration = Duration::from_secs(5);
/// An output that still reads as on after this long is switched off again.
const REPEAT: Duration = Duration::from_millis(500);

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Haste {
    /// Every delay is kept, and every rail is read down.
    Orderly,
    /// The order of the commands is kept, and nothing is waited for.
    Emergency,
}

pub(super) struct Down<'a> {
    circuit: &'a Circuit,
    haste: Haste,
    /// It began as an emergency, to which the datasheet's windows do not apply.
    is_cut: bool,
    /// The first is under way.
    tasks: VecDeque<Task<'a>>,
    /// The rails that have not yet been read down.
    levels: Levels,
    began_at: Duration,
    /// When the step before was done.
    ready_at: Option<Duration>,
    /// When the last action was asked for.
    asked_at: Duration,
    unconfirmed: Vec<String>,
    notes: Vec<Note>,
}

enum Task<'a> {
    Cut(&'a Switch),
    Fall(Falling<'a>),
    /// Find what is still on. After the first, those are switched off once more.
    Audit {
        is_last: bool,
    },
    CutAgain(String),
    /// In an emergency, read a rail once, so that the record says if it is still charged.
    Glance(String),
}

struct Falling<'a> {
    name: String,
    /// Its step, and when the step before that was done, where it has a window to keep.
    window: Option<(&'a Switch, Duration)>,
    switched_at: Duration,
    commanded_at: Duration,
    next_read: Duration,
    /// The output read as on, well after it was switched off.
    is_to_repeat: bool,
    /// A reading has shown a voltage with the output off, so this supply's readings follow the fall.
    was_seen: bool,
}

impl<'a> Falling<'a> {
    fn new(name: &str, now: Duration) -> Self {
        Self {
            name: name.to_owned(),
            window: None,
            switched_at: now,
            commanded_at: now,
            next_read: now,
            is_to_repeat: false,
            was_seen: false,
        }
    }

    /// How long after the switch a reading of "down" can be believed. Some supplies read 0 V whenever their output
    /// is off, and a reading that lags may be from before the rail came up.
    fn believed_after(&self, fed: &Fed, level: Level, volts: f64) -> Duration {
        let fixed = fed.fixed_fall.unwrap_or_default();
        if self.was_seen {
            return fixed;
        }
        if fed.rail.backlight && level == Level::Up {
            // Its load stops the current about as quickly as it started.
            return if volts < fed.rail.down_v() {
                fed.fixed_fall.unwrap_or(fed.rise)
            } else {
                fixed
            };
        }
        let lag = if level == Level::Up {
            Duration::ZERO
        } else {
            fed.lag()
        };
        fed.fixed_fall
            .unwrap_or((lag + fed.usual_fall).min(GIVE_UP))
    }
}

impl<'a> Down<'a> {
    pub fn new(circuit: &'a Circuit, levels: Levels, haste: Haste, now: Duration) -> Self {
        let mut tasks: VecDeque<Task> = circuit.off.iter().map(Task::Cut).collect();
        tasks.push_back(Task::Audit { is_last: false });
        Self {
            circuit,
            haste,
            is_cut: haste == Haste::Emergency,
            tasks,
            levels,
            began_at: now,
            ready_at: None,
            asked_at: now,
            unconfirmed: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// From now on nothing is waited for.
    pub fn hurry(&mut self) {
        self.haste = Haste::Emergency;
    }

    pub fn haste(&self) -> Haste {
        self.haste
    }

    /// The rails that are up, and whose turn is still to come.
    pub fn live(&self) -> Vec<String> {
        let mut live = Vec::new();
        for task in &self.tasks {
            if let Task::Cut(step) = task
                && self.levels.get(&step.switch) == Some(&Level::Up)
            {
                live.push(step.switch.clone());
            }
        }
        live
    }

    /// Whether those can be read at this time without holding up a switch.
    pub fn has_time(&self, now: Duration) -> bool {
        self.haste == Haste::Orderly
            && match self.tasks.front() {
                Some(Task::Cut(step)) => now + CLEARANCE <= self.due(step),
                Some(Task::Fall(_)) => true,
                _ => false,
            }
    }

    fn due(&self, step: &Switch) -> Duration {
        self.ready_at.unwrap_or(self.began_at) + millis(step.after_ms)
    }

    /// What may still be on, once it is done.
    pub fn unconfirmed(&self) -> &[String] {
        &self.unconfirmed
    }

    fn give_up(&mut self, name: &str) {
        self.levels.shift_remove(name);
        if !self.unconfirmed.iter().any(|known| known == name) {
            self.unconfirmed.push(name.to_owned());
        }
    }

    fn handle_cut(&mut self, now: Duration, step: &'a Switch, event: &Event) {
        let since = self.ready_at.replace(now);
        if *event != Event::Switched {
            // A supply that does not answer gets no wait. The audit comes back to it.
            return;
        }
        let delay = since.map(|since| now - since);
        if self.is_cut {
            let cut = Switch {
                switch: step.switch.clone(),
                after_ms: 0.0,
                within_ms: None,
            };
            self.notes.push(Note::switched(&cut, false, delay));
            return;
        }
        self.notes.push(Note::switched(step, false, delay));
        if self.levels.contains_key(&step.switch) {
            let window = since
                .filter(|_| step.within_ms.is_some())
                .map(|since| (step, since));
            self.tasks.push_front(Task::Fall(Falling {
                window,
                ..Falling::new(&step.switch, now)
            }));
        }
    }

    fn handle_fall(&mut self, now: Duration, mut falling: Falling<'a>, output: &Output) {
        let name = falling.name.clone();
        let fed = &self.circuit.rails[&name];
        let waited = self.asked_at.saturating_sub(falling.switched_at);
        let believed_after = falling.believed_after(fed, self.levels[&name], output.volts);
        if fed.is_down(output) && !output.on {
            if waited >= believed_after {
                self.notes.push(Note::Ramp(Ramp::new(
                    &name,
                    false,
                    as_millis(now - falling.switched_at),
                    output.volts,
                )));
                self.levels.shift_remove(&name);
                self.ready_at = Some(now);
                return;
            }
        } else if waited >= GIVE_UP.max(believed_after) {
            self.notes.push(Note::warning(format!(
                "{name} still read {} V, {:.0} s after it was switched off",
                output.volts,
                waited.as_secs_f64()
            )));
            self.give_up(&name);
            self.ready_at = Some(now);
            return;
        }
        if !fed.is_down(output) && !output.on {
            falling.was_seen = true;
        }
        if output.volts >= fed.rail.risen_v() && !fed.is_down(output) {
            self.check_window(&mut falling, fed);
        }
        falling.is_to_repeat = output.on && now >= falling.commanded_at + REPEAT;
        falling.next_read = now + POLL;
        self.tasks.push_front(Task::Fall(falling));
    }

    /// The rail is still in its range, so it has not yet gone off as the module sees it.
    fn check_window(&mut self, falling: &mut Falling<'a>, fed: &Fed) {
        let Some((step, since)) = falling.window else {
            return;
        };
        let held_ms = as_millis(self.asked_at.saturating_sub(since + fed.lag()));
        if let Some(within_ms) = step.within_ms
            && held_ms > within_ms
        {
            self.notes.push(Note::warning(format!(
                "power sequence: {} was still up after {held_ms:.0} ms, outside its window of {} to {within_ms} ms",
                step.switch, step.after_ms
            )));
            falling.window = None;
        }
    }

    fn handle_audit(&mut self, now: Duration, is_last: bool, not_off: Vec<String>) {
        if !is_last && !not_off.is_empty() {
            self.tasks.extend(not_off.into_iter().map(Task::CutAgain));
            self.tasks.push_back(Task::Audit { is_last: true });
            return;
        }
        for name in &not_off {
            self.give_up(name);
        }
        // These are off, and have not been read down: their supply missed its turn, or there was no time.
        for name in self.levels.keys() {
            self.tasks.push_back(match self.haste {
                Haste::Orderly => Task::Fall(Falling::new(name, now)),
                Haste::Emergency => Task::Glance(name.clone()),
            });
        }
    }

    fn is_audited(&self) -> bool {
        !self
            .tasks
            .iter()
            .any(|task| matches!(task, Task::Audit { .. }))
    }
}

impl Sequencer for Down<'_> {
    fn poll(&mut self, now: Duration) -> Action {
        self.asked_at = now;
        if self.haste == Haste::Emergency
            && let Some(Task::Fall(falling)) = self.tasks.front()
        {
            let glance = Task::Glance(falling.name.clone());
            self.tasks.pop_front();
            if self.is_audited() {
                self.tasks.push_front(glance);
            }
        }
        let off = |name: &String| Action::Switch {
            name: name.clone(),
            on: false,
        };
        match self.tasks.front() {
            Some(Task::Cut(step)) => {
                let due = self.due(step);
                if now < due && self.haste == Haste::Orderly {
                    Action::WaitUntil(due)
                } else {
                    off(&step.switch)
                }
            }
            Some(Task::Fall(falling)) if falling.is_to_repeat => off(&falling.name),
            Some(Task::Fall(falling)) if now < falling.next_read => {
                Action::WaitUntil(falling.next_read)
            }
            Some(Task::Fall(Falling { name, .. }) | Task::Glance(name)) => {
                Action::Read(name.clone())
            }
            Some(Task::Audit { .. }) => Action::Audit,
            Some(Task::CutAgain(name)) => off(name),
            None => Action::Done,
        }
    }

    fn handle(&mut self, now: Duration, event: Event) {
        let Some(task) = self.tasks.pop_front() else {
            return;
        };
        match (task, event) {
            (Task::Cut(step), event) => self.handle_cut(now, step, &event),
            (Task::Fall(falling), Event::Read(output)) => self.handle_fall(now, falling, &output),
            (Task::Fall(falling), Event::Switched) => {
                self.tasks.push_front(Task::Fall(Falling {
                    commanded_at: now,
                    is_to_repeat: false,
                    ..falling
                }));
            }
            (Task::Fall(falling), _) if self.is_audited() => self.give_up(&falling.name),
            (Task::Fall(_), _) => self.ready_at = Some(now),
            (Task::Audit { is_last }, Event::NotOff(names)) => {
                self.handle_audit(now, is_last, names)
            }
            (Task::Audit { .. }, _) => {
                for step in &self.circuit.off {
                    self.give_up(&step.switch);
                }
            }
            (Task::Glance(name), Event::Read(output))
                if !self.circuit.rails[&name].is_down(&output) =>
            {
                self.notes.push(Note::warning(format!("{name} still read {} V after the emergency cut; let it fall before the module is unplugged", output.volts)));
            }
            (Task::Glance(_) | Task::CutAgain(_), _) => {}
        }
    }

    fn take_notes(&mut self) -> Vec<Note> {
        std::mem::take(&mut self.notes)
    }
}
