//! Pattern generators, and the command hooks.

use std::collections::HashMap;
use std::sync::Arc;

use nitpick_spec::{Patch, Rgb};

use super::{Instrument, Replies};

use crate::world::{Picture, World};

const SET: &str = "CMD:SET_PGENERATOR_CONF_";
const GET: &str = "CMD:GET_PGENERATOR_CONF_";

pub(crate) struct PGenerator {
    /// Its file of settings, which a restart applies.
    saved: HashMap<String, String>,
    is_hdr: bool,
}

impl PGenerator {
    pub fn new(is_hdr: bool) -> Self {
        Self {
            saved: HashMap::from([("IS_HDR".to_owned(), u8::from(is_hdr).to_string())]),
            is_hdr,
        }
    }
}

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
            let pattern: nitpick_spec::Picture = path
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
            "RESTARTPGENERATOR:" => {
                self.is_hdr = self.saved["IS_HDR"] == "1";
                "OK".to_owned()
            }
            setting if setting.starts_with(SET) => {
                let (key, value) = setting[SET.len()..].split_once(':').unwrap_or_default();
                self.saved.insert(key.to_owned(), value.to_owned());
                "OK:".to_owned()
            }
            query if query.starts_with(GET) => format!(
                "OK:{}",
                self.saved
                    .get(&query[GET.len()..])
                    .map_or("", String::as_str)
            ),
            // Like the real one, it says OK even where it draws nothing.
            order if order.starts_with("RGB=") => {
                if let Some(mut picture) = draw(&order[4..], world) {
                    if let (Picture::Patch(patch), true) = (&mut picture, self.is_hdr) {
                        patch.colour = patch
                            .colour
                            .map(|level| (255.0 * f64::from(level)).sqrt() as u8);
                    }
                    world.show(picture);
                }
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
