//! The fixture during a run: its lid and its module are watched, its actuators moved and its lamps set.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::rc::Rc;

use nitpick_spec::{Record, RunKind, Stop, Verdict};
use serde::Serialize;
use tokio::sync::Mutex;
use tokio::time::Instant;

use crate::Bench;
use crate::config::{Contact, FixtureSettings, Stroke};
use crate::device::ATTEMPTS;
use crate::log::Journal;
use crate::power::{Power, PowerState};
use crate::role::{Roles, read_inputs};
use crate::task::{Done, sleep_s};

/// Between two readings of the contacts, and the same in a long warm-up, whose log would otherwise be mostly those.
const POLL_S: f64 = 0.1;
const SOAK_POLL_S: f64 = 0.5;
/// Between two readings of an actuator's sensor. Two in a row must show it there, as a contact bounces.
const STROKE_POLL_S: f64 = 0.02;

/// The fixture's inputs at one moment. `None` is not wired.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub struct Contacts {
    /// The lid is shut.
    pub closed: Option<bool>,
    /// A module is in.
    pub present: Option<bool>,
    /// The start button is down.
    pub start: Option<bool>,
    /// The abort button is down.
    pub abort: Option<bool>,
}

impl Contacts {
    pub(crate) fn new(keys: &FixtureSettings, inputs: &[bool]) -> Self {
        let read = |contact: Option<Contact>| contact.map(|contact| contact.is_true(inputs));
        Self {
            closed: read(keys.closed),
            present: read(keys.present),
            start: read(keys.start),
            abort: read(keys.abort),
        }
    }

    /// Why no module may be powered or read, if none may.
    fn hindrance(self) -> Option<&'static str> {
        if self.present == Some(false) {
            Some("no module is in the fixture")
        } else {
            (self.closed == Some(false)).then_some("the fixture is not closed")
        }
    }
}

impl fmt::Display for Contacts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = [
            ("closed", self.closed),
            ("present", self.present),
            ("start", self.start),
            ("abort", self.abort),
        ];
        let wired = named
            .into_iter()
            .filter_map(|(name, state)| Some(format!("{name} is {}", state?)));
        f.write_str(&Vec::from_iter(wired).join(", "))
    }
}

/// One run's use of the fixture. On a station without one, it does nothing.
pub(crate) struct Fixture<'a> {
    roles: Rc<Roles<'a>>,
    power: Rc<Power<'a>>,
    keys: FixtureSettings,
    has_begun: Cell<bool>,
    has_loaded: Cell<bool>,
    is_closed: Cell<bool>,
    /// Why the module must not stay powered, until that is taken.
    alarm: RefCell<Option<Stop>>,
    /// Held during a poll. Dropping one would leave a reply on the wire.
    polling: Mutex<()>,
}

impl<'a> Fixture<'a> {
    pub fn new(roles: Rc<Roles<'a>>, power: Rc<Power<'a>>) -> Self {
        roles.bench.sessions.set(roles.bench.sessions.get() + 1);
        Self {
            keys: roles.rack.settings().fixture.clone().unwrap_or_default(),
            roles,
            power,
            has_begun: Cell::new(false),
            has_loaded: Cell::new(false),
            is_closed: Cell::new(false),
            alarm: RefCell::new(None),
            polling: Mutex::new(()),
        }
    }

    /// Clears the last unit's lamps.
    pub async fn begin(&self) -> Done {
        set_lamps(&self.roles, None, true).await?;
        self.has_begun.set(true);
        Ok(())
    }

    async fn read(&self) -> Result<Contacts, Stop> {
        let keys = &self.keys;
        if keys.closed.or(keys.present).or(keys.abort).is_none() {
            return Ok(Contacts::default());
        }
        let contacts = Contacts::new(keys, &self.roles.inputs().await?);
        if contacts.abort == Some(true) {
            return Err(Stop::Aborted(
                "stopped by the fixture's abort button".to_owned(),
            ));
        }
        Ok(contacts)
    }

    /// Loads the module, and sees that it may be powered.
    pub async fn close(&self) -> Done {
        let mut contacts = self.read().await?;
        if !self.is_closed.get() && !self.keys.load.is_empty() && contacts.present != Some(false) {
            self.has_loaded.set(true);
            self.roles.bench.is_loaded.set(true);
            work(&self.roles, "load", &self.keys.load).await?;
            contacts = self.read().await?;
        }
        self.is_closed.set(contacts.hindrance().is_none());
        contacts
            .hindrance()
            .map_or(Ok(()), |why| Err(Stop::Incomplete(why.to_owned())))
    }

    /// Room light may have reached whatever was read while the lid was open.
    pub async fn vouch(&self) -> Done {
        let outcome = match self.read().await.map(Contacts::hindrance) {
            Ok(None) => return Ok(()),
            Ok(Some(why)) => Stop::Incomplete(format!("{why}, so the test was stopped")),
            Err(stop) => stop,
        };
        self.alarm.replace(Some(outcome.clone()));
        Err(outcome)
    }

    /// Ends only with a reason to stop. With the power off, a person may open the lid for the checklist.
    pub async fn watch(&self) -> Stop {
        if self.roles.rack.settings().fixture.is_none() {
            return std::future::pending().await;
        }
        loop {
            // On the run's own clock, so that a string of short steps cannot put a poll off for ever.
            let period_s = if self.power.is_soaking.get() {
                SOAK_POLL_S
            } else {
                POLL_S
            };
            sleep_s(1.5 * period_s - (self.roles.journal.now_s() + period_s / 2.0) % period_s)
                .await;
            // The power sequence has the bus, and its windows to keep.
            if !self.has_begun.get() || self.power.is_switching() {
                continue;
            }
            let _polling = self.polling.lock().await;
            let outcome = if self.power.is_on() {
                self.vouch().await
            } else if self.keys.abort.is_some() {
                self.read().await.map(drop)
            } else {
                Ok(())
            };
            if let Err(stop) = outcome {
                return stop;
            }
        }
    }

    pub async fn finish_poll(&self) {
        drop(self.polling.lock().await);
    }

    pub fn take_alarm(&self) -> Option<Stop> {
        self.alarm.take()
    }

    /// Releases a module that this run has loaded, unless it may be on.
    pub async fn open(&self) -> Done {
        if self.has_loaded.get() && self.roles.bench.power_state() == PowerState::Off {
            unload(&self.roles, &self.power).await?;
        }
        Ok(())
    }
}

impl Drop for Fixture<'_> {
    fn drop(&mut self) {
        let sessions = &self.roles.bench.sessions;
        sessions.set(sessions.get() - 1);
    }
}

async fn work(roles: &Roles<'_>, name: &str, strokes: &[Stroke]) -> Done {
    for (number, stroke) in (1..).zip(strokes) {
        roles
            .relay(stroke.channel)?
            .set(stroke.on, ATTEMPTS)
            .await?;
        let (began, mut arrivals) = (Instant::now(), 0);
        while let Some(sensor) = stroke.until.filter(|_| arrivals < 2) {
            sleep_s(STROKE_POLL_S).await;
            arrivals = if sensor.is_true(&roles.inputs().await?) {
                arrivals + 1
            } else {
                0
            };
            if arrivals == 0 && began.elapsed().as_secs_f64() > stroke.timeout_s {
                return Err(Stop::Error(format!(
                    "fixture.{name}, step {number}: input {} did not come within {} s; check the actuator and its sensor",
                    sensor.input, stroke.timeout_s
                )));
            }
        }
        sleep_s(stroke.wait_s).await;
    }
    Ok(())
}

/// An emergency cut waits for no rail to fall, so they are read once more before anything moves.
async fn unload(roles: &Roles<'_>, power: &Power<'_>) -> Done {
    let Some(keys) = &roles.rack.settings().fixture else {
        return Ok(());
    };
    if !roles.rack.is_powered_by_hand() {
        Box::pin(power.make_safe()).await?;
    }
    work(roles, "unload", &keys.unload).await?;
    roles.bench.is_loaded.set(false);
    Ok(())
}

/// Those that go dark come first, so that two verdicts never show at once.
async fn set_lamps(roles: &Roles<'_>, verdict: Option<Verdict>, is_busy: bool) -> Done {
    let Some(keys) = &roles.rack.settings().fixture else {
        return Ok(());
    };
    let mut lamps = [
        (keys.pass, verdict == Some(Verdict::Pass)),
        (keys.fail, verdict == Some(Verdict::Fail)),
        (keys.busy, is_busy),
    ];
    lamps.sort_by_key(|&(_, on)| on);
    for (lamp, on) in lamps {
        if let Some(lamp) = lamp {
            roles.relay(lamp.channel)?.set(on, ATTEMPTS).await?;
        }
    }
    if let Some(lamp) = keys.pass.filter(|_| is_busy)
        && roles.relay(lamp.channel)?.is_on().await?
    {
        return Err(Stop::Error(
            "the fixture's pass lamp stays lit; check the relay board".to_owned(),
        ));
    }
    Ok(())
}

/// The fixture between runs. None of this goes into a log.
#[doc(hidden)]
impl Bench {
    fn unlogged(&self) -> Roles<'_> {
        Roles::new(self, Journal::unfiled(Rc::new(|_| {})))
    }

    /// `None` while a run has the fixture, or where there is none.
    pub async fn read_contacts(&self) -> Option<Result<Contacts, Stop>> {
        let keys = self.fixture().filter(|_| self.sessions.get() == 0)?;
        let journal = Journal::unfiled(Rc::new(|_| {}));
        let inputs = read_inputs(self.devices.get("relays")?.logged_in(&journal), 1).await;
        Some(inputs.map(|inputs| Contacts::new(keys, &inputs)))
    }

    /// Each contact that is wired, as false. `None` where a unit has nothing to wait for.
    pub fn wired_contacts(&self) -> Option<Contacts> {
        let keys = self.fixture()?;
        let wired = |contact: Option<Contact>| contact.map(|_| false);
        let contacts = Contacts {
            closed: wired(keys.closed),
            present: wired(keys.present),
            start: wired(keys.start),
            abort: wired(keys.abort),
        };
        contacts
            .closed
            .or(contacts.present)
            .or(contacts.start)
            .map(|_| contacts)
    }

    /// Whether the fixture closes by itself.
    pub fn has_actuators(&self) -> bool {
        self.fixture().is_some_and(|keys| !keys.load.is_empty())
    }

    /// Whether the fixture may still hold a module.
    pub fn is_loaded(&self) -> bool {
        self.is_loaded.get()
    }

    /// For a run that another process left unfinished.
    pub fn take_as_loaded(&self) {
        self.is_loaded.set(self.has_actuators());
    }

    /// Lights the lamp of a production unit's verdict, and no other.
    pub async fn show_lamps(&self, record: Option<&Record>) -> Result<(), Stop> {
        if self.fixture().is_none() {
            return Ok(());
        }
        let verdict = record
            .filter(|record| record.run.kind == RunKind::Production)
            .map(|record| record.verdict);
        set_lamps(&self.unlogged(), verdict, false).await
    }

    /// Releases the module at a person's word, once it is off.
    pub async fn unload(&self) -> Result<(), Stop> {
        let roles = Rc::new(self.unlogged());
        unload(&roles, &Power::new(roles.clone(), Default::default())).await
    }
}
