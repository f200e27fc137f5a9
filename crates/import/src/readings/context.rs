//! What is known of a sheet before its rows are read, and what may be wrong with a cell.

use crate::number::Numbers;
use nitpick_spec::Datasheet;

/// What the numbers of a column of grey levels are.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Levels {
    /// White is 100.
    Percent,
    /// White is one less than two to this power.
    Bits(u8),
    /// White is 1.
    Share,
    /// Black is 16, and white is 235.
    Video,
}

impl std::str::FromStr for Levels {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.parse() {
            Ok(bits @ 1..=16) => Ok(Self::Bits(bits)),
            _ if text == "percent" => Ok(Self::Percent),
            _ if text == "share" => Ok(Self::Share),
            _ if text == "video" => Ok(Self::Video),
            _ => Err("give `percent`, `share`, `video`, or the number of bits".to_owned()),
        }
    }
}

/// What a user says of a sheet, in place of what would be made of it.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Hints {
    /// Pairs of what a column holds, and its heading or its letter.
    pub columns: Vec<(String, String)>,
    /// The unit of luminance.
    pub unit: Option<String>,
    /// What levels are.
    pub levels: Option<Levels>,
    /// The pattern of readings that name none.
    pub pattern: Option<String>,
}

/// All that the reading of a cell depends on.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub sheet: &'a Datasheet,
    pub hints: &'a Hints,
    pub numbers: Numbers,
}

/// Why a row cannot be read.
pub(super) struct Flaw {
    pub cause: String,
    pub cure: String,
}

pub(super) fn flaw(cause: impl Into<String>, cure: impl Into<String>) -> Flaw {
    Flaw {
        cause: cause.into(),
        cure: cure.into(),
    }
}
