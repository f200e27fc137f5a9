//! The pictures that a unit is photographed with.

use std::fmt;

use nitpick_spec::Pattern;

/// What a frame shows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    /// The squares that register the grid.
    Marks,
    /// Full white.
    White,
    /// Black.
    Black,
    /// Mid grey.
    Gray,
    /// Red, green or blue, by its stripe from 0.
    Primary(usize),
    /// The unlit module under side light.
    Dust,
}

impl Subject {
    /// By a pattern's name, or why that pattern is of no use.
    pub fn of(pattern: &str) -> Result<Self, String> {
        if pattern.eq_ignore_ascii_case("dust") {
            return Ok(Self::Dust);
        }
        match pattern.parse()? {
            Pattern::MARKS => Ok(Self::Marks),
            Pattern::WHITE => Ok(Self::White),
            Pattern::BLACK => Ok(Self::Black),
            Pattern::Flat([red, green, blue]) if red == green && green == blue => Ok(Self::Gray),
            other => Pattern::PRIMARIES
                .iter()
                .position(|&primary| primary == other)
                .map(Self::Primary)
                .ok_or(format!("{other} is not inspected")),
        }
    }
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Marks => f.write_str("marks"),
            Self::White => f.write_str("white"),
            Self::Black => f.write_str("black"),
            Self::Gray => f.write_str("gray"),
            Self::Primary(stripe) => Pattern::PRIMARIES[stripe].fmt(f),
            Self::Dust => f.write_str("dust"),
        }
    }
}
