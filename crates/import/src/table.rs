//! Rows of cells, from delimited text or a workbook.

use std::borrow::Cow;
use std::io::Cursor;

use calamine::{DataRef, Reader, Xlsx};
use nitpick_spec::document::Problem;
use nitpick_spec::text;

/// A small workbook can unpack into far more than this.
const MOST_CELLS: usize = 8_000_000;

pub(crate) struct Table<'a> {
    pub name: &'a str,
    text: Cow<'a, str>,
    pub delimiter: u8,
}

pub(crate) type Row = csv::StringRecord;

/// The one that splits the most of the first lines. A comma comes last, as it may be a decimal mark.
fn delimiter(text: &str) -> u8 {
    if let Some(declared) = text
        .trim_start_matches('"')
        .strip_prefix("sep=")
        .and_then(|rest| rest.bytes().next())
    {
        return declared;
    }
    let lines: Vec<&str> = text
        .split(['\n', '\r'])
        .filter(|line| !line.trim().is_empty())
        .take(200)
        .collect();
    let count = |mark: u8| {
        lines
            .iter()
            .filter(|line| {
                line.split('"')
                    .step_by(2)
                    .any(|unquoted| unquoted.contains(char::from(mark)))
            })
            .count()
    };
    let most = b"\t;|,".iter().map(|&mark| count(mark)).max().unwrap_or(0);
    let has_letters_at_comma = |line: &&&str| {
        line.split(',')
            .skip(1)
            .any(|cell| cell.starts_with(char::is_alphabetic))
    };
    let is_comma_real = lines.iter().filter(has_letters_at_comma).count() > 0
        && count(b'\t').max(count(b';')) < count(b',');
    let found = b"\t;|,"
        .iter()
        .copied()
        .find(|&mark| count(mark) * if is_comma_real { 1 } else { 2 } >= most);
    found.filter(|_| most * 4 > lines.len()).unwrap_or(b' ')
}

/// The one sheet that has anything in it, as tab-separated text whose lines are its rows.
fn sheet(name: &str, bytes: &[u8]) -> Result<String, Problem> {
    let broken = |error: calamine::XlsxError| {
        Problem::new(
            name,
            format!("not a readable workbook: {error}"),
            "save it again as .xlsx or CSV",
        )
    };
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(broken)?;
    let mut filled: Vec<(String, String)> = Vec::new();
    for title in book.sheet_names() {
        let Ok(mut cells) = book.worksheet_cells_reader(&title) else {
            continue;
        };
        let (mut text, mut at, mut count, mut has_numbers) = (String::new(), (0, 0), 0, false);
        while let Some(cell) = cells.next_cell().map_err(broken)? {
            let value = calamine::Data::from(cell.get_value().clone())
                .to_string()
                .replace(['\t', '\n', '\r', '"'], " ");
            let (row, column) = cell.get_position();
            count += 1
                + row.saturating_sub(at.0) as usize
                + column.saturating_sub(if row > at.0 { 0 } else { at.1 }) as usize;
            if count > 2 * MOST_CELLS || text.len() > 32 * MOST_CELLS {
                return Err(Problem::new(
                    name,
                    format!("sheet {title} is past the limit of {MOST_CELLS} cells"),
                    "save only the data, or as CSV",
                ));
            }
            text.extend(
                (at.0..row)
                    .map(|_| '\n')
                    .chain((if row > at.0 { 0 } else { at.1 }..column).map(|_| '\t')),
            );
            has_numbers |= matches!(cell.get_value(), DataRef::Float(_) | DataRef::Int(_))
                || value.trim().parse::<f64>().is_ok();
            text += &value;
            at = (row, column);
        }
        filled.extend(has_numbers.then_some((title, text)));
    }
    if filled.len() > 1 {
        let titles: Vec<&str> = filled.iter().map(|(title, _)| title.as_str()).collect();
        return Err(Problem::new(
            name,
            format!("several sheets hold numbers: {}", titles.join(", ")),
            "save the one to be read as a file of its own",
        ));
    }
    Ok(filled.pop().unwrap_or_default().1)
}

impl<'a> Table<'a> {
    pub fn new(name: &'a str, bytes: &'a [u8]) -> Result<Self, Problem> {
        if bytes.starts_with(b"PK\x03\x04") {
            return Ok(Self {
                name,
                text: sheet(name, bytes)?.into(),
                delimiter: b'\t',
            });
        } else if bytes.starts_with(b"\xD0\xCF\x11\xE0") {
            return Err(Problem::new(
                name,
                "an .xls workbook, or one with a password",
                "save it as .xlsx without a password, or as CSV",
            ));
        }
        let mut text = text::decode(bytes);
        if text.bytes().take(1 << 16).any(|byte| byte == 0) {
            return Err(Problem::new(
                name,
                "not a text file",
                "save it as CSV or .xlsx",
            ));
        } else if !text.contains('\n') {
            text = text.replace('\r', "\n").into();
        }
        Ok(Self {
            name,
            delimiter: delimiter(&text),
            text,
        })
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// `at` is a row's position in the text, as [`Self::each_row`] gives it.
    pub fn problem(&self, at: usize, cause: impl std::fmt::Display, cure: &str) -> Problem {
        let bytes = self.text.as_bytes();
        let start = at
            + bytes
                .iter()
                .skip(at)
                .take_while(|byte| b"\r\n".contains(byte))
                .count();
        let index = bytes
            .iter()
            .take(start)
            .filter(|&&byte| byte == b'\n')
            .count();
        Problem::new(self.name, cause, cure)
            .at(index + 1, self.text.lines().nth(index).unwrap_or(""))
    }

    /// Gives each row that is not blank to `visit`, with its position, until that answers `false`.
    pub fn each_row(
        &self,
        mut visit: impl FnMut(usize, &Row) -> Result<bool, Problem>,
    ) -> Result<(), Problem> {
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(self.delimiter)
            .from_reader(self.text.as_bytes());
        let mut row = Row::new();
        while reader
            .read_record(&mut row)
            .map_err(|error| Problem::new(self.name, error, "save it again as CSV"))?
        {
            let at = row
                .position()
                .map_or(0, |position| position.byte() as usize);
            if self.delimiter == b' ' {
                row = row.iter().filter(|cell| !cell.is_empty()).collect();
            }
            let is_blank = row.iter().all(|cell| trim(cell).is_empty())
                || row.get(0).is_some_and(|cell| cell.starts_with("sep="));
            if !is_blank && !visit(at, &row)? {
                break;
            }
        }
        Ok(())
    }
}

/// Without the blanks, and the invisible marks, that pasting leaves around a cell.
pub(crate) fn trim(cell: &str) -> &str {
    cell.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{200B}' | '\u{1A}' | '"' | '\'')
    })
}

/// The first two cells of each row, passed through `parse`; it gives `None` for a row to pass over.
pub fn pairs<T>(
    name: &str,
    bytes: &[u8],
    mut parse: impl FnMut(&str, &str) -> Result<Option<T>, (String, String)>,
) -> Result<Vec<T>, Problem> {
    let (table, mut found) = (Table::new(name, bytes)?, Vec::new());
    table.each_row(|at, row| {
        let mut cells = row.iter().map(trim).skip_while(|cell| cell.is_empty());
        let parsed = parse(cells.next().unwrap_or(""), cells.next().unwrap_or(""));
        found.extend(parsed.map_err(|(cause, cure)| table.problem(at, cause, &cure))?);
        Ok(true)
    })?;
    Ok(found)
}
