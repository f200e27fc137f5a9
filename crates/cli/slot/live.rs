//! A module that could not be confirmed off: the slot says so, and goes on trying until it is.

use std::io::IsTerminal;
use std::time::Duration;

use nitpick_station::internal::PowerState;
use nitpick_station::recovery::clear_desk;
use nitpick_station::{Context, Interrupt, Session};
use tokio::time::Instant;

use super::{Slot, recovery};
use crate::console::note;
use crate::language::words;
use crate::table;

const CONFIRMED: &str = "the module is now confirmed off";
/// Between two tries of a power-down.
const PAUSE: Duration = Duration::from_secs(2);
/// A line that has no more to do waits this long for a supply to come back.
const LAST_HOPE: Duration = Duration::from_secs(30);

impl Slot {
    pub fn may_be_live(&self) -> bool {
        matches!(self.bench.power_state(), PowerState::Unconfirmed(_))
    }

    pub fn warn_if_live(&self) {
        recovery::warn_if_live(&self.bench, self.label());
    }

    fn is_switched_by_hand(&self) -> bool {
        self.bench.rack().by_hand().contains(&"power")
    }

    /// An interrupt that ended the last run must not hurry this power-down too.
    fn calm_context(&self) -> Context {
        Context {
            interrupt: Interrupt::default(),
            ..self.context.clone()
        }
    }

    /// `how` says what has shown it.
    fn note_if_off(&self, how: &str) {
        if !self.may_be_live() {
            clear_desk(&self.bench.rack(), &self.context);
            note(table::in_slot(self.label()) + &words().say(how));
        }
    }

    /// The part of a try that can be broken off: a pause or, at a desk, the question to its person.
    pub async fn wait_to_try_again(&self) {
        if self.is_switched_by_hand() {
            let context = self.calm_context();
            let session = Session::unfiled(&self.bench, &context);
            if session.ask_for_power_down().await.is_ok() {
                return self.note_if_off(CONFIRMED);
            }
        }
        tokio::time::sleep(PAUSE).await;
    }

    /// The power-down once more, if the module may be on and the station switches it.
    pub async fn try_again(&self) {
        let is_unread = self.is_taken_as_off.take();
        if (self.may_be_live() || is_unread) && !self.is_switched_by_hand() {
            let context = self.calm_context();
            let _ = Session::unfiled(&self.bench, &context).make_safe().await;
            self.note_if_off(CONFIRMED);
        }
    }

    /// Goes on trying for a while, unless a signal has come.
    pub async fn linger(&self) {
        let deadline = Instant::now() + LAST_HOPE;
        while self.may_be_live() && !self.is_switched_by_hand() && Instant::now() < deadline {
            tokio::select! {
                biased;
                _ = self.ending.raised(1) => return,
                () = tokio::time::sleep(PAUSE) => self.try_again().await,
            }
        }
    }

    /// A person has seen to it. The rails are read again before the next unit, and at the end.
    pub fn take_as_off(&self) {
        if self.may_be_live() {
            self.is_taken_as_off.set(true);
            self.bench.note_power(PowerState::Off);
            self.note_if_off("the module is taken as off, on a person's word");
        }
    }

    /// For a desk with no page whose last run was cut short. A pipe's lines are answers to the plan's own prompts, so
    /// there the warning is all that can be given.
    pub async fn ask_at_terminal(&self) {
        if !self.may_be_live() || !self.is_switched_by_hand() {
            return;
        }
        if std::io::stdin().is_terminal() {
            let session = Session::unfiled(&self.bench, &self.context);
            let _ = session.ask_for_power_down().await;
        } else {
            self.bench.note_power(PowerState::Off);
        }
        if !self.may_be_live() {
            clear_desk(&self.bench.rack(), &self.context);
        }
    }

    /// One last try at what may still be on, and the instruments go back to their front panels.
    pub async fn close(&self) {
        self.try_again().await;
        self.bench.close().await;
    }
}
