//! Finds the points and the pattern that a name stands for.

use super::names::*;
use crate::document::{Mistake, require, within};
use crate::picture::MOST_SQUARES;
use crate::text::suggest;
use crate::{Datasheet, Pattern, Picture, Place};

impl Datasheet {
    /// A pattern of the profile's own, or one that every profile has. Levels are in the panel's depth.
    pub fn picture(&self, name: &str) -> Result<Picture, String> {
        let top = self.addenda.panel.top_level();
        let Some(drawing) = self.addenda.patterns.get(name) else {
            return match in_depth(name, top) {
                // A level past the panel's white has a message of its own.
                Err(_) if !self.addenda.patterns.is_empty() && name.parse::<Pattern>().is_err() => {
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

    /// What is shown in the mode of this name.
    #[doc(hidden)]
    pub fn mode_picture(&self, mode: &str) -> Option<Picture> {
        match self.addenda.mode_patterns.get(mode) {
            Some(name) => self.picture(name).ok(),
            None => Some(self.profile.modes.get(mode)?.pattern.into()),
        }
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
