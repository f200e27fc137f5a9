//! Modbus RTU devices: the two supplies, the relay board and the thermometer.

use super::{Instrument, Replies};
use crate::world::World;

fn crc(bytes: &[u8]) -> [u8; 2] {
    let shift = |crc: u16, _| {
        if crc & 1 == 1 {
            crc >> 1 ^ 0xA001
        } else {
            crc >> 1
        }
    };
    bytes
        .iter()
        .fold(0xFFFF, |crc, &byte| {
            (0..8).fold(crc ^ u16::from(byte), shift)
        })
        .to_le_bytes()
}

trait Registers {
    /// `table` is the function that reads it: 1, 3 or 4.
    fn read(&self, world: &mut World, unit: u8, table: u8, address: u16) -> Option<u16>;
    fn write(
        &self,
        world: &mut World,
        unit: u8,
        function: u8,
        address: u16,
        value: u16,
    ) -> Option<()>;
}

/// Takes one frame and answers it, after `think_ms` and the time of both on the wire.
fn respond(
    device: &impl Registers,
    input: &mut Vec<u8>,
    world: &mut World,
    baud: f64,
    think_ms: f64,
) -> Option<Replies> {
    let length = if *input.get(1)? == 0x10 {
        9 + usize::from(*input.get(6)?)
    } else {
        8
    };
    let frame = input.get(..length)?.to_vec();
    if crc(&frame[..length - 2]) != frame[length - 2..] {
        input.remove(0);
        return Some(Vec::new());
    }
    input.drain(..length);
    let word = |at: usize| u16::from_be_bytes([frame[at], frame[at + 1]]);
    let (unit, function, address, count) = (frame[0], frame[1], word(2), word(4));
    let data = match function {
        1 | 3 | 4 if (1..=120).contains(&count) => {
            let words: Option<Vec<u16>> = (0..count)
                .map(|offset| device.read(world, unit, function, address.checked_add(offset)?))
                .collect();
            let bytes = |words: Vec<u16>| match function {
                1 => vec![words.iter().rev().fold(0, |bits, &on| bits << 1 | on as u8)],
                _ => words.into_iter().flat_map(u16::to_be_bytes).collect(),
            };
            words
                .map(bytes)
                .map(|bytes| [vec![bytes.len() as u8], bytes].concat())
        }
        5 | 6 => device
            .write(world, unit, function, address, count)
            .map(|()| frame[2..6].to_vec()),
        0x10 if length == 9 + 2 * usize::from(count) => (0..count)
            .try_for_each(|n| {
                device.write(
                    world,
                    unit,
                    function,
                    address.checked_add(n)?,
                    word(7 + 2 * usize::from(n)),
                )
            })
            .map(|()| frame[2..6].to_vec()),
        _ => None,
    };
    let mut reply = data.map_or(vec![unit, function | 0x80, 2], |data| {
        [vec![unit, function], data].concat()
    });
    reply.extend(crc(&reply));
    Some(vec![(
        think_ms + (length + reply.len()) as f64 * 1e4 / baud,
        reply,
    )])
}

/// An RD6006 or a DPS5005.
pub(super) struct Supply {
    pub is_riden: bool,
    pub rail: String,
}

impl Registers for Supply {
    fn read(&self, world: &mut World, _: u8, table: u8, address: u16) -> Option<u16> {
        let (volts, amps) = world.measure(&self.rail);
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
            (true, 16) | (false, 7) => {
                f64::from(output.over_volts) + 2.0 * f64::from(output.over_amps)
            }
            (true, 18) | (false, 9) => world.is_on(&self.rail).into(),
            (_, 82) => output.trip_volts.unwrap_or(62.0) * 100.0,
            (_, 83) => output.trip_amps.unwrap_or(6.2) * 1000.0,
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
        let (output, counts) = (
            world
                .outputs
                .get_mut(&self.rail)
                .filter(|_| function == 0x10 || self.is_riden)?,
            f64::from(value),
        );
        match (self.is_riden, address) {
            (true, 8) | (false, 0) => output.volts = counts / 100.0,
            (true, 9) | (false, 1) => output.amps = counts / 1000.0,
            (_, 82) => output.trip_volts = Some(counts / 100.0),
            (_, 83) => output.trip_amps = Some(counts / 1000.0),
            (false, 0x57) => {}
            (true, 18) | (false, 9) => {
                if value == 1 {
                    (output.over_volts, output.over_amps) = (false, false);
                }
                world.switch(&self.rail, value == 1);
            }
            _ => world.violate(format!(
                "register {address} of the supply of {} was written",
                self.rail
            )),
        }
        world.check(&self.rail);
        world.measure(&self.rail);
        Some(())
    }
}

impl Instrument for Supply {
    fn receive(&mut self, input: &mut Vec<u8>, world: &mut World) -> Option<Replies> {
        respond(
            self,
            input,
            world,
            if self.is_riden { 115_200.0 } else { 9600.0 },
            if self.is_riden { 30.0 } else { 10.0 },
        )
    }

    fn patience_s(&self) -> f64 {
        0.5
    }
}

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
                    .is_some_and(|line| world.is_on(line))
                    .into(),
            ),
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
        let line = self
            .lines
            .get(usize::from(address))
            .filter(|_| (unit, function) == (1, 5))?;
        world.switch(line, value == 0xFF00);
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
