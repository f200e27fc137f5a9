//! Finds the tables in a sheet, and tells their rows apart: titles, headers, units, readings and summaries.

use nitpick_spec::document::Problem;
use nitpick_spec::{Datasheet, Picture};

use super::block::Block;
use super::cell::{self, is_empty, is_side, is_unit};
use super::columns::{Columns, title};
use super::context::{Context, Flaw, Hints, flaw};
use super::heading::Role;
use super::row::Body;
use super::units::Readings;
use crate::number::Numbers;
use crate::table::{Table, letter, trim};
use crate::words::Word;

/// A header is looked for among this many rows.
const HEAD_ROWS: usize = 200;
/// No sheet of readings is wider, and naming columns takes time.
const MOST_COLUMNS: usize = 2048;
const PLAIN_HEADER: &str =
    "start with a row such as: pattern,point,luminance,x,y; or name the columns with --column";

fn is_number(cell: &str) -> bool {
    let digits = cell.trim_start_matches(['<', '≤', '+', '-', '−', '.', ',', ' ']);
    let rest = digits
        .trim_start_matches(|c: char| c.is_ascii_digit() || ".,' eE+-\u{A0}\u{202F}’".contains(c));
    digits.starts_with(|c: char| c.is_ascii_digit()) && (rest.is_empty() || is_unit(rest))
}

/// Headings are words, but for points that are numbered from 1.
fn may_be_header(row: &[&str]) -> bool {
    let numbers: Vec<&&str> = row.iter().filter(|cell| is_number(cell)).collect();
    let are_points = numbers.len() > 2
        && (1..)
            .zip(&numbers)
            .all(|(point, cell)| cell.parse() == Ok(point));
    let is_sides = row.iter().all(|cell| cell.is_empty() || is_side(cell));
    row.len() <= MOST_COLUMNS
        && !is_sides
        && (numbers.is_empty()
            || are_points
                && row
                    .iter()
                    .any(|cell| Word::Serial.is(cell) || Word::Pattern.is(cell)))
}

fn has_row(table: &Table, is_wanted: impl Fn(&[&str]) -> bool) -> bool {
    table
        .head(HEAD_ROWS)
        .iter()
        .any(|(_, row)| is_wanted(&Vec::from_iter(row.iter().map(String::as_str))))
}

fn has_header(table: &Table, sheet: &Datasheet, hints: &Hints) -> bool {
    has_row(table, |row| {
        may_be_header(row) && !matches!(Columns::find(row, sheet, hints), Ok(None))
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

struct Finder<'a> {
    context: Context<'a>,
    found: Readings,
    body: Option<Body<'a>>,
    blocks: Vec<Block>,
    /// What the titles so far have said.
    titled: Option<Picture>,
    unit: Option<String>,
    serial: String,
    /// By column, whether it is used or has been warned of.
    is_settled: Vec<bool>,
    /// The first row that looked like a reading, and stood under nothing.
    stray: Option<usize>,
    /// The first row that names its pattern `B`, and whether `R` and `G` have come.
    letters: (Option<usize>, bool, bool),
}

/// A flaw, and the position of its row.
type Placed = (usize, Flaw);

impl Finder<'_> {
    fn take(&mut self, at: usize, row: &[&str]) -> Result<(), Placed> {
        let here = |flaw| (at, flaw);
        let Context { sheet, hints, .. } = self.context;
        if may_be_header(row) {
            if let Some(columns) = Columns::find(row, sheet, hints)
                .map_err(here)?
                .filter(|_| !self.is_units(row))
            {
                self.end_blocks()?;
                self.begin(columns);
                return Ok(());
            }
            return self.take_words(at, row);
        }
        if row.iter().all(|cell| cell.is_empty() || is_side(cell)) {
            return Ok(());
        }
        let first = row
            .iter()
            .find(|cell| !cell.is_empty())
            .copied()
            .unwrap_or("");
        if Word::Serial.is(first)
            && self
                .body
                .as_ref()
                .is_none_or(|body| body.columns.of(Role::Serial).is_none())
        {
            return self.take_words(at, row);
        } else if !first.starts_with(|c: char| c.is_ascii_digit()) && self.is_summary(row, first) {
            return Ok(());
        }
        if self.body.is_some() {
            return self.take_reading(at, row).map_err(here);
        }
        let mut words = row
            .iter()
            .filter(|cell| !is_number(cell) && !is_empty(cell) && !is_side(cell));
        let is_bare = words.clone().next().is_none();
        if is_bare && !self.blocks.is_empty() {
            return self
                .blocks
                .iter_mut()
                .try_for_each(|block| block.add(row, self.context))
                .map_err(here);
        }
        if words.any(|word| cell::picture(word, sheet).is_ok())
            || is_bare && row.iter().filter(|cell| is_number(cell)).count() > 1
        {
            self.stray.get_or_insert(at);
        }
        Ok(())
    }

    fn is_summary(&self, row: &[&str], first: &str) -> bool {
        let is_word = |cell: &str| {
            cell.len() > 2 && Word::Summary.is(cell.split(['(', '（']).next().unwrap_or(cell))
        };
        let mut labels = [Role::Pattern, Role::Point, Role::Level]
            .into_iter()
            .filter_map(|role| self.body.as_ref()?.cell(row, role));
        is_word(first) || labels.any(is_word)
    }

    /// A row of units under the header.
    fn is_units(&self, row: &[&str]) -> bool {
        let Some(body) = &self.body else { return false };
        let is_mark = |cell: &&str| {
            is_empty(cell)
                || is_unit(cell)
                || cell.starts_with(['(', '['])
                || Word::Unit.is(cell)
                || ["mm", "px", "deg", "°", "K", "IRE"].contains(cell)
        };
        let lights = || {
            body.columns
                .groups
                .iter()
                .flat_map(|group| &group.luminance)
                .filter_map(|&column| row.get(column))
        };
        let is_unlabelled = [Role::Serial, Role::Pattern, Role::Point]
            .iter()
            .all(|&role| body.cell(row, role).is_none_or(|cell| is_mark(&cell)));
        let says_unit = lights().any(|cell| !is_empty(cell))
            || row.iter().filter(|cell| !is_empty(cell)).count() != 1;
        is_unlabelled
            && says_unit
            && (row.iter().all(is_mark) || lights().any(|cell| is_unit(cell)))
    }

    fn begin(&mut self, mut columns: Columns) {
        if self.titled.is_some() && self.context.hints.pattern.is_none() {
            columns.take_first_as_levels();
        }
        let mut body = Body::new(columns, self.context);
        body.titled = body.titled.or(self.titled);
        body.unit.clone_from(&self.unit);
        self.body = Some(body);
        self.is_settled.clear();
    }

    /// A row with no number in it, or one that names the unit.
    fn take_words(&mut self, at: usize, row: &[&str]) -> Result<(), Placed> {
        let sheet = self.context.sheet;
        if self.is_units(row)
            && let Some(body) = &mut self.body
        {
            for (heading, cell) in body
                .columns
                .headings
                .iter_mut()
                .zip(row)
                .filter(|(_, cell)| !is_empty(cell) && !Word::Unit.is(cell))
            {
                heading.text = format!(
                    "{} ({})",
                    heading.text,
                    cell.trim_matches(['(', ')', '[', ']'])
                );
            }
            // A unit can change what a column is, as mm does for X, Y and Z.
            let texts: Vec<&str> = body
                .columns
                .headings
                .iter()
                .map(|heading| heading.text.as_str())
                .collect();
            if let Some(columns) =
                Columns::find(&texts, sheet, self.context.hints).map_err(|flaw| (at, flaw))?
            {
                self.begin(columns);
            }
            return Ok(());
        }
        let filled: Vec<(usize, &str)> = row
            .iter()
            .copied()
            .enumerate()
            .filter(|(_, cell)| !cell.is_empty())
            .collect();
        if let Some(serial) = crate::table::serial_in(row) {
            self.end_blocks()?;
            self.serial = serial.to_owned();
            return Ok(());
        }
        if let Some(body) = &mut self.body
            && filled.len() > 1
            && !filled[0].1.starts_with('#')
        {
            // Labels with no number beside them are a reading that was left out. Anything else is a remark.
            let mut lights = body
                .columns
                .groups
                .iter()
                .flat_map(|group| &group.luminance);
            let is_blank = lights.all(|&column| row.get(column).is_none_or(|cell| is_empty(cell)));
            let is_labelled = body
                .cell(row, Role::Pattern)
                .is_some_and(|name| cell::picture(name, sheet).is_ok());
            return if is_labelled || !is_blank && !self.is_summary(row, filled[0].1) {
                self.take_reading(at, row).map_err(|flaw| (at, flaw))
            } else {
                Ok(())
            };
        }
        let mut words = filled
            .iter()
            .flat_map(|(_, cell)| cell.split([' ', ':', '：', '(', ')', '[', ']']));
        let unit = words
            .find(|word| is_unit(word) && *word != "%")
            .filter(|_| {
                filled
                    .iter()
                    .any(|(_, cell)| Word::Unit.is_in(cell) || Word::Luminance.is_in(cell))
            });
        self.unit = unit.map(str::to_owned).or(self.unit.take());
        let titles: Vec<_> = filled
            .iter()
            .filter_map(|&(column, cell)| Some((column, title(cell, sheet)?)))
            .collect();
        if titles.is_empty() {
            return Ok(());
        }
        self.end_blocks()?;
        self.titled = Some(titles[0].1.0);
        if let Some(body) = &mut self.body {
            body.titled = self.titled;
            if body
                .cell(row, Role::Pattern)
                .is_some_and(|name| cell::picture(name, sheet).is_ok())
            {
                body.carry(row);
            }
            body.columns.take_first_as_levels();
            return Ok(());
        }
        for (index, (column, (picture, unit))) in titles.iter().cloned().enumerate() {
            let end = titles.get(index + 1).map_or(usize::MAX, |next| next.0);
            self.unit = unit
                .clone()
                .filter(|unit| is_unit(unit))
                .or(self.unit.take());
            let unit = unit.or(self.unit.clone());
            self.blocks.push(Block {
                at,
                columns: if index == 0 { 0 } else { column }..end,
                picture,
                unit,
                rows: Vec::new(),
            });
        }
        Ok(())
    }

    fn end_blocks(&mut self) -> Result<(), Placed> {
        for block in std::mem::take(&mut self.blocks) {
            let entries = block
                .entries(self.context)
                .map_err(|flaw| (block.at, flaw))?;
            if !entries.is_empty() {
                self.found.columns.insert(format!(
                    "the block in column {} as luminance of {}",
                    letter(block.columns.start),
                    block.picture
                ));
            }
            for entry in entries {
                self.found
                    .add(&self.serial, entry, &self.context.sheet.profile)
                    .map_err(|flaw| (block.at, flaw))?;
            }
        }
        Ok(())
    }

    fn take_reading(&mut self, at: usize, row: &[&str]) -> Result<(), Flaw> {
        let Some(body) = &mut self.body else {
            return Ok(());
        };
        let sheet = self.context.sheet;
        let headings = &body.columns.headings;
        if row.iter().skip(headings.len()).any(|cell| is_number(cell)) {
            return Err(flaw(
                "the row has more cells than the header",
                "a decimal comma in a comma-separated file needs quotes; or use semicolons",
            ));
        }
        if self.is_settled.is_empty() {
            self.is_settled = vec![false; headings.len()];
            for (column, what) in body.columns.uses() {
                self.is_settled[column] = true;
                self.found
                    .columns
                    .insert(format!("`{}` as {what}", headings[column].text));
            }
        }
        for (column, cell) in row.iter().enumerate().take(headings.len()) {
            if !self.is_settled[column] && is_number(cell) {
                self.is_settled[column] = true;
                self.found.warnings.insert(format!(
                    "column {} (`{:.60}`) holds numbers, and was not used",
                    letter(column),
                    headings[column].text
                ));
            }
        }
        body.carry(row);
        let serial = match body.carried(Role::Serial) {
            Some("") => {
                return Err(flaw(
                    "the serial is empty",
                    "give the unit's serial in its first row",
                ));
            }
            own => own.unwrap_or(&self.serial).to_owned(),
        };
        self.found.has_serial_column |= body.columns.of(Role::Serial).is_some();
        match body.cell(row, Role::Pattern) {
            Some("B" | "b") => self.letters.0 = self.letters.0.or(Some(at)),
            Some("R" | "r") => self.letters.1 = true,
            Some("G" | "g") => self.letters.2 = true,
            Some(name) if sheet.entered().contains(&name) => {
                let value = row
                    .iter()
                    .rev()
                    .find(|cell| is_number(cell))
                    .copied()
                    .unwrap_or("");
                self.found.unit(&serial)?.entered.extend(
                    self.context
                        .number(value)?
                        .map(|value| (name.to_owned(), value)),
                );
                return Ok(());
            }
            _ => {}
        }
        if body.is_oblique()? {
            self.found
                .unit(&serial)?
                .warnings
                .insert("rows that were read from an angle were not judged".to_owned());
            return Ok(());
        }
        body.entries(row)?
            .into_iter()
            .try_for_each(|entry| self.found.add(&serial, entry, &sheet.profile))
    }

    fn finish(&mut self) -> Result<(), Placed> {
        self.end_blocks()?;
        if let (Some(at), red, green) = self.letters
            && !(red && green)
        {
            return Err((
                at,
                flaw(
                    "`B` could be black or blue",
                    "write the pattern out, or use K for black",
                ),
            ));
        }
        match self.stray {
            Some(at) if !self.found.is_empty() => Err((
                at,
                flaw(
                    "this row looks like a reading, and stands under no header or title",
                    "move it under the header, or remove it",
                ),
            )),
            _ => Ok(()),
        }
    }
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
    let mut finder = Finder {
        context,
        found: Readings::new(floor, table.has_repeats),
        body: None,
        blocks: Vec::new(),
        titled: titled.map_err(|why| Problem::new("--pattern", why, "name a pattern"))?,
        unit: None,
        serial: String::new(),
        is_settled: Vec::new(),
        stray: None,
        letters: (None, false, false),
    };
    let located = |(at, flaw): Placed| table.problem(at, flaw.cause, &flaw.cure);
    table.each_row(|at, row| {
        finder
            .take(at, &Vec::from_iter(row.iter().map(trim)))
            .map_err(located)?;
        Ok(true)
    })?;
    finder.finish().map_err(located)?;
    if !finder.found.is_empty() {
        return Ok(finder.found);
    }
    let cause = match &hints.columns[..] {
        _ if finder.body.is_some() => "there are no readings under the header".to_owned(),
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
