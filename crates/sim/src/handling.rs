//! A module as a thing of its own: it is put into the fixture and taken out, and the bench remembers which it powered.

use tokio::time::Instant;

use crate::world::{PowerUp, World};
use crate::{Fault, Sim};

impl World {
    pub fn note_power_up(&mut self) {
        self.power_ups.push((Instant::now(), self.seated.clone()));
    }
}

#[doc(hidden)]
impl Sim {
    /// Puts a module into the fixture. Doing that under power harms it.
    pub fn seat(&self, serial: &str, faults: &[Fault]) {
        let world = &mut self.lock().world;
        world.load(serial, faults);
        if world.is_powered() {
            world.violate(format!("{serial} was put in while powered"));
            world.note_power_up();
        }
    }

    /// Takes the module out. Doing that under power harms it.
    pub fn unseat(&self) {
        let world = &mut self.lock().world;
        if world.is_powered() {
            let serial = world.seated.clone().unwrap_or_default();
            world.violate(format!("{serial} was taken out while powered"));
        }
        world.seated = None;
    }

    /// Opens or shuts the lid, whose contact is the relay board's first input.
    pub fn set_lid(&self, is_open: bool) {
        self.lock().world.is_lid_open = is_open;
    }

    /// Whether a relay that no line is wired to, such as a lamp's, is on. `channel` counts from 1.
    pub fn is_relay_on(&self, channel: usize) -> bool {
        self.lock().world.spare_relays[channel - 1]
    }

    /// Each, in order.
    pub fn power_ups(&self) -> Vec<PowerUp> {
        self.lock().world.power_ups.clone()
    }

    /// From now on, a meter that faces this fixture reads so many times the truth.
    pub fn drift(&self, gain: f64) {
        self.lock().world.meter_gain = gain;
    }

    /// The names of its supplies, and of the bus that its relays are on.
    pub fn switches(&self) -> Vec<String> {
        let world = &self.lock().world;
        let supplies = crate::bench::supplies(&world.tested, &self.options, &world.setup);
        let names = supplies.into_iter().map(|supply| supply.name);
        let pattern_box = world.setup.has_box.then(|| "patterns".to_owned());
        names
            .chain(pattern_box)
            .chain(["fixture".to_owned()])
            .collect()
    }

    /// Whether every instrument answers at present.
    pub fn is_in_order(&self) -> bool {
        let inner = self.lock();
        let mut names = inner.instruments.iter().map(|(name, _)| name);
        names.all(|name| inner.world.glitch_of(name).is_none())
    }

    /// Whether a supply or the relays have at some time been gone for good, until someone mended them.
    pub fn has_lost_a_switch(&self) -> bool {
        let lost = self.lock().world.lost.clone();
        self.switches().iter().any(|name| lost.contains(name))
    }
}
