//! A row for each run and a column for each check, as CSV or xlsx.

use anyhow::Result;
use indexmap::IndexSet;
use nitpick_spec::Record;
use rust_xlsxwriter::{Format, Workbook};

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

/// Runs as a table, with a row for each.
#[derive(Default)]
pub struct Sheet {
    checks: IndexSet<String>,
    /// Cells by column; a row ends at its last.
    rows: Vec<Vec<Option<Cell>>>,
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
    pub fn add(&mut self, record: &Record) {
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
        let mut row: Vec<Option<Cell>> = facts
            .into_iter()
            .map(|text| Some(Cell::Text(text.to_owned())))
            .collect();
        for check in &record.checks {
            let column = FACTS.len()
                + self
                    .checks
                    .insert_full(if check.unit.is_empty() {
                        check.id.clone()
                    } else {
                        format!("{} ({})", check.id, check.unit)
                    })
                    .0;
            row.resize(row.len().max(column + 1), None);
            // A bound is text, so that nobody averages it.
            row[column] = check.value.map(|value| {
                if check.bound.is_some() {
                    Cell::Text(check.value_text())
                } else {
                    Cell::Number(value)
                }
            });
        }
        self.rows.push(row);
    }

    fn headings(&self) -> impl Iterator<Item = &str> {
        FACTS
            .into_iter()
            .chain(self.checks.iter().map(String::as_str))
    }

    /// As a CSV file.
    pub fn csv(&self) -> Result<Vec<u8>> {
        // Without the mark, Excel reads UTF-8 as the local code page.
        let mut writer = csv::WriterBuilder::new()
            .terminator(csv::Terminator::CRLF)
            .from_writer("\u{FEFF}".as_bytes().to_vec());
        writer.write_record(self.headings().map(as_text))?;
        for row in &self.rows {
            let cell = |column: usize| match row.get(column) {
                Some(Some(Cell::Text(text))) => as_text(text),
                Some(Some(Cell::Number(value))) => value.to_string(),
                _ => String::new(),
            };
            writer.write_record((0..FACTS.len() + self.checks.len()).map(cell))?;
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
        for (row, column, cell) in (1..).zip(&self.rows).flat_map(|(row, cells)| {
            (0..)
                .zip(cells)
                .filter_map(move |(column, cell)| Some((row, column, cell.as_ref()?)))
        }) {
            match cell {
                Cell::Text(words) => sheet.write_string_with_format(row, column, words, &text)?,
                Cell::Number(value) => sheet.write_number(row, column, *value)?,
            };
        }
        sheet.autofit();
        Ok(book.save_to_buffer()?)
    }
}
