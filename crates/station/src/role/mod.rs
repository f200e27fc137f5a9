//! Each thing that an instrument can be for is a type, which takes only the requests that make sense for it.
//! Retries and logging lie under these, in [`Handle`].

mod generator;
mod meter;
mod optics;
mod sensors;
mod stage;
mod supply;

use std::cell::RefCell;

pub(crate) use generator::{Board, Generator, Screen};
pub(crate) use meter::Meter;
use nitpick_spec::{Datasheet, Stop};
pub(crate) use sensors::{Camera, Scope, Thermometer};
pub(crate) use stage::Stage;
pub(crate) use supply::{Supply, Switch, read_inputs};

use crate::config::supply_key;
use crate::device::{ATTEMPTS, Handle};
use crate::log::Journal;
use crate::{Bench, Rack};

/// The one switch of a module that a pattern box powers.
pub(crate) const BOX_POWER: &str = "box-power";

/// A bench's instruments as one run sees them.
pub(crate) struct Roles<'a> {
    pub bench: &'a Bench,
    pub rack: Rack,
    pub sheet: Datasheet,
    pub journal: Journal,
    pub screen: RefCell<Screen>,
}

pub(crate) fn missing(name: &str) -> Stop {
    Stop::Error(format!("the station has no [{name}]"))
}

impl<'a> Roles<'a> {
    pub fn new(bench: &'a Bench, journal: Journal) -> Self {
        Self {
            bench,
            rack: bench.rack(),
            sheet: bench.datasheet(),
            journal,
            screen: RefCell::default(),
        }
    }

    fn handle(&self, name: &str) -> Result<Handle<'_>, Stop> {
        let device = self.bench.devices.get(name).ok_or_else(|| missing(name))?;
        Ok(device.logged_in(&self.journal))
    }

    /// The supply of this name in the station file.
    pub fn supply(&self, name: &str) -> Result<Supply<'_>, Stop> {
        self.handle(&supply_key(name)).map(Supply)
    }

    /// The supply that feeds a rail, and its channel.
    pub fn feed(&self, rail: &str) -> Result<(Supply<'_>, u8), Stop> {
        let Some(feed) = self.rack.settings().rails.get(rail) else {
            return Err(Stop::Error(format!("nothing is wired to {rail}")));
        };
        Ok((self.supply(&feed.supply)?, feed.channel))
    }

    /// The output or the relay behind a rail or a line, if one is wired.
    pub fn switch(&self, name: &str) -> Option<Switch<'_>> {
        if name == BOX_POWER && self.rack.is_powered_by_box() {
            return Some(Switch {
                handle: self.handle("patterns").ok()?,
                channel: 1,
            });
        }
        if let Ok((supply, channel)) = self.feed(name) {
            return Some(Switch {
                handle: supply.0,
                channel,
            });
        }
        self.relay(self.rack.settings().lines.get(name)?.channel?)
            .ok()
    }

    pub fn relay(&self, channel: u8) -> Result<Switch<'_>, Stop> {
        Ok(Switch {
            handle: self.handle("relays")?,
            channel,
        })
    }

    /// Whether each input of the relay board is active.
    pub async fn inputs(&self) -> Result<Vec<bool>, Stop> {
        read_inputs(self.handle("relays")?, ATTEMPTS).await
    }

    pub fn generator(&self) -> Result<Generator<'_>, Stop> {
        Ok(Generator {
            handle: self.handle("patterns")?,
            screen: &self.screen,
        })
    }

    /// What was read while a pattern window was closed, or had lost its monitor, is of something else.
    pub async fn vouch_for_window(&self) -> Result<(), Stop> {
        if self.rack.settings().patterns.is_window() {
            self.handle("patterns")?
                .order(nitpick_instruments::Order::Resume { at: None })
                .await?;
        }
        Ok(())
    }

    pub fn board(&self) -> Result<Board<'_>, Stop> {
        Ok(Board {
            handle: self.handle("board")?,
            screen: &self.screen,
        })
    }

    /// An error where it is turned by hand.
    pub fn turntable(&self) -> Result<Stage<'_>, Stop> {
        self.handle("turntable").map(Stage)
    }

    pub fn thermometer(&self) -> Result<Thermometer<'_>, Stop> {
        self.handle("ambient").map(Thermometer)
    }
}
