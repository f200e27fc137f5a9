//! The relay board and the thermometer.

use super::modbus::{Registers, respond};
use super::{Instrument, Replies};
use crate::world::World;

/// One RS-485 bus: the relay board as unit 1 and the XY-MD02 as unit 2.
pub(crate) struct FixtureBus {
    lines: Vec<String>,
}

impl FixtureBus {
    pub fn new(lines: Vec<String>) -> Self {
        Self { lines }
    }
}

impl Registers for FixtureBus {
    fn read(&self, world: &mut World, unit: u8, table: u8, address: u16) -> Option<u16> {
        let (conditions, middle) = (&world.profile.conditions, |[low, high]: [f64; 2]| {
            (5.0 * (low + high)) as i16 as u16
        });
        match (unit, table, address) {
            (1, 1, 0..8) => Some(
                self.lines
                    .get(usize::from(address))
                    .map_or(world.spare_relays[usize::from(address)], |line| {
                        world.is_on(line)
                    })
                    .into(),
            ),
            (1, 2, 0) => Some((!world.is_lid_open).into()),
            (1, 2, 1) => Some(world.seated.is_some().into()),
            (1, 2, 2..8) => Some(0),
            (1, 3, 0x1000..0x1008) => Some(0),
            (1, 3, 0x8000) => Some(200),
            (2, 4, 1) => Some(conditions.temperature_c.map_or(250, middle)),
            (2, 4, 2) => Some(conditions.humidity_percent.map_or(500, middle)),
            _ => None,
        }
    }

    fn write(
        &self,
        world: &mut World,
        unit: u8,
        function: u8,
        address: u16,
        value: u16,
    ) -> Option<()> {
        let (index, on) = (usize::from(address), value == 0xFF00);
        match self.lines.get(index) {
            _ if (unit, function) != (1, 5) => return None,
            Some(line) => world.switch(line, on),
            None => *world.spare_relays.get_mut(index)? = on,
        }
        Some(())
    }
}

impl Instrument for FixtureBus {
    fn receive(&mut self, input: &mut Vec<u8>, world: &mut World) -> Option<Replies> {
        respond(self, input, world, 9600.0, 2.0)
    }

    fn patience_s(&self) -> f64 {
        0.5
    }
}
