//! Meter readings, typed in a spreadsheet or exported by a meter's software.
//!
//! `layout` finds the tables, `heading` and `columns` name their columns, `row` makes readings of the cells, and
//! `units` gathers those by serial.

mod argyll;
mod block;
mod cell;
mod columns;
mod heading;
mod layout;
mod row;
mod units;

use nitpick_spec::document::Problem;
use nitpick_spec::{Datasheet, Observation, Profile};
pub use units::{Readings, Seen};

use crate::Source;
use crate::number::Numbers;

/// A larger file of readings is refused.
pub const MOST_READINGS_BYTES: u64 = 64 << 20;

/// What the numbers of a column of grey levels are.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Levels {
    /// White is 100.
    Percent,
    /// White is one less than two to this power.
    Bits(u8),
}

impl std::str::FromStr for Levels {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.parse() {
            Ok(bits @ 1..=16) => Ok(Self::Bits(bits)),
            _ if text == "percent" => Ok(Self::Percent),
            _ => Err("give `percent`, or the number of bits".to_owned()),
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
struct Context<'a> {
    sheet: &'a Datasheet,
    hints: &'a Hints,
    numbers: Numbers,
}

/// Why a row cannot be read.
struct Flaw {
    cause: String,
    cure: String,
}

fn flaw(cause: impl Into<String>, cure: impl Into<String>) -> Flaw {
    Flaw {
        cause: cause.into(),
        cure: cure.into(),
    }
}

/// Reads a sheet of one unit or of many. `floor` is the least luminance that the meter resolves; anything under it
/// becomes a bound.
pub fn read_units(
    source: Source,
    sheet: &Datasheet,
    hints: &Hints,
    floor: f64,
) -> Result<Readings, Problem> {
    let table = source.table(|table| layout::holds_readings(table, sheet, hints))?;
    let table = argyll::flatten(&table)?.unwrap_or(table);
    let table = layout::upright(table, sheet, hints);
    let context = Context {
        sheet,
        hints,
        numbers: Numbers::of(&table)?,
    };
    layout::read(&table, context, floor)
}

/// As [`read_units`], for a sheet of one unit.
pub fn readings(
    name: &str,
    bytes: &[u8],
    profile: &Profile,
    floor: f64,
) -> Result<Vec<Observation>, Problem> {
    let found = read_units(
        Source::new(name, bytes),
        &profile.clone().into(),
        &Hints::default(),
        floor,
    )?;
    match found.serials().len() {
        1 => Ok(found.seen(0).observations),
        count => Err(Problem::new(
            name,
            format!("it holds {count} units"),
            "keep one unit in the file",
        )),
    }
}
