//! A profile's own names for points and for patterns, and levels in the panel's depth.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use toml::Value;

use super::Panel;
use crate::document::{Mistake, require, within};
use crate::picture::MOST_SQUARES;
use crate::text::suggest;
use crate::{Datasheet, Pattern, Picture, Place};

/// A distance across or down.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(
    untagged,
    expecting = "not a share, or a length in quotes such as \"10 mm\""
)]
pub(crate) enum Length {
    /// Of the width, or of the height.
    Share(f64),
    /// "10 mm", "20 px" or "1/6". With a minus sign it is counted from the right, or from the bottom.
    Text(String),
}

impl Length {
    /// `axis` is 0 across and 1 down.
    pub fn share(&self, panel: &Panel, axis: usize) -> Result<f64, String> {
        let text = match self {
            Self::Share(share) => return Ok(*share),
            Self::Text(text) => text.trim(),
        };
        let size = text.trim_start_matches(['-', '−']);
        let (part, whole) = if let Some(mm) = size.strip_suffix("mm") {
            (mm, Some([panel.width_mm, panel.height_mm][axis]))
        } else if let Some(pixels) = size.strip_suffix("px") {
            (pixels, Some([panel.columns, panel.rows][axis].into()))
        } else {
            let (part, whole) = size.split_once('/').unwrap_or_default();
            (part, whole.trim().parse().ok())
        };
        match part
            .trim()
            .parse::<f64>()
            .ok()
            .zip(whole)
            .map(|(part, whole)| part / whole)
        {
            Some(share) if share.is_finite() => Ok(if size == text { share } else { 1.0 - share }),
            _ => Err(format!(
                "{text:?} is not a length such as \"10 mm\", \"-20 px\" or \"1/6\""
            )),
        }
    }
}

/// A member of a named set of points.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(
    untagged,
    expecting = "not a point's number, or a pair such as [0.5, \"10 mm\"]"
)]
pub(crate) enum Point {
    /// Its number among `method.points`, from 1.
    Number(usize),
    /// Across and down from the top left.
    At([Length; 2]),
}

/// A box or a chequerboard.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Drawing {
    /// Of the box, or of the top left square: `white`, `gray128`, `#ff8000`.
    colour: String,
    /// Of the rest.
    background: String,
    /// The width and the height of a centred box.
    size: Option<[Length; 2]>,
    /// A chequerboard's squares, across and down.
    squares: Option<[u8; 2]>,
}

/// The 8-bit level that is nearest to one of a ramp that ends at `top`.
pub(super) fn eight_bit(level: f64, top: u32) -> Option<u8> {
    (0.0..=top.into())
        .contains(&level)
        .then(|| (level * 255.0 / f64::from(top)).round() as u8)
}

/// A pattern whose level, if it has one, is of a ramp that ends at `top`.
pub(super) fn in_depth(name: &str, top: u32) -> Result<Pattern, String> {
    let name = name.trim();
    let ramp = name.trim_end_matches(|c: char| c.is_ascii_digit());
    match name[ramp.len()..].parse() {
        Ok(level) if !name.starts_with('#') && top != 255 => match eight_bit(level, top) {
            Some(level) => format!("{ramp}{level}").parse(),
            None => Err(format!(
                "`{name}` is past this panel's white, which is level {top}"
            )),
        },
        _ => name.parse(),
    }
}

/// Puts the levels and the patterns that `value` names into 8 bits, which is what a generator sends.
pub(super) fn rescale(value: &mut Value, key: &str, top: u32) -> Result<(), Mistake> {
    let wrong = |cause: String| Mistake {
        key: key.to_owned(),
        cause,
        cure: format!("give levels from 0 to {top}, as panel.bits says"),
    };
    match value {
        Value::Table(table) => {
            for (name, inner) in table {
                rescale(inner, &format!("{key}.{name}"), top)?;
            }
        }
        Value::Array(levels) if key.ends_with("levels") => {
            for level in levels {
                let scaled = level
                    .as_integer()
                    .and_then(|level| eight_bit(level as f64, top));
                *level = scaled
                    .ok_or_else(|| wrong(format!("{level} is not a level")))?
                    .into();
            }
        }
        Value::String(name) if key.ends_with("pattern") => {
            *name = in_depth(name, top).map_err(wrong)?.to_string()
        }
        _ => {}
    }
    Ok(())
}

impl Datasheet {
    /// A pattern of the profile's own, or one that every profile has. Levels are in the panel's depth.
    pub fn picture(&self, name: &str) -> Result<Picture, String> {
        let top = self.addenda.panel.top_level();
        let Some(drawing) = self.addenda.patterns.get(name) else {
            return match in_depth(name, top) {
                Err(_) if !self.addenda.patterns.is_empty() => {
                    let mut known = Vec::from_iter(Pattern::names());
                    known.extend(self.addenda.patterns.keys().map(String::as_str));
                    Err(format!(
                        "`{name}` is not a pattern; {}",
                        suggest(name, known)
                    ))
                }
                plain => plain.map(Picture::Plain),
            };
        };
        let flat = |name: &str| match in_depth(name, top)? {
            Pattern::Flat(colour) => Ok(colour),
            Pattern::Figure(figure) => Err(format!("{figure} is not one colour")),
        };
        let colours = [flat(&drawing.colour)?, flat(&drawing.background)?];
        let side = |length: &Length, axis| match length.share(&self.profile.panel, axis)? {
            // Rounded, since the picture's name spells it out.
            share @ 0.001..=1.0 => Ok((share * 1e4).round() / 1e4),
            _ => Err("the box is no part of the active area".to_owned()),
        };
        match (&drawing.size, drawing.squares) {
            (Some([width, height]), None) => Ok(Picture::Box {
                size: [side(width, 0)?, side(height, 1)?],
                colours,
            }),
            (None, Some(count)) if count.iter().all(|count| (1..=MOST_SQUARES).contains(count)) => {
                Ok(Picture::Squares { count, colours })
            }
            _ => Err(format!(
                "it needs either `size`, or `squares` from 1 to {MOST_SQUARES}"
            )),
        }
    }

    /// The names of the profile's own patterns.
    pub fn pattern_names(&self) -> impl Iterator<Item = &str> {
        self.addenda.patterns.keys().map(String::as_str)
    }

    /// The names of its sets of points.
    pub fn set_names(&self) -> impl Iterator<Item = &str> {
        self.addenda.points.keys().map(String::as_str)
    }

    /// A named set of points, `all` of `method.points`, one of those by its number, or the centre.
    pub fn places(&self, name: &str) -> Result<Vec<Place>, String> {
        let profile = &self.profile;
        let Some(set) = self.addenda.points.get(name) else {
            return match profile.point(name) {
                _ if name == "all" => Ok(profile.points()),
                Ok(place) => Ok(vec![place]),
                Err(why) => Err(format!("{why}; or `all`, or a set under [points]")),
            };
        };
        let mut places = Vec::new();
        for point in set {
            places.push(match point {
                Point::Number(number) => profile.point(&number.to_string())?,
                Point::At([x, y]) => {
                    Place::new(x.share(&profile.panel, 0)?, y.share(&profile.panel, 1)?)
                }
            });
        }
        Ok(places)
    }

    pub(super) fn validate_names(&self) -> Result<(), Mistake> {
        for name in self.pattern_names() {
            let key = format!("patterns.{name}");
            require(
                name.parse::<Pattern>().is_err(),
                &key,
                "every profile has a pattern of this name",
                "give it another",
            )?;
            if let Err(why) = self.picture(name) {
                return require(
                    false,
                    &key,
                    why,
                    "see `Points and patterns` in the manual's page on profiles",
                );
            }
        }
        let mut sets = vec![("method.points".to_owned(), self.profile.points())];
        for name in self.set_names() {
            let key = format!("points.{name}");
            require(
                name != "all" && self.profile.point(name).is_err(),
                &key,
                "every profile has points of this name",
                "give it another",
            )?;
            match self.places(name) {
                Ok(places) => sets.push((key, places)),
                Err(why) => {
                    return require(
                        false,
                        &key,
                        why,
                        "list points by number, or as [across, down]",
                    );
                }
            }
        }
        for (index, (key, places)) in sets.iter().enumerate() {
            if index > 0 {
                within(key, places.len() as f64, 1.0, 1000.0)?;
            }
            for (number, &place) in places.iter().enumerate() {
                let key = format!("{key}.{number}");
                require(
                    self.addenda.panel.contains(&self.profile.panel, place),
                    &key,
                    "outside the active area",
                    "move it to where the module gives light",
                )?;
            }
        }
        Ok(())
    }
}
