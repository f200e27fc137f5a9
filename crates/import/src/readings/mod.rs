//! Meter readings, typed in a spreadsheet or exported by a meter's software.
//!
//! `layout` finds the header, `finder` tells the rows apart, `heading` and `columns` name their columns, `row` makes
//! readings of the cells, and `units` gathers those by serial. Every cell is used or named (`unused`), and two numbers
//! are merged only where they agree (`repeats`).

mod argyll;
mod block;
mod cell;
mod columns;
mod context;
mod finder;
mod heading;
mod layout;
mod repeats;
mod row;
mod scale;
mod shape;
mod units;
mod unused;

use context::Context;
pub use context::{Hints, Levels};
use nitpick_spec::Datasheet;
use nitpick_spec::document::Problem;
pub use units::{Readings, Seen};

use crate::Source;
use crate::number::Numbers;

/// A larger file of readings is refused.
pub const MOST_READINGS_BYTES: u64 = 64 << 20;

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
