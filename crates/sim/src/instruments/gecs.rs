//! A GECS pattern box with the module on its first channel.

use std::sync::Arc;

use nitpick_spec::{Patch, Rgb};

use super::{Instrument, Replies};
use crate::Fault;
use crate::world::{BOX, Picture, World};

const STX: u8 = 0x02;
const ETX: u8 = 0x03;
/// STX, the network byte and four digits of length.
const HEAD_BYTES: usize = 6;
/// These are assumptions.
const REPLY_MS: f64 = 3.0;
const SEQUENCE_MS: f64 = 300.0;

pub(crate) struct Gecs;

fn picture(fields: &[&str], world: &World) -> Option<Picture> {
    match *fields {
        ["RGB", red, green, blue] => {
            let colour: Rgb = [red.parse().ok()?, green.parse().ok()?, blue.parse().ok()?];
            Some(Picture::Patch(Patch {
                colour,
                background: colour,
                size: 1.0,
            }))
        }
        // As if each picture had been stored under its own name.
        ["LOAD", name] => {
            let (stored, panel): (nitpick_spec::Picture, _) =
                (name.parse().ok()?, &world.profile.panel);
            Some(stored.patch(panel).map_or_else(
                || Picture::Pixels(Arc::new(stored.pixels(panel))),
                Picture::Patch,
            ))
        }
        _ => None,
    }
}

/// What follows the request in its reply, and after how long.
fn obey(request: &str, world: &mut World) -> (&'static str, f64) {
    let fields = Vec::from_iter(request.split(','));
    let ["PG", "1" | "01", command @ ..] = &fields[..] else {
        return ("NG", REPLY_MS);
    };
    match command {
        ["STATE"] => ("OK", REPLY_MS),
        ["POWER", "STATE"] => {
            if world.module.has(Fault::Short) {
                world.switch_box(false);
            }
            (if world.is_on(BOX) { "ON" } else { "OFF" }, REPLY_MS)
        }
        ["POWER", "ON", ..] if world.module.has(Fault::Short) => ("END,NG", SEQUENCE_MS),
        ["POWER", way @ ("ON" | "OFF"), ..] => {
            world.switch_box(*way == "ON");
            ("END,OK", SEQUENCE_MS)
        }
        ["PATTERN", fields @ ..] => match picture(fields, world).filter(|_| world.is_on(BOX)) {
            Some(picture) => {
                world.show(picture);
                ("END,OK", REPLY_MS)
            }
            None => ("END,NG", REPLY_MS),
        },
        _ => ("NG", REPLY_MS),
    }
}

impl Instrument for Gecs {
    fn receive(&mut self, input: &mut Vec<u8>, world: &mut World) -> Option<Replies> {
        let end = input.iter().position(|&byte| byte == ETX)?;
        let frame = Vec::from_iter(input.drain(..=end).take(end));
        let Some((head, text)) = frame.split_at_checked(HEAD_BYTES) else {
            return Some(Vec::new());
        };
        if head[..2] != [STX, 0xFF] || head[2..] != *format!("{:04X}", text.len()).as_bytes() {
            return Some(Vec::new());
        }
        let request = String::from_utf8_lossy(text);
        let (ending, delay_ms) = obey(&request, world);
        let reply = format!("{request},{ending}");
        let reply = format!("{:04X}{reply}", reply.len());
        Some(vec![(
            delay_ms,
            [&[STX, 0xFF], reply.as_bytes(), &[ETX]].concat(),
        )])
    }

    fn patience_s(&self) -> f64 {
        3.0
    }
}
