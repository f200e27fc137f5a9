//! While the module is on: reads its rails, and sets one within its range.

use std::rc::Rc;

use futures_util::future::try_join_all;
use indexmap::IndexMap;
use nitpick_spec::text::suggest;
use nitpick_spec::{Output, Stop};
use tokio::time::{Instant, sleep_until};

use super::circuit::millis;
use super::runner::Power;
use super::sequencer::{Level, WATCH};
use super::setup::setpoint;
use crate::device::Logged;
use crate::role::BOX_POWER;
use crate::task::{Done, sleep_s};

/// Through a long warm-up, whose log would otherwise be mostly polls.
const SOAK_POLL_S: f64 = 2.0;
/// A timer may wake this much early or late, which must not give two polls for one period.
const TICK_S: f64 = 0.002;

impl Power<'_> {
    /// Ends only with a reason to stop.
    pub async fn watch(&self) -> Stop {
        loop {
            // On the run's own clock, so that a string of short steps cannot put a poll off for ever.
            let period = if self.is_soaking.get() {
                SOAK_POLL_S
            } else {
                WATCH.as_secs_f64()
            };
            sleep_s(period - (self.roles.journal.now_s() + TICK_S) % period + TICK_S).await;
            if let Ok(_access) = self.access.try_lock()
                && let Err(stop) = self.check_rails().await
            {
                return stop;
            }
        }
    }

    /// Waits for a poll that is under way. Dropping one would leave a reply on the wire.
    pub async fn finish_poll(&self) {
        drop(self.access.lock().await);
    }

    /// Each rail, from a reading that is of the present pattern, mode and setpoints, and of no earlier ones.
    pub async fn read_settled(&self) -> Result<Vec<(String, Logged<Output>)>, Stop> {
        let slowest = self
            .circuit
            .borrow()
            .rails
            .values()
            .map(|fed| fed.settle)
            .max()
            .unwrap_or_default();
        let settle = millis(self.roles.rack.settings().patterns.settle_ms) + slowest;
        let changed = || self.roles.screen.borrow().changed;
        loop {
            let since = changed();
            sleep_until(since.map_or_else(Instant::now, |since| since + settle)).await;
            let _access = self.access.lock().await;
            let outputs = self.check_rails().await?;
            if changed() == since {
                return Ok(outputs);
            }
        }
    }

    /// What was read after a box had cut the power is of a dark module, and says nothing of it.
    pub async fn vouch_for_box(&self) -> Done {
        if self.is_up.get()
            && self.roles.rack.is_powered_by_box()
            && let Some(switch) = self.roles.switch(BOX_POWER)
        {
            if !switch.is_on().await? {
                return Err(Stop::Error(
                    "the pattern box has switched the module off by itself; look for a short"
                        .to_owned(),
                ));
            }
            self.note_reading();
        }
        Ok(())
    }

    pub(super) async fn check_rails(&self) -> Result<Vec<(String, Logged<Output>)>, Stop> {
        self.vouch_for_box().await?;
        let circuit = self.circuit.borrow().clone();
        let mut live = self.levels.borrow().clone();
        live.retain(|_, level| *level == Level::Up);
        if live.is_empty() {
            return Ok(Vec::new());
        }
        let check = async |name: String| {
            let (supply, channel) = self.roles.feed(&name)?;
            let output = supply.read(channel).await?;
            self.roles.bench.rail_listener.borrow()(&name, &output.value);
            match circuit.rails[&name].alarm(&name, &output.value) {
                Some(alarm) => Err(self.raise(alarm)),
                None => Ok((name, output)),
            }
        };
        let outputs = try_join_all(live.into_keys().map(check)).await?;
        self.note_reading();
        Ok(outputs)
    }

    /// Why the rail of this name cannot be set to `volts`, if it cannot.
    pub fn admit(&self, name: &str, volts: f64) -> Done {
        let rails = &self.roles.sheet.profile.rails;
        let Some(rail) = rails.get(name) else {
            return Err(Stop::Error(format!(
                "no rail is called `{name}`; {}",
                suggest(name, rails.keys())
            )));
        };
        setpoint(name, rail, volts)?;
        if rail.constant_ma.is_some() {
            return Err(Stop::Error(format!(
                "{name} is driven by current, so its voltage cannot be set"
            )));
        }
        Ok(())
    }

    pub async fn set_rail(&self, name: &str, volts: f64) -> Done {
        self.admit(name, volts)?;
        let (supply, channel) = self.roles.feed(name)?;
        // First, as a command that fails may yet have arrived.
        self.changed.borrow_mut().insert(name.to_owned(), volts);
        let set = supply.set_volts(channel, volts.abs()).await;
        self.roles.screen.borrow_mut().disturb();
        set
    }

    /// By rail, what it is set to: its volts or, for an LED string, its milliamps.
    pub fn setpoints(&self) -> IndexMap<String, f64> {
        let changed = self.changed.borrow();
        let mut setpoints = IndexMap::new();
        for (name, rail) in &self.roles.sheet.profile.rails {
            let level = changed
                .get(name)
                .copied()
                .or(rail.constant_ma)
                .unwrap_or(rail.volts);
            setpoints.insert(name.clone(), level);
        }
        setpoints
    }

    /// Drives an LED string at its rated current or less, and returns once the supply's readings have followed.
    pub async fn set_current(&self, name: &str, milliamps: f64) -> Done {
        let (supply, channel) = self.roles.feed(name)?;
        let rail = &self.roles.sheet.profile.rails[name];
        rail.admit_current(name, milliamps).map_err(Stop::Error)?;
        {
            let _access = self.access.lock().await;
            self.changed.borrow_mut().insert(name.to_owned(), milliamps);
            self.watch_string(name, None);
        }
        supply.set_amps(channel, milliamps / 1e3).await?;
        self.roles.screen.borrow_mut().disturb();
        let time = self
            .circuit
            .borrow()
            .rails
            .get(name)
            .map(|fed| fed.rise + fed.settle);
        tokio::time::sleep(time.unwrap_or_default()).await;
        let _access = self.access.lock().await;
        self.watch_string(name, Some(milliamps));
        Ok(())
    }

    /// Has the watch expect this current of an LED string or, while that is changing, any up to its trip level.
    fn watch_string(&self, name: &str, milliamps: Option<f64>) {
        let rated = &self.roles.sheet.profile.rails[name];
        let mut circuit = self.circuit.borrow_mut();
        let Some(fed) = Rc::make_mut(&mut circuit).rails.get_mut(name) else {
            return;
        };
        fed.rail = rated.clone();
        if milliamps != rated.constant_ma {
            // The datasheet's least forward voltage holds only at the rated current.
            fed.rail.constant_ma = milliamps;
            let inner_end = if rated.volts > 0.0 {
                &mut fed.rail.min_v
            } else {
                &mut fed.rail.max_v
            };
            *inner_end = Some(0.0);
        }
    }

    /// Waits until a rail that was just set has got there.
    pub async fn follow(&self, name: &str) {
        let rise = self.circuit.borrow().rails.get(name).map(|fed| fed.rise);
        tokio::time::sleep(rise.unwrap_or_default()).await;
    }
}
