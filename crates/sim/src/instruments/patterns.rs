//! Pattern generators, and the command hooks.

use std::sync::Arc;

use nitpick_spec::{Patch, Pattern, Rgb};

use super::{Instrument, Replies};

use crate::world::{Picture, World};

pub(crate) struct PGenerator;

fn draw(order: &str, world: &World) -> Option<Picture> {
    let rgb = |field: &str| {
        Rgb::try_from(
            field
                .split(',')
                .map(|level| level.parse().ok())
                .collect::<Option<Vec<u8>>>()?,
        )
        .ok()
    };
    match order.split(';').collect::<Vec<_>>()[..] {
        ["RECTANGLE", size, _, colour, background, ..] => {
            let size = size.split(',').next()?.parse::<f64>().ok()?
                / f64::from(world.profile.panel.columns);
            Some(Picture::Patch(Patch {
                colour: rgb(colour)?,
                background: rgb(background)?,
                size,
            }))
        }
        // As if the files had been copied to it.
        ["IMAGE", .., path] => {
            let pattern: Pattern = path
                .strip_prefix("/patterns/")?
                .strip_suffix(".png")?
                .parse()
                .ok()?;
            Some(Picture::Pixels(Arc::new(
                pattern.pixels(&world.profile.panel),
            )))
        }
        _ => None,
    }
}

impl Instrument for PGenerator {
    fn receive(&mut self, input: &mut Vec<u8>, world: &mut World) -> Option<Replies> {
        let end = input.windows(2).position(|pair| pair == b"\x02\r")?;
        let request: Vec<u8> = input.drain(..end + 2).take(end).collect();
        let reply = match &*String::from_utf8_lossy(&request) {
            "IS_ALIVE" => "ALIVE".to_owned(),
            "CMD:GET_RESOLUTION" => format!(
                "OK:{}x{}",
                world.profile.panel.columns, world.profile.panel.rows
            ),
            "RESTARTPGENERATOR:" => "OK".to_owned(),
            setting if setting.starts_with("CMD:SET_PGENERATOR_CONF_") => "OK:".to_owned(),
            // Like the real one, it says OK even where it draws nothing.
            order if order.starts_with("RGB=") => {
                draw(&order[4..], world)
                    .into_iter()
                    .for_each(|picture| world.show(picture));
                "OK".to_owned()
            }
            _ => "ERR".to_owned(),
        };
        Some(vec![(2.0, format!("{reply}\x02\r").into_bytes())])
    }

    fn patience_s(&self) -> f64 {
        10.0
    }
}

pub(crate) struct Resolve;

impl Instrument for Resolve {
    fn receive(&mut self, input: &mut Vec<u8>, world: &mut World) -> Option<Replies> {
        let length = 4 + u32::from_be_bytes(*input.first_chunk()?) as usize;
        let xml = String::from_utf8_lossy(input.get(4..length)?).into_owned();
        input.drain(..length);
        let attribute = |tag: &str, name: &str| {
            xml.split_once(&format!("<{tag}"))?
                .1
                .split_once(&format!(" {name}=\""))?
                .1
                .split('"')
                .next()?
                .parse::<f64>()
                .ok()
        };
        let rgb = |tag| {
            Some(
                [
                    attribute(tag, "red")?,
                    attribute(tag, "green")?,
                    attribute(tag, "blue")?,
                ]
                .map(|level| level as u8),
            )
        };
        if let (Some(colour), Some(background), Some(size)) =
            (rgb("color"), rgb("background"), attribute("geometry", "cx"))
        {
            world.show(Picture::Patch(Patch {
                colour,
                background,
                size,
            }));
        }
        Some(Vec::new())
    }
}
