//! A row for each run and a column for each check, as CSV or xlsx.

use anyhow::Result;
use indexmap::IndexSet;
use nitpick_spec::Assessment;
use rust_xlsxwriter::{Format, Workbook};

use super::figures::{further_figures, heading};

const FACTS: [&str; 11] = [
    "serial",
    "verdict",
    "failures",
    "lot",
    "operator",
    "profile",
    "plan",
    "station",
    "started",
    "kind",
    "simulated",
];

#[derive(Clone)]
enum Cell {
    Text(String),
    Number(f64),
}

/// Columns that are added as runs come to need them.
#[derive(Default)]
struct Columns {
    headings: IndexSet<String>,
    /// Cells by column; a row ends at its last.
    rows: Vec<Vec<Option<Cell>>>,
}

impl Columns {
    fn add_row(&mut self, cells: Vec<(String, Option<Cell>)>) {
        let mut row = Vec::new();
        for (heading, cell) in cells {
            let column = self.headings.insert_full(heading).0;
            row.resize(row.len().max(column + 1), None);
            row[column] = cell;
        }
        self.rows.push(row);
    }

    /// A row's cell under each heading.
    fn cells(&self, row: usize) -> impl Iterator<Item = Option<&Cell>> {
        (0..self.headings.len()).map(move |column| self.rows[row].get(column)?.as_ref())
    }
}

/// Runs as a table, with a row for each.
#[derive(Default)]
pub struct Sheet {
    /// For each run, a cell for each of [`FACTS`].
    facts: Vec<[Cell; FACTS.len()]>,
    checks: Columns,
    /// Slot, takt and uncertainties. They stand last, so that a check's column does not depend on them.
    rest: Columns,
}

/// Excel runs what starts like a formula, and turns what looks like a number or a date into one.
fn as_text(text: &str) -> String {
    let is_numeric = text.starts_with(|c: char| c.is_ascii_digit() || c == '.')
        && text
            .chars()
            .all(|c| c.is_ascii_digit() || ".,-/:eE% ".contains(c));
    match text.trim_start().chars().next() {
        Some('=' | '+' | '-' | '@' | '＝') => format!("'{text}"),
        _ if is_numeric => format!("=\"{text}\""),
        _ => text.to_owned(),
    }
}

impl Sheet {
    /// Adds a run's row.
    #[doc(hidden)]
    pub fn add_run(&mut self, assessment: &Assessment) {
        let record = &assessment.record;
        let (run, failures) = (
            &record.run,
            record
                .failures()
                .map(|check| check.id.as_str())
                .collect::<Vec<_>>()
                .join(" "),
        );
        let [lot, operator, plan] =
            [&run.lot, &run.operator, &run.plan].map(|text| text.as_deref().unwrap_or(""));
        let facts: [&str; 11] = [
            &run.serial,
            record.verdict.name(),
            &failures,
            lot,
            operator,
            &record.profile,
            plan,
            &run.station,
            &run.started,
            run.kind.name(),
            if run.simulated { "yes" } else { "no" },
        ];
        self.facts
            .push(facts.map(|text| Cell::Text(text.to_owned())));
        let mut checks = Vec::new();
        for check in &record.checks {
            // A bound is text, so that nobody averages it.
            let cell = check.value.map(|value| match check.bound {
                Some(_) => Cell::Text(check.value_text()),
                None => Cell::Number(value),
            });
            checks.push((heading(&check.id, &check.unit), cell));
        }
        self.checks.add_row(checks);
        let mut rest = Vec::new();
        for (name, number) in further_figures(assessment) {
            rest.push((name, Some(Cell::Number(number))));
        }
        self.rest.add_row(rest);
    }

    fn headings(&self) -> impl Iterator<Item = &str> {
        let added = self.checks.headings.iter().chain(&self.rest.headings);
        FACTS.into_iter().chain(added.map(String::as_str))
    }

    /// A row's cell under each heading.
    fn cells(&self, row: usize) -> impl Iterator<Item = Option<&Cell>> {
        let facts = self.facts[row].iter().map(Some);
        facts
            .chain(self.checks.cells(row))
            .chain(self.rest.cells(row))
    }

    /// As a CSV file.
    pub fn csv(&self) -> Result<Vec<u8>> {
        // Without the mark, Excel reads UTF-8 as the local code page.
        let mut writer = csv::WriterBuilder::new()
            .terminator(csv::Terminator::CRLF)
            .from_writer("\u{FEFF}".as_bytes().to_vec());
        writer.write_record(self.headings().map(as_text))?;
        for row in 0..self.facts.len() {
            writer.write_record(self.cells(row).map(|cell| match cell {
                Some(Cell::Text(text)) => as_text(text),
                Some(Cell::Number(value)) => value.to_string(),
                None => String::new(),
            }))?;
        }
        Ok(writer
            .into_inner()
            .map_err(csv::IntoInnerError::into_error)?)
    }

    /// As an Excel workbook.
    pub fn xlsx(&self) -> Result<Vec<u8>> {
        let (mut book, text) = (Workbook::new(), Format::new().set_num_format("@"));
        let sheet = book
            .add_worksheet()
            .set_name("Runs")?
            .set_freeze_panes(1, 1)?;
        sheet.write_row_with_format(0, 0, self.headings(), &Format::new().set_bold())?;
        for (row, run) in (1..).zip(0..self.facts.len()) {
            for (column, cell) in (0..).zip(self.cells(run)) {
                match cell {
                    Some(Cell::Text(words)) => {
                        sheet.write_string_with_format(row, column, words, &text)?
                    }
                    Some(Cell::Number(value)) => sheet.write_number(row, column, *value)?,
                    None => continue,
                };
            }
        }
        sheet.autofit();
        Ok(book.save_to_buffer()?)
    }
}
