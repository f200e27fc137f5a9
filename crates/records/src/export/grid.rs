//! Rows of cells under headings, as CSV or xlsx.

use anyhow::Result;
use indexmap::IndexSet;
use rust_xlsxwriter::{Format, Workbook};

#[derive(Clone)]
pub(super) enum Cell {
    Text(String),
    Number(f64),
}

/// Columns that are added as runs come to need them.
#[derive(Default)]
pub(super) struct Columns {
    headings: IndexSet<String>,
    /// Cells by column; a row ends at its last.
    rows: Vec<Vec<Option<Cell>>>,
}

impl Columns {
    /// These stand even where there is no row.
    pub fn new(headings: &[&str]) -> Self {
        Self {
            headings: headings.iter().map(|&heading| heading.to_owned()).collect(),
            rows: Vec::new(),
        }
    }

    /// A cell for each of the first headings.
    pub fn push(&mut self, cells: impl IntoIterator<Item = Option<Cell>>) {
        self.rows.push(cells.into_iter().collect());
    }

    pub fn add_row(&mut self, cells: Vec<(String, Option<Cell>)>) {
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

/// Groups of columns with the same rows, side by side.
pub(super) struct Grid<'a>(pub &'a [&'a Columns]);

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

impl Grid<'_> {
    fn headings(&self) -> impl Iterator<Item = &str> {
        self.0
            .iter()
            .flat_map(|group| &group.headings)
            .map(String::as_str)
    }

    fn rows(&self) -> impl Iterator<Item = impl Iterator<Item = Option<&Cell>>> {
        (0..self.0[0].rows.len()).map(|row| self.0.iter().flat_map(move |group| group.cells(row)))
    }

    pub fn csv(&self) -> Result<Vec<u8>> {
        // Without the mark, Excel reads UTF-8 as the local code page.
        let mut writer = csv::WriterBuilder::new()
            .terminator(csv::Terminator::CRLF)
            .from_writer("\u{FEFF}".as_bytes().to_vec());
        writer.write_record(self.headings().map(as_text))?;
        for row in self.rows() {
            writer.write_record(row.map(|cell| match cell {
                Some(Cell::Text(text)) => as_text(text),
                Some(Cell::Number(value)) => value.to_string(),
                None => String::new(),
            }))?;
        }
        Ok(writer
            .into_inner()
            .map_err(csv::IntoInnerError::into_error)?)
    }

    /// A workbook with one sheet, of this name.
    pub fn xlsx(&self, name: &str) -> Result<Vec<u8>> {
        let (mut book, text) = (Workbook::new(), Format::new().set_num_format("@"));
        let sheet = book
            .add_worksheet()
            .set_name(name)?
            .set_freeze_panes(1, 1)?;
        sheet.write_row_with_format(0, 0, self.headings(), &Format::new().set_bold())?;
        for (row, cells) in (1..).zip(self.rows()) {
            for (column, cell) in (0..).zip(cells) {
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
