//! The device's side of Modbus RTU.

use super::Replies;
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

pub(super) trait Registers {
    /// `table` is the function that reads it, from 1 to 4.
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
pub(super) fn respond(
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
        1..=4 if (1..=120).contains(&count) => {
            let words: Option<Vec<u16>> = (0..count)
                .map(|offset| device.read(world, unit, function, address.checked_add(offset)?))
                .collect();
            let bytes = |words: Vec<u16>| match function {
                1 | 2 => vec![words.iter().rev().fold(0, |bits, &on| bits << 1 | on as u8)],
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
