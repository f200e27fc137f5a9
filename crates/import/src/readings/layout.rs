//! Finds which way up a sheet's table lies, and reads it.

use nitpick_spec::Datasheet;
use nitpick_spec::document::Problem;

use super::cell;
use super::columns::Columns;
use super::context::{Context, Hints};
use super::finder::Finder;
use super::shape::{is_number, may_be_header};
use super::units::Readings;
use crate::number::Numbers;
use crate::table::{Table, trim};

/// A header is looked for among this many rows.
const HEAD_ROWS: usize = 200;
const PLAIN_HEADER: &str =
    "start with a row such as: pattern,point,luminance,x,y; or name the columns with --column";

fn has_row(table: &Table, is_wanted: impl Fn(&[&str]) -> bool) -> bool {
    table
        .head(HEAD_ROWS)
        .iter()
        .any(|(_, row)| is_wanted(&Vec::from_iter(row.iter().map(String::as_str))))
}

fn has_header(table: &Table, sheet: &Datasheet, hints: &Hints) -> bool {
    has_row(table, |row| {
        may_be_header(row) && !matches!(Columns::find(row, &[], sheet, hints), Ok(None))
    })
}

/// The table, or its mirror where only that has a header.
pub(super) fn upright<'a>(table: Table<'a>, sheet: &Datasheet, hints: &Hints) -> Table<'a> {
    if has_header(&table, sheet, hints) {
        return table;
    }
    // A first row of words is a header that was not understood, unless the mirror reads well.
    let is_headed = table
        .head(1)
        .iter()
        .all(|(_, row)| !row.iter().any(|cell| is_number(cell)));
    let is_better = |turned: &Table| {
        has_header(turned, sheet, hints) && (!is_headed || is_readable(turned, sheet, hints))
    };
    table.turned().filter(is_better).unwrap_or(table)
}

fn is_readable(table: &Table, sheet: &Datasheet, hints: &Hints) -> bool {
    Numbers::of(table).is_ok_and(|numbers| {
        read(
            table,
            Context {
                sheet,
                hints,
                numbers,
            },
            f64::MIN_POSITIVE,
        )
        .is_ok()
    })
}

/// Whether a workbook's sheet is one of readings, be they readable or not.
pub(super) fn holds_readings(table: &Table, sheet: &Datasheet, hints: &Hints) -> bool {
    let has_numbers = has_row(table, |row| row.iter().any(|cell| is_number(cell)));
    has_numbers && has_header(table, sheet, hints) || is_readable(table, sheet, hints)
}

pub(super) fn read(table: &Table, context: Context, floor: f64) -> Result<Readings, Problem> {
    let Context { sheet, hints, .. } = context;
    hints
        .vet(sheet)
        .map_err(|flaw| Problem::new("--column", flaw.cause, flaw.cure))?;
    let titled = hints
        .pattern
        .as_deref()
        .map(|name| cell::picture(name, sheet))
        .transpose();
    let titled = titled.map_err(|why| Problem::new("--pattern", why, "name a pattern"))?;
    let mut finder = Finder::new(table, context, titled, floor);
    table.each_row(|at, row| {
        finder.take_row(at, &Vec::from_iter(row.iter().map(trim)))?;
        Ok(true)
    })?;
    let has_header = finder.has_header();
    let found = finder.finish()?;
    if !found.is_empty() {
        return Ok(found);
    }
    let cause = match &hints.columns[..] {
        _ if has_header => "there are no readings under the header".to_owned(),
        [] if has_row(table, |row| row.iter().any(|cell| cell.starts_with("L*"))) => {
            "no header row names a luminance column; `L*` is lightness, and no luminance".to_owned()
        }
        [] => "no header row names a luminance column".to_owned(),
        named => format!(
            "no header row has a luminance and `{}`",
            Vec::from_iter(named.iter().map(|(_, name)| name.as_str())).join("`, `")
        ),
    };
    Err(Problem::new(table.name, cause, PLAIN_HEADER))
}
