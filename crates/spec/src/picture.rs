//! A pattern, or a box or a chequerboard of a profile's own.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::planted::Planting;
use crate::profile::Panel;
use crate::{Patch, Pattern, Place, Rgb};

/// Finer squares are smaller than any meter's spot.
pub(crate) const MOST_SQUARES: u8 = 32;

/// Anything that a module can be told to show. Its text describes it whole, and can name a file.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
#[non_exhaustive]
pub enum Picture {
    /// One that every profile has.
    Plain(Pattern),
    /// A centred box.
    Box {
        /// As shares of the width and of the height.
        size: [f64; 2],
        /// Of the box, and of the rest.
        colours: [Rgb; 2],
    },
    /// A chequerboard.
    Squares {
        /// Across and down.
        count: [u8; 2],
        /// Of the top left square, and of its neighbours.
        colours: [Rgb; 2],
    },
    /// One colour all over, with defects drawn into it.
    #[doc(hidden)]
    Planted(Planting, Rgb),
}

impl Picture {
    /// The flat colour that a probe sees there. A plain pattern stands for itself.
    pub fn stand_in(self, place: Place) -> Pattern {
        match self {
            Self::Plain(pattern) => pattern,
            Self::Planted(_, colour) => Pattern::Flat(colour),
            Self::Box { size, colours } => {
                let is_inside = (place.x - 0.5).abs() <= size[0] / 2.0
                    && (place.y - 0.5).abs() <= size[1] / 2.0;
                Pattern::Flat(colours[usize::from(!is_inside)])
            }
            Self::Squares { count, colours } => {
                let square = |share: f64, count: u8| {
                    ((share * f64::from(count)) as usize).min(usize::from(count).saturating_sub(1))
                };
                Pattern::Flat(colours[(square(place.x, count[0]) + square(place.y, count[1])) % 2])
            }
        }
    }

    /// `None` where it needs every pixel set.
    pub fn patch(self, panel: &Panel) -> Option<Patch> {
        match self {
            Self::Plain(pattern) => pattern.patch(panel),
            Self::Box {
                size,
                colours: [colour, background],
            } if size[0] == size[1] => Some(Patch {
                colour,
                background,
                size: size[0],
            }),
            _ => None,
        }
    }

    /// Every pixel, row by row.
    pub fn pixels(self, panel: &Panel) -> Vec<Rgb> {
        match self {
            Self::Plain(pattern) => return pattern.pixels(panel),
            Self::Planted(planting, colour) => return planting.pixels(panel, colour),
            _ => {}
        }
        let mut pixels = Vec::with_capacity(panel.columns as usize * panel.rows as usize);
        for row in 0..panel.rows {
            for column in 0..panel.columns {
                if let Pattern::Flat(colour) = self.stand_in(panel.place_of(column, row)) {
                    pixels.push(colour);
                }
            }
        }
        pixels
    }

    /// The middle of each of a chequerboard's squares, row by row.
    pub fn squares(self) -> Vec<Place> {
        let mut places = Vec::new();
        if let Self::Squares {
            count: [across, down],
            ..
        } = self
        {
            let middle = |index: u8, count: u8| (f64::from(index) + 0.5) / f64::from(count);
            for row in 0..down {
                places.extend(
                    (0..across).map(|column| Place::new(middle(column, across), middle(row, down))),
                );
            }
        }
        places
    }
}

impl From<Pattern> for Picture {
    fn from(pattern: Pattern) -> Self {
        Self::Plain(pattern)
    }
}

impl fmt::Display for Picture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [first, second] = match *self {
            Self::Plain(pattern) => return pattern.fmt(f),
            Self::Planted(planting, colour) => {
                return write!(f, "planted-{planting}-{}", Pattern::Flat(colour));
            }
            Self::Box {
                size: [width, height],
                colours,
            } => {
                write!(f, "box-{width}x{height}")?;
                colours
            }
            Self::Squares {
                count: [across, down],
                colours,
            } => {
                write!(f, "squares-{across}x{down}")?;
                colours
            }
        };
        write!(f, "-{}-{}", Pattern::Flat(first), Pattern::Flat(second))
    }
}

fn planted(text: &str) -> Option<Picture> {
    let (planting, pattern) = text.strip_prefix("planted-")?.rsplit_once('-')?;
    let Ok(Pattern::Flat(colour)) = pattern.parse() else {
        return None;
    };
    Some(Picture::Planted(Planting::parse(planting)?, colour))
}

fn drawn(text: &str) -> Option<Picture> {
    let [shape, size, first, second] = text.split('-').collect::<Vec<_>>()[..] else {
        return None;
    };
    let (Ok(Pattern::Flat(first)), Ok(Pattern::Flat(second))) = (first.parse(), second.parse())
    else {
        return None;
    };
    let (across, down) = size.split_once('x')?;
    let share = |text: &str| {
        text.parse()
            .ok()
            .filter(|share| (0.0..=1.0).contains(share))
    };
    let count = |text: &str| {
        text.parse()
            .ok()
            .filter(|count| (1..=MOST_SQUARES).contains(count))
    };
    let colours = [first, second];
    match shape {
        "box" => Some(Picture::Box {
            size: [share(across)?, share(down)?],
            colours,
        }),
        "squares" => Some(Picture::Squares {
            count: [count(across)?, count(down)?],
            colours,
        }),
        _ => None,
    }
}

impl FromStr for Picture {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match drawn(text.trim()).or_else(|| planted(text.trim())) {
            Some(picture) => Ok(picture),
            None => text.parse().map(Self::Plain),
        }
    }
}

impl From<Picture> for String {
    fn from(picture: Picture) -> String {
        picture.to_string()
    }
}

impl TryFrom<String> for Picture {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}
