//! Tells a sheet's rows apart: titles, headers, units, readings and summaries.

use indexmap::IndexSet;
use nitpick_spec::Picture;
use nitpick_spec::document::Problem;

use super::block::Block;
use super::cell::{self, is_empty, is_side, is_unit};
use super::columns::{Columns, joined, title};
use super::context::{Context, Flaw, flaw};
use super::heading::Role;
use super::row::Body;
use super::scale;
use super::shape::{is_number, is_rounded, is_summary, is_units, may_be_header};
use super::units::Readings;
use super::unused::Unused;
use crate::table::{Table, letter};
use crate::words::Word;

/// So many rows show what their columns hold. A ramp of 12 bits has 4,096.
const SHOWN_ROWS: usize = 4200;
/// With more units spoilt, it is the sheet that is wrong.
const MOST_SPOILT: usize = 200;
/// So many rows that were passed over are named one by one.
const MOST_NAMED: usize = 30;

pub(super) struct Finder<'a> {
    table: &'a Table<'a>,
    /// Its first rows, and their positions.
    head: (Vec<usize>, Vec<Vec<String>>),
    /// The row before, where it was of words.
    over: Vec<String>,
    /// Of each unit that has a row which could not be read.
    spoilt: Vec<Problem>,
    passed_over: usize,
    context: Context<'a>,
    found: Readings,
    body: Option<Body<'a>>,
    blocks: Vec<Block>,
    /// What the titles so far have said.
    titled: Option<Picture>,
    unit: Option<String>,
    serial: String,
    /// `None` until the header has a reading under it.
    unused: Option<Unused>,
    /// The first row that looked like a reading, and stood under nothing.
    stray: Option<usize>,
    /// The first row that names its pattern `B`, and whether `R` and `G` have come.
    letters: (Option<usize>, bool, bool),
}

/// A flaw, and the position of its row.
type Placed = (usize, Flaw);

impl<'a> Finder<'a> {
    /// `titled` is the pattern of readings that name none.
    pub fn new(
        table: &'a Table<'a>,
        context: Context<'a>,
        titled: Option<Picture>,
        floor: f64,
    ) -> Self {
        Self {
            table,
            head: table.head(SHOWN_ROWS).into_iter().unzip(),
            over: Vec::new(),
            spoilt: Vec::new(),
            passed_over: 0,
            context,
            found: Readings::new(floor, table.has_repeats),
            body: None,
            blocks: Vec::new(),
            titled,
            unit: None,
            serial: String::new(),
            unused: None,
            stray: None,
            letters: (None, false, false),
        }
    }

    pub fn has_header(&self) -> bool {
        self.body.is_some()
    }

    fn located(&self, (at, flaw): Placed) -> Problem {
        self.table.problem(at, flaw.cause, &flaw.cure)
    }

    /// `at` is the row's position in the table.
    pub fn take_row(&mut self, at: usize, row: &[&str]) -> Result<(), Problem> {
        self.take(at, row).map_err(|placed| self.located(placed))?;
        if self.spoilt.len() > MOST_SPOILT {
            return Err(self.spoilt.swap_remove(0));
        }
        Ok(())
    }

    /// The rows of readings under the header at this position, as far as they are among the first.
    fn below(&self, at: usize) -> &[Vec<String>] {
        let (positions, rows) = &self.head;
        let rows = &rows[positions.partition_point(|&own| own <= at)..];
        let has_numbers = |row: &Vec<String>| row.iter().any(|cell| is_number(cell));
        let rows = &rows[rows.iter().take(3).position(has_numbers).unwrap_or(0)..];
        &rows[..rows
            .iter()
            .position(|row| !has_numbers(row))
            .unwrap_or(rows.len())]
    }

    fn columns(&self, at: usize, headings: &[&str]) -> Result<Option<Columns>, Placed> {
        let Context { sheet, hints, .. } = self.context;
        Columns::find(headings, self.below(at), sheet, hints).map_err(|flaw| (at, flaw))
    }

    fn is_upper_row(&self, at: usize) -> bool {
        let (positions, rows) = &self.head;
        let next = rows.get(positions.partition_point(|&own| own <= at));
        let next = Vec::from_iter(next.into_iter().flatten().map(String::as_str));
        joined(&self.over, &next, self.context.sheet).is_some()
    }

    /// Names a row with numbers in it that makes no reading.
    fn pass_over(&mut self, first: &str) {
        let warning = match self.passed_over {
            ..MOST_NAMED => format!("the row `{first:.40}` was not used"),
            _ => "further rows were not used".to_owned(),
        };
        self.passed_over += usize::from(self.found.warnings.insert(warning));
    }

    fn take(&mut self, at: usize, row: &[&str]) -> Result<(), Placed> {
        let here = |flaw| (at, flaw);
        let (sheet, over) = (self.context.sheet, std::mem::take(&mut self.over));
        if may_be_header(row) {
            self.over = Vec::from_iter(row.iter().map(|cell| (*cell).to_owned()));
            let two_rows = joined(&over, row, sheet);
            let headings = two_rows.as_ref().map_or(row.to_vec(), |both| {
                both.iter().map(String::as_str).collect()
            });
            match self.columns(at, &headings) {
                Ok(Some(columns)) if two_rows.is_some() || !is_units(self.body.as_ref(), row) => {
                    self.end_blocks()?;
                    self.begin(at, columns);
                    return Ok(());
                }
                // The upper of two rows may name a pattern more than once.
                Err(wrong) if !self.is_upper_row(at) => return Err(wrong),
                _ => return self.take_words(at, row),
            }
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
        } else if !first.starts_with(|c: char| c.is_ascii_digit())
            && is_summary(self.body.as_ref(), row, first)
        {
            self.pass_over(first);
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
        self.pass_over(first);
        Ok(())
    }

    fn begin(&mut self, at: usize, mut columns: Columns) {
        if self.titled.is_some() && self.context.hints.pattern.is_none() {
            columns.take_first_as_levels();
        }
        let warning = scale::infer(&mut columns, self.below(at), self.context);
        self.found.warnings.extend(warning);
        let mut body = Body::new(columns, self.context);
        body.titled = body.titled.or(self.titled);
        body.unit.clone_from(&self.unit);
        self.body = Some(body);
        self.unused = None;
    }

    /// A row with no number in it, or one that names the unit.
    fn take_words(&mut self, at: usize, row: &[&str]) -> Result<(), Placed> {
        let sheet = self.context.sheet;
        if is_units(self.body.as_ref(), row)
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
            let texts = Vec::from_iter(
                body.columns
                    .headings
                    .iter()
                    .map(|heading| heading.text.clone()),
            );
            if let Some(columns) =
                self.columns(at, &Vec::from_iter(texts.iter().map(String::as_str)))?
            {
                self.begin(at, columns);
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
                .is_some_and(|name| cell::named_picture(name, sheet).is_ok());
            return if is_labelled || !is_blank && !is_summary(Some(body), row, filled[0].1) {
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
                .is_some_and(|name| cell::named_picture(name, sheet).is_ok())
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

    /// Where the row names its unit, a flaw in it costs only that unit its verdict.
    fn take_reading(&mut self, at: usize, row: &[&str]) -> Result<(), Flaw> {
        let Some(body) = &mut self.body else {
            return Ok(());
        };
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
        // A full row after a spoilt one is a retest, and may be sound.
        let is_filled =
            |(column, _): &(usize, String)| row.get(*column).is_some_and(|cell| !is_empty(cell));
        let is_whole = body.has_whole_rows()
            && self.found.unit(&serial)?.spoilt.is_some()
            && body.columns.uses().iter().all(is_filled);
        self.found.open(&serial, is_whole)?;
        let Err(flaw) = self.read_cells(at, row, &serial) else {
            return Ok(());
        };
        if serial.is_empty() {
            return Err(flaw);
        }
        if self.found.unit(&serial)?.spoilt.is_none() {
            let problem = self.located((at, flaw));
            let line = problem
                .line
                .as_ref()
                .map_or(String::new(), |(number, _)| format!("line {number}: "));
            self.found.unit(&serial)?.spoilt =
                Some(format!("{line}{}; {}", problem.cause, problem.cure));
            self.spoilt.push(problem);
        }
        Ok(())
    }

    fn read_cells(&mut self, at: usize, row: &[&str], serial: &str) -> Result<(), Flaw> {
        let Some(body) = &mut self.body else {
            return Ok(());
        };
        let sheet = self.context.sheet;
        let headings = &body.columns.headings;
        let beyond = row.get(headings.len()..).unwrap_or_default();
        if beyond.iter().any(|cell| is_number(cell)) {
            return Err(flaw(
                "the row has more cells than the header",
                "a decimal comma in a comma-separated file needs quotes; or use semicolons",
            ));
        } else if beyond.iter().any(|cell| !is_empty(cell)) {
            self.found
                .warnings
                .insert("text past the last heading was not used".to_owned());
        }
        if !serial.is_empty() && is_empty(serial) {
            return Err(flaw(
                format!("`{serial}` is no serial"),
                "give the unit's own",
            ));
        } else if is_rounded(serial) {
            return Err(flaw(
                format!(
                    "the serial `{serial}` has been rounded by a spreadsheet, and its digits are lost"
                ),
                "format the column as text, and enter the serials again",
            ));
        }
        let unused = self.unused.get_or_insert_with(|| {
            for (column, what) in body.columns.uses() {
                self.found
                    .columns
                    .insert(format!("`{}` as {what}", headings[column].text));
            }
            Unused::of(&body.columns, self.table.is_turned)
        });
        self.found.warnings.extend(unused.name(row, is_number));
        let mut may_be_retest = false;
        if body.has_whole_rows() {
            // A serial that is left empty may be another unit's, forgotten.
            may_be_retest =
                unused.allow_retest(serial) && body.cell(row, Role::Serial) == Some(serial);
        } else {
            unused.vet(serial, sheet)?;
        }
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
                self.found.unit(serial)?.entered.extend(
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
                .unit(serial)?
                .warnings
                .insert("rows that were read from an angle were not judged".to_owned());
            return Ok(());
        }
        let mut warnings = IndexSet::new();
        let entries = body.entries(row, &mut warnings)?;
        if may_be_retest {
            self.found.note_whole_row(serial, &entries)?;
        }
        self.found.unit(serial)?.warnings.extend(warnings);
        for entry in entries {
            self.found
                .add(serial, entry, &sheet.profile)
                .map_err(|twice| unused.explain(twice))?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Readings, Problem> {
        self.vet_whole().map_err(|placed| self.located(placed))?;
        if !self.spoilt.is_empty() && self.found.are_all_spoilt() {
            return Err(self.spoilt.swap_remove(0));
        }
        let settled = self.found.settle(&self.context.sheet.profile);
        settled.map_err(|flaw| Problem::new(self.table.name, flaw.cause, flaw.cure))?;
        Ok(self.found)
    }

    fn vet_whole(&mut self) -> Result<(), Placed> {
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
