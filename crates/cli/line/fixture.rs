//! A slot's fixture between units: whether its module has been changed, and whether the next may start.

use std::cell::RefCell;
use std::time::Duration;

use nitpick_station::internal::Contacts;
use tokio::sync::Notify;
use tokio::time::Instant;

use super::remembered;
use crate::slot::Slot;

const PAUSE: Duration = Duration::from_millis(10);
const PAUSE_AFTER_ERROR: Duration = Duration::from_secs(1);
/// A contact that is open for less has bounced. Nobody changes a module so fast.
const SHORTEST_ABSENCE: Duration = Duration::from_millis(150);
/// The board is taken to be lost after this many failed readings in a row.
const MOST_ERRORS: u32 = 3;

/// What stands between a serial and its test.
#[derive(Debug, Clone, PartialEq)]
pub enum Need {
    /// The module that was tested under this serial is still in.
    TakeOut(String),
    PutIn,
    Close,
    /// The contacts have yet to be read twice alike.
    Settle,
}

impl Need {
    pub fn words(&self) -> String {
        match self {
            Self::TakeOut(serial) => format!("Take {serial} out of the fixture."),
            Self::PutIn => "Put the module in.".to_owned(),
            Self::Close => "Close the fixture.".to_owned(),
            Self::Settle => "The fixture is being read.".to_owned(),
        }
    }
}

/// The contacts without their bounce. It has no I/O and no clock.
#[derive(Default)]
struct Debounced {
    last: Option<Contacts>,
    /// As they were last read twice alike.
    steady: Option<Contacts>,
    absent_since: Option<Instant>,
    /// The serial that the module which is in was tested under.
    tested: Option<String>,
    errors: u32,
    trouble: String,
}

impl Debounced {
    fn see(&mut self, contacts: Contacts, now: Instant) {
        self.errors = 0;
        if self.last.replace(contacts) == Some(contacts) {
            self.steady = Some(contacts);
        }
        if contacts.present != Some(false) {
            self.absent_since = None;
        } else if now - *self.absent_since.get_or_insert(now) >= SHORTEST_ABSENCE {
            self.tested = None;
        }
    }

    fn forget(&mut self) {
        (self.last, self.steady, self.absent_since) = (None, None, None);
    }

    fn need(&self, serial: &str, closes_itself: bool) -> Option<Need> {
        match (self.steady, &self.tested) {
            (None, _) => Some(Need::Settle),
            (_, Some(tested)) if tested != serial => Some(Need::TakeOut(tested.clone())),
            (
                Some(Contacts {
                    present: Some(false),
                    ..
                }),
                _,
            ) => Some(Need::PutIn),
            (
                Some(Contacts {
                    closed: Some(false),
                    ..
                }),
                _,
            ) if !closes_itself => Some(Need::Close),
            _ => None,
        }
    }
}

/// Tells a press from a button that is held down.
#[derive(Default)]
pub struct Button {
    was_up: bool,
}

impl Button {
    /// Call it after each reading. A press counts only if the button was seen up while one was `wanted`.
    pub fn is_pressed(&mut self, contacts: Option<Contacts>, is_wanted: bool) -> bool {
        let is_down = contacts
            .and_then(|contacts| contacts.start)
            .filter(|_| is_wanted);
        std::mem::replace(&mut self.was_up, is_down == Some(false)) && is_down == Some(true)
    }
}

pub struct Fixture<'a> {
    slot: &'a Slot,
    pub wired: Contacts,
    state: RefCell<Debounced>,
    read: Notify,
}

impl<'a> Fixture<'a> {
    /// `None` where a unit has nothing to wait for.
    pub fn of(slot: &'a Slot) -> Option<Self> {
        let wired = slot.bench.wired_contacts()?;
        let tested = wired.present.and_then(|_| remembered::recall_tested(slot));
        Some(Self {
            slot,
            wired,
            state: Debounced {
                tested,
                ..Debounced::default()
            }
            .into(),
            read: Notify::new(),
        })
    }

    /// Reads the contacts whenever no run does, for ever. `tell` hears each change.
    pub async fn poll(&self, tell: impl Fn(Option<Contacts>)) {
        loop {
            let reading = self.slot.bench.read_contacts().await;
            let pause = if matches!(reading, Some(Err(_))) {
                PAUSE_AFTER_ERROR
            } else {
                PAUSE
            };
            {
                let state = &mut *self.state.borrow_mut();
                let (before, was_in) = (state.steady, state.tested.is_some());
                match reading {
                    Some(Ok(contacts)) => state.see(contacts, Instant::now()),
                    Some(Err(stop)) => {
                        state.forget();
                        (state.errors, state.trouble) = (state.errors + 1, stop.to_string());
                    }
                    None => state.forget(),
                }
                if was_in && state.tested.is_none() {
                    remembered::keep_tested(self.slot, None);
                }
                if state.steady != before {
                    tell(state.steady);
                }
            }
            self.read.notify_waiters();
            tokio::time::sleep(pause).await;
        }
    }

    /// Waits for the next reading. The error says why the board is taken to be lost.
    pub async fn next_reading(&self) -> Result<Option<Contacts>, String> {
        self.read.notified().await;
        let state = self.state.borrow();
        if state.errors >= MOST_ERRORS {
            Err(state.trouble.clone())
        } else {
            Ok(state.steady)
        }
    }

    pub fn need(&self, serial: &str) -> Option<Need> {
        self.state
            .borrow()
            .need(serial, self.slot.bench.has_actuators())
    }

    /// The module that is in now belongs to this serial, until it leaves.
    pub fn note_test(&self, serial: &str) {
        if self.wired.present.is_some() {
            let state = &mut *self.state.borrow_mut();
            (state.tested, state.absent_since) = (Some(serial.to_owned()), None);
            remembered::keep_tested(self.slot, Some(serial));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_unbroken_absence_frees_the_fixture_for_another_serial() {
        for seed in 0..500 {
            let rng = &mut fastrand::Rng::with_seed(seed);
            let (mut state, began) = (
                Debounced {
                    tested: Some("A".to_owned()),
                    ..Debounced::default()
                },
                Instant::now(),
            );
            let readings = Vec::from_iter((0..30).map(|_| rng.bool()).chain([true; 2]));
            for (index, &is_in) in (0..).zip(&readings) {
                state.see(
                    Contacts {
                        present: Some(is_in),
                        ..Contacts::default()
                    },
                    began + Duration::from_millis(40 * index),
                );
            }
            // Five readings 40 ms apart span 160 ms.
            let has_left = readings.windows(5).any(|five| five == [false; 5]);
            assert_eq!(state.need("B", false).is_none(), has_left, "seed {seed}");
            assert_eq!(state.need("A", false), None);
        }
    }
}
