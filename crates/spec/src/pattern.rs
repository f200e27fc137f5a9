//! What the module is told to show.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::profile::{Panel, Shape};
use crate::{Place, named_enum, text};

/// The levels of red, green and blue.
pub type Rgb = [u8; 3];

/// The side of a registration mark, in display pixels.
pub const MARK_SIZE: u32 = 5;

named_enum! {
    /// The patterns that are not one flat colour.
    pub enum Figure {
        /// Green squares by which a camera finds the pixel grid.
        Marks = "marks",
        /// Mid grey against black, matched to a panel's inversion scheme so that its flicker shows.
        DotInversion = "dot-inversion",
        /// The same, row by row.
        LineInversion = "line-inversion",
        /// The same, column by column.
        ColumnInversion = "column-inversion",
        /// A centred box of half the width and height on mid grey, for crosstalk.
        WhiteOnGray = "white-on-gray",
        /// The same box in black.
        BlackOnGray = "black-on-gray",
        /// The same box on black, held to provoke an afterimage.
        WhiteOnBlack = "white-on-black",
        /// A tenth of the active area white.
        Window = "window",
    }
}

/// What the module is told to show.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub enum Pattern {
    /// One colour all over.
    Flat(Rgb),
    /// Anything else.
    Figure(Figure),
}

/// One rectangle on a background: all that some generators can draw.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Patch {
    /// Of the rectangle.
    pub colour: Rgb,
    /// Of the rest.
    pub background: Rgb,
    /// The centred rectangle's share of the width, and of the height.
    pub size: f64,
}

const RAMPS: [(&str, Rgb); 4] = [
    ("gray", [1, 1, 1]),
    ("red", [1, 0, 0]),
    ("green", [0, 1, 0]),
    ("blue", [0, 0, 1]),
];

impl Pattern {
    /// Every channel at 255.
    pub const WHITE: Self = Self::Flat([255; 3]);
    /// Every channel at 0.
    pub const BLACK: Self = Self::Flat([0; 3]);
    /// Every channel at 128.
    pub const GRAY: Self = Self::Flat([128; 3]);
    /// Full red, green and blue.
    pub const PRIMARIES: [Self; 3] = [
        Self::Flat([255, 0, 0]),
        Self::Flat([0, 255, 0]),
        Self::Flat([0, 0, 255]),
    ];
    /// The squares by which a camera finds the pixel grid.
    pub const MARKS: Self = Self::Figure(Figure::Marks);

    /// Every channel at this level.
    pub fn gray(level: u8) -> Self {
        Self::Flat([level; 3])
    }

    /// The names to offer someone who is typing one.
    pub fn names() -> impl Iterator<Item = &'static str> {
        ["white", "black", "red", "green", "blue", "gray128"]
            .into_iter()
            .chain(Figure::ALL.iter().map(|f| f.name()))
    }

    /// `None` where the pattern needs every pixel set.
    pub fn patch(self, panel: &Panel) -> Option<Patch> {
        let patch = |colour, background, size| {
            Some(Patch {
                colour,
                background,
                size,
            })
        };
        let active_share = if panel.shape == Shape::Round {
            std::f64::consts::FRAC_PI_4
        } else {
            1.0
        };
        match self {
            Self::Flat(colour) => patch(colour, colour, 1.0),
            Self::Figure(Figure::WhiteOnGray) => patch([255; 3], [128; 3], 0.5),
            Self::Figure(Figure::BlackOnGray) => patch([0; 3], [128; 3], 0.5),
            Self::Figure(Figure::WhiteOnBlack) => patch([255; 3], [0; 3], 0.5),
            Self::Figure(Figure::Window) => patch([255; 3], [0; 3], (0.1 * active_share).sqrt()),
            Self::Figure(_) => None,
        }
    }

    /// Every pixel, row by row.
    pub fn pixels(self, panel: &Panel) -> Vec<Rgb> {
        let (patch, marks) = (self.patch(panel), panel.marks());
        let is_near = |mark: u32, at: u32| mark.abs_diff(at) <= MARK_SIZE / 2;
        let pixel = |column: u32, row: u32, marked: &[u32]| {
            let gray_if = |lit: u32| if lit.is_multiple_of(2) { 128 } else { 0 };
            match (patch, self) {
                (Some(patch), _) => patch.at(panel.place_of(column, row)),
                (_, Self::Figure(Figure::DotInversion)) => {
                    [0, 1, 2].map(|sub| gray_if(3 * column + sub + row))
                }
                (_, Self::Figure(Figure::ColumnInversion)) => {
                    [0, 1, 2].map(|sub| gray_if(3 * column + sub))
                }
                (_, Self::Figure(Figure::LineInversion)) => [gray_if(row); 3],
                _ => [
                    0,
                    if marked.iter().any(|&mark| is_near(mark, column)) {
                        255
                    } else {
                        0
                    },
                    0,
                ],
            }
        };
        let mut pixels = Vec::with_capacity(panel.columns as usize * panel.rows as usize);
        for row in 0..panel.rows {
            let marked: Vec<u32> = marks
                .iter()
                .filter(|mark| is_near(mark[1], row))
                .map(|mark| mark[0])
                .collect();
            pixels.extend((0..panel.columns).map(|column| pixel(column, row, &marked)));
        }
        pixels
    }
}

impl Patch {
    /// The colour at a place.
    pub fn at(&self, place: Place) -> Rgb {
        let is_inside = (place.x - 0.5).abs().max((place.y - 0.5).abs()) <= self.size / 2.0;
        if is_inside {
            self.colour
        } else {
            self.background
        }
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let colour = match *self {
            Self::Figure(figure) => return figure.fmt(f),
            Self::WHITE => return f.write_str("white"),
            Self::BLACK => return f.write_str("black"),
            Self::Flat(colour) => colour,
        };
        let level = colour.into_iter().max().unwrap_or(0);
        match RAMPS
            .iter()
            .find(|(_, channels)| channels.map(|on| on * level) == colour)
        {
            Some((name, _)) if level == 255 => f.write_str(name),
            Some((name, _)) => write!(f, "{name}{level}"),
            None => write!(f, "#{}", hex::encode(colour)),
        }
    }
}

impl FromStr for Pattern {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let name = text.trim().to_lowercase().replace("grey", "gray");
        let ramp = |(ramp, channels): &(&str, Rgb)| {
            let level: u8 = match name.strip_prefix(ramp)?.trim_start_matches([' ', '_']) {
                "" if *ramp != "gray" => 255,
                digits => digits.parse().ok()?,
            };
            Some(Self::Flat(channels.map(|on| on * level)))
        };
        let coded = || {
            hex::FromHex::from_hex(name.strip_prefix('#')?)
                .ok()
                .map(Self::Flat)
        };
        match name.as_str() {
            "white" => Ok(Self::WHITE),
            "black" => Ok(Self::BLACK),
            _ => RAMPS
                .iter()
                .find_map(ramp)
                .or_else(coded)
                .or(name.parse().ok().map(Self::Figure))
                .ok_or_else(|| {
                    format!(
                        "`{text}` is not a pattern (grey levels run from gray0 to gray255); {}",
                        text::suggest(text, Self::names())
                    )
                }),
        }
    }
}

impl From<Pattern> for String {
    fn from(pattern: Pattern) -> String {
        pattern.to_string()
    }
}

impl TryFrom<String> for Pattern {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}
