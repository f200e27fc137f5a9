//! An RD6006 or a DPS5005.

use std::cell::Cell;

use super::modbus::{Registers, respond};
use super::{Instrument, Replies};
use crate::world::World;
use crate::{LeftOn, Setup, SupplyFault};

pub(crate) struct ModbusSupply {
    is_riden: bool,
    rail: String,
    /// A DPS's threshold, in tenths of a watt.
    over_power: Cell<u16>,
}

impl ModbusSupply {
    pub fn new(is_riden: bool, rail: String, setup: &Setup) -> Self {
        let over_power = if setup.left_on.contains(&LeftOn::OverPower) {
            0
        } else {
            2600
        };
        Self {
            is_riden,
            rail,
            over_power: Cell::new(over_power),
        }
    }
}

impl Registers for ModbusSupply {
    fn read(&self, world: &mut World, _: u8, table: u8, address: u16) -> Option<u16> {
        let is_measured = if self.is_riden { 10..=18 } else { 2..=9 }.contains(&address);
        let (volts, amps) = if is_measured {
            world.measure(&self.rail)
        } else {
            (0.0, 0.0)
        };
        let output = world.outputs.get(&self.rail).filter(|_| table == 3)?;
        let value = match (self.is_riden, address) {
            (true, 0) => 60_062.0,
            (true, 2) => 1.0,
            (true, 3) | (false, 0x0C) => 128.0,
            (false, 0x0B) => 5005.0,
            (true, 8) | (false, 0) => output.volts * 100.0,
            (true, 9) | (false, 1) => output.amps * 1000.0,
            (true, 10) | (false, 2) => volts * 100.0,
            (true, 11) | (false, 3) => amps * 1000.0,
            (true, 13) | (false, 4) => volts * amps * 100.0,
            (false, 7) if output.over_watts => 3.0,
            (true, 16) | (false, 7) => {
                f64::from(output.over_volts) + 2.0 * f64::from(output.over_amps)
            }
            (true, 18) | (false, 9) => world.is_on(&self.rail).into(),
            (_, 82) => output.trip_volts.unwrap_or(62.0) * 100.0,
            (_, 83) => output.trip_amps.unwrap_or(6.2) * 1000.0,
            (false, 0x54) => self.over_power.get().into(),
            (_, 0..=119) => 0.0,
            _ => return None,
        };
        Some(value.round() as u16)
    }

    fn write(
        &self,
        world: &mut World,
        _: u8,
        function: u8,
        address: u16,
        value: u16,
    ) -> Option<()> {
        let output = world
            .outputs
            .get_mut(&self.rail)
            .filter(|_| function == 0x10 || self.is_riden)?;
        let counts = f64::from(value);
        match (self.is_riden, address) {
            (true, 8) | (false, 0) => output.volts = counts / 100.0,
            (true, 9) | (false, 1) => output.amps = counts / 1000.0,
            (_, 82) if output.has(SupplyFault::LosesProtection) => {}
            (_, 82) => output.trip_volts = Some(counts / 100.0),
            (_, 83) => output.trip_amps = Some(counts / 1000.0),
            (false, 0x54) if output.has(SupplyFault::KeepsLeftovers) => {}
            (false, 0x54) => self.over_power.set(value),
            (false, 0x57) => {}
            (true, 18) | (false, 9) => {
                if value == 1 {
                    (output.over_volts, output.over_amps, output.over_watts) =
                        (false, false, false);
                    output.trip_watts =
                        (!self.is_riden).then(|| f64::from(self.over_power.get()) / 10.0);
                }
                world.switch(&self.rail, value == 1);
                return Some(());
            }
            _ => world.violate(format!(
                "register {address} of the supply of {} was written",
                self.rail
            )),
        }
        world.follow_setting(&self.rail);
        Some(())
    }
}

impl Instrument for ModbusSupply {
    fn receive(&mut self, input: &mut Vec<u8>, world: &mut World) -> Option<Replies> {
        let (baud, think_ms) = if self.is_riden {
            (115_200.0, 30.0)
        } else {
            (9600.0, 10.0)
        };
        respond(self, input, world, baud, think_ms)
    }

    fn patience_s(&self) -> f64 {
        0.5
    }
}
