//! Does on a bench what the sequencer asks.

use std::cell::{Cell, RefCell};
use std::collections::{HashMap, HashSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::time::{Duration, SystemTime};

use futures_util::FutureExt;
use futures_util::future::{join, join_all};
use nitpick_spec::profile::{INIT, VIDEO};
use nitpick_spec::{Evidence, Observation, Stop};
use tokio::sync::Mutex;
use tokio::time::{Instant, sleep, sleep_until};

use super::circuit::{Alarm, Circuit, millis};
use super::down::{Down, Haste};
use super::lookout::{Lookout, polling};
use super::sequencer::{Action, Event, Level, Levels, Note, Sequencer};
use super::setup;
use super::state::PowerState;
use super::up::Up;
use crate::Interrupt;
use crate::device::ATTEMPTS;
use crate::role::{BOX_POWER, Roles};
use crate::task::Done;

/// A generator that hangs must not hold the rails up for longer than this, or than the second in an emergency.
const VIDEO_OFF: Duration = Duration::from_secs(1);
const VIDEO_CUT: Duration = Duration::from_millis(100);
/// A longer time between readings of a powered module goes on record.
const LONGEST_UNREAD: Duration = Duration::from_secs(5);

/// The power of one unit.
pub(crate) struct Power<'a> {
    pub(super) roles: Rc<Roles<'a>>,
    interrupt: Interrupt,
    pub(super) circuit: RefCell<Rc<Circuit>>,
    /// From before the first switch of a power-up until the start of its power-down.
    is_powered: Cell<bool>,
    /// From the end of a power-up until the start of its power-down.
    pub(super) is_up: Cell<bool>,
    /// Whether a power-down has run in this session, and may have left something on.
    has_been_down: Cell<bool>,
    /// Kept current through a power-up, which may be dropped at any await.
    pub(super) levels: RefCell<Levels>,
    /// What rails have been set to since the power-up: volts or, for an LED string, milliamps.
    pub(super) changed: RefCell<HashMap<String, f64>>,
    /// Held while rails are being switched or read.
    pub(super) access: Mutex<()>,
    /// How the power-down that is due must go.
    haste: Cell<Haste>,
    /// By both clocks, as only the wall's counts a time for which the computer slept.
    read_at: Cell<Option<(Instant, SystemTime)>>,
    /// The module is only being left to warm up.
    pub is_soaking: Cell<bool>,
}

impl<'a> Power<'a> {
    pub fn new(roles: Rc<Roles<'a>>, interrupt: Interrupt) -> Self {
        Self {
            circuit: RefCell::new(Rc::new(Circuit::new(&roles.sheet.profile, &roles.rack))),
            roles,
            interrupt,
            is_powered: Cell::new(false),
            is_up: Cell::new(false),
            has_been_down: Cell::new(false),
            levels: RefCell::default(),
            changed: RefCell::default(),
            access: Mutex::new(()),
            haste: Cell::new(Haste::Orderly),
            read_at: Cell::new(None),
            is_soaking: Cell::new(false),
        }
    }

    pub fn is_on(&self) -> bool {
        self.is_powered.get()
    }

    /// Call it before the first switch, whether a person or the station makes that.
    pub fn take_as_on(&self) {
        self.is_powered.set(true);
        // What may have been left on stays in doubt until a power-down has confirmed it off.
        if self.roles.bench.power_state() == PowerState::Off {
            self.roles.bench.note_power(PowerState::On);
        }
    }

    /// For power that a person switches. [`Self::note_down`] says whether they did.
    pub fn take_as_off(&self) {
        self.is_powered.set(false);
    }

    /// Puts the end of a power-down on record, with what it could not confirm as off.
    pub fn note_down(&self, unconfirmed: Vec<String>) {
        self.roles.bench.note_power(if unconfirmed.is_empty() {
            PowerState::Off
        } else {
            PowerState::Unconfirmed(unconfirmed.clone())
        });
        self.roles
            .journal
            .observe(Observation::PoweredDown { unconfirmed });
    }

    /// Whether a power-up is under way that has a window to keep.
    pub fn is_switching(&self) -> bool {
        let has_window = self
            .circuit
            .borrow()
            .on
            .iter()
            .any(|step| step.within_ms.is_some());
        self.is_on() && !self.is_up.get() && has_window && self.roles.rack.has_supplies()
    }

    /// Whether a rail has been found in a state that cannot be left as it is.
    pub fn is_alarmed(&self) -> bool {
        self.haste.get() == Haste::Emergency
    }

    /// Powers up. If this fails or is dropped, [`Self::off`] must follow.
    pub async fn on(&self) -> Done {
        if self.is_on() {
            return Ok(());
        }
        let Roles { bench, sheet, .. } = &*self.roles;
        if let Err(mistake) = sheet.vet().and_then(|()| self.roles.rack.check_grounds()) {
            return Err(Stop::Error(format!(
                "{}: {}; {}",
                mistake.key, mistake.cause, mistake.cure
            )));
        }
        if self.has_been_down.get() {
            self.make_safe().await?;
        }
        let access = self.access.lock().await;
        let circuit = setup::set_up(&self.roles).await;
        let found_on = setup::found_on(&self.roles).await;
        if let Ok(Some(rail)) = &found_on {
            drop(access);
            self.force_off().await?;
            return Err(Stop::Error(format!(
                "{rail} came on while its supply was being set up, so the power-down was run"
            )));
        }
        let circuit = Rc::new(circuit?);
        found_on?;
        self.circuit.replace(circuit.clone());
        self.changed.take();
        sleep_until(bench.off_since.get() + millis(sheet.profile.power.rest_ms)).await;

        self.take_as_on();
        let began = Instant::now();
        let mut up = Up::new(&circuit, Duration::ZERO);
        loop {
            let action = up.poll(began.elapsed());
            self.levels.replace(up.levels().clone());
            let event = match action {
                Action::Done => break,
                Action::WaitUntil(time) => {
                    sleep_until(began + time).await;
                    continue;
                }
                Action::Switch { name, .. } if circuit.rails.contains_key(&name) => {
                    switched(self.switch_on(&name).await)
                }
                Action::Switch { name, .. } => {
                    let check = async || self.check_rails().await.map(drop);
                    switched(
                        polling(self.switch_on(&name), check)
                            .await
                            .and_then(|done| done),
                    )
                }
                other => self.ask(other).await,
            };
            up.handle(began.elapsed(), event);
            self.log(up.take_notes());
        }
        self.is_up.set(up.alarm().is_none());
        self.roles.screen.borrow_mut().disturb();
        match up.alarm() {
            Some(alarm) => Err(self.raise(alarm.clone())),
            None => Ok(()),
        }
    }

    /// The datasheet's power-down, once for each power-up. `place` is its number in a plan, and the plan's length.
    pub async fn off(&self, haste: Haste, place: Option<(usize, usize)>) -> Done {
        self.is_up.set(false);
        if !self.is_powered.replace(false) {
            return Ok(());
        }
        let haste = if self.haste.replace(Haste::Orderly) == Haste::Emergency {
            Haste::Emergency
        } else {
            haste
        };
        let journal = &self.roles.journal;
        // Not even a listener that panics may keep the module powered.
        let _ = catch_unwind(AssertUnwindSafe(|| {
            self.note_reading();
            journal.step("power off", place);
        }));
        let circuit = self.circuit.borrow().clone();
        let began = Instant::now();
        let mut down = Down::new(&circuit, self.levels.take(), haste, Duration::ZERO);
        let mut silent = HashSet::new();
        let lookout = Lookout::new(&self.roles, &circuit);
        loop {
            if down.has_time(began.elapsed())
                && lookout.due().is_some_and(|due| due <= Instant::now())
            {
                lookout.look(&down.live()).await.ok();
            }
            if lookout.has_alarm() || self.hurried().now_or_never().is_some() {
                down.hurry();
            }
            let haste = down.haste();
            let attempt = match down.poll(began.elapsed()) {
                Action::Done => break,
                Action::WaitUntil(time) => {
                    // A look that is overdue would begin now, and there may no longer be time for it.
                    let look = lookout.due().map(|due| due.max(Instant::now()));
                    let look = look.filter(|&due| down.has_time(due - began));
                    tokio::select! {
                        () = sleep_until(look.map_or(began + time, |look| look.min(began + time))) => {}
                        () = self.hurried() => {}
                    }
                    continue;
                }
                Action::Switch { name, .. } => {
                    let (silent, lookout) = (&mut silent, &lookout);
                    let is_watched = haste == Haste::Orderly && !circuit.rails.contains_key(&name);
                    let live = if is_watched { down.live() } else { Vec::new() };
                    async move {
                        let look = async || lookout.look(&live).await;
                        let outcome = polling(self.switch_off(&name, haste, silent), look).await;
                        switched(match outcome {
                            Ok(done) => done,
                            // The user's program has been told once, and is never run twice.
                            Err(_) => self.switch_output(&name, false, ATTEMPTS).await,
                        })
                    }
                    .boxed_local()
                }
                other => self.ask(other).boxed_local(),
            };
            let event = AssertUnwindSafe(attempt).catch_unwind().await;
            down.handle(
                began.elapsed(),
                event.unwrap_or(Event::Failed(Stop::Error("internal error".to_owned()))),
            );
            let _ = catch_unwind(AssertUnwindSafe(|| self.log(down.take_notes())));
        }
        self.read_at.set(None);
        self.has_been_down.set(true);
        self.roles.bench.off_since.set(Instant::now());
        let unconfirmed = down.unconfirmed();
        self.note_down(unconfirmed.to_vec());
        if unconfirmed.is_empty() {
            lookout.verdict()
        } else {
            Err(Stop::Error(format!(
                "{} may still be on",
                unconfirmed.join(", ")
            )))
        }
    }

    /// Powers down whatever an earlier run, or anyone else, left on or charged.
    pub async fn make_safe(&self) -> Done {
        let (found, levels) = self.survey().await;
        if found.is_empty() {
            self.roles.bench.note_power(PowerState::Off);
            return Ok(());
        }
        self.roles.journal.warn(format!(
            "{} did not read as off at the start, so the power-down was run",
            found.join(", ")
        ));
        self.off_from(levels).await
    }

    /// The power-down, even if everything reads as off.
    pub async fn force_off(&self) -> Done {
        self.off_from(self.survey().await.1).await
    }

    async fn off_from(&self, levels: Levels) -> Done {
        self.levels.replace(levels);
        self.take_as_on();
        self.off(Haste::Orderly, None).await
    }

    /// What is on, charged or cannot be asked; and the level of each rail among those.
    async fn survey(&self) -> (Vec<String>, Levels) {
        let circuit = self.circuit.borrow().clone();
        let level = async |name: &String| {
            let Some(fed) = circuit.rails.get(name) else {
                return (!self.is_off(name).await).then_some(Level::Unsure);
            };
            match self.ask(Action::Read(name.clone())).await {
                Event::Read(output) if fed.is_down(&output) && !output.on => None,
                Event::Read(output) if output.volts >= fed.rail.down_v() => Some(Level::Up),
                _ => Some(Level::Unsure),
            }
        };
        let names: Vec<&String> = circuit.off.iter().map(|step| &step.switch).collect();
        let mut found = Vec::new();
        let mut levels = Levels::new();
        for (&name, level) in names
            .iter()
            .zip(join_all(names.iter().map(|name| level(name))).await)
        {
            let Some(level) = level else { continue };
            found.push(name.clone());
            if circuit.rails.contains_key(name) {
                levels.insert(name.clone(), level);
            }
        }
        (found, levels)
    }

    /// The outputs and relays that are on, or cannot be asked.
    pub async fn not_off(&self) -> Vec<String> {
        let circuit = self.circuit.borrow().clone();
        let steps = &circuit.off;
        let states = join_all(steps.iter().map(|step| self.is_off(&step.switch))).await;
        steps
            .iter()
            .zip(states)
            .filter(|(_, is_off)| !is_off)
            .map(|(step, _)| step.switch.clone())
            .collect()
    }

    /// What has no relay has no state to ask for.
    async fn is_off(&self, name: &str) -> bool {
        match self.roles.switch(name) {
            Some(switch) => switch.is_on().await == Ok(false),
            None => true,
        }
    }

    /// Ends on a second interrupt.
    async fn hurried(&self) {
        self.interrupt.raised(2).await;
    }

    async fn ask(&self, action: Action) -> Event {
        let asked = async {
            Ok(match action {
                Action::Read(name) => {
                    let (supply, channel) = self.roles.feed(&name)?;
                    Event::Read(supply.read(channel).await?.value)
                }
                Action::ReadVolts(name) => {
                    let (supply, channel) = self.roles.feed(&name)?;
                    Event::Volts(supply.read_volts(channel).await?)
                }
                _ => Event::NotOff(self.not_off().await),
            })
        };
        let event = asked.await.unwrap_or_else(Event::Failed);
        if self.is_on() {
            self.note_reading();
        }
        event
    }

    async fn switch_on(&self, name: &str) -> Done {
        match name {
            INIT => self.roles.board()?.send_init().await,
            VIDEO => {
                let (video, relay) = join(
                    self.switch_video(true),
                    self.switch_output(VIDEO, true, ATTEMPTS),
                )
                .await;
                video.and(relay)
            }
            // A box may refuse because of a short, and must not be told to power that again.
            BOX_POWER if self.roles.rack.is_powered_by_box() => {
                self.switch_output(name, true, 1).await
            }
            _ => self.switch_output(name, true, ATTEMPTS).await,
        }
    }

    /// An instrument that has failed once, and so is among the `silent`, gets one attempt and no more.
    async fn switch_off(&self, name: &str, haste: Haste, silent: &mut HashSet<String>) -> Done {
        let device = self
            .roles
            .switch(name)
            .map(|switch| switch.device().to_owned())
            .unwrap_or_default();
        let attempts = if silent.contains(&device) {
            1
        } else {
            ATTEMPTS
        };
        let video = async {
            if name != VIDEO {
                return;
            }
            let cut_short = async {
                if haste == Haste::Orderly {
                    self.hurried().await;
                }
                sleep(VIDEO_CUT).await;
            };
            tokio::select! {
                _ = self.switch_video(false) => {}
                () = sleep(VIDEO_OFF) => {}
                () = cut_short => {}
            }
        };
        let ((), outcome) = join(video, self.switch_output(name, false, attempts)).await;
        if outcome.is_err() {
            silent.insert(device);
        }
        outcome
    }

    /// The relay or the output of this name, if one is wired.
    async fn switch_output(&self, name: &str, on: bool, attempts: u32) -> Done {
        match self.roles.switch(name) {
            Some(switch) => switch.set(on, attempts).await,
            None => Ok(()),
        }
    }

    async fn switch_video(&self, on: bool) -> Done {
        let board = async {
            match self.roles.board() {
                Ok(board) => board.switch_video(on).await,
                Err(_) => Ok(()),
            }
        };
        // A person's video is taken to be there, and the record says that its place in the order was not checked.
        if self.roles.rack.is_shown_by_hand() {
            return board.await;
        }
        let (generator, board) = join(self.roles.generator()?.switch_video(on), board).await;
        generator.and(board)
    }

    fn log(&self, notes: Vec<Note>) {
        for note in notes {
            match note {
                Note::Seen(observation) => self.roles.journal.observe(observation),
                Note::Ramp(ramp) => self.roles.journal.attest(Evidence::Ramp(ramp)),
            }
        }
    }

    /// Puts an alarm on record, and gives what ends the run.
    pub(super) fn raise(&self, alarm: Alarm) -> Stop {
        if alarm.is_urgent {
            self.haste.set(Haste::Emergency);
        }
        if let Some(reading) = alarm.reading {
            self.roles.journal.warn(reading);
        }
        alarm.stop
    }

    /// Notes that the rails are being looked after now, and warns if for a long time they were not.
    pub(super) fn note_reading(&self) {
        let Some((then, by_the_wall)) = self
            .read_at
            .replace(Some((Instant::now(), SystemTime::now())))
        else {
            return;
        };
        let mut unread = then.elapsed();
        if !self.roles.rack.settings().simulated {
            unread = unread.max(by_the_wall.elapsed().unwrap_or_default());
        }
        if unread > LONGEST_UNREAD {
            self.roles.journal.warn(format!(
                "the module was powered and its rails went unread for {:.0} s",
                unread.as_secs_f64()
            ));
        }
    }
}

fn switched(outcome: Done) -> Event {
    match outcome {
        Ok(()) => Event::Switched,
        Err(stop) => Event::Failed(stop),
    }
}
