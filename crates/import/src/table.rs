//! Rows of cells.

use std::borrow::Cow;

use nitpick_spec::document::Problem;

use crate::words::Word;

/// A table with more rows does not lie on its side.
const MOST_TURNED_ROWS: usize = 64;

pub(crate) struct Table<'a> {
    pub name: &'a str,
    text: Cow<'a, str>,
    pub delimiter: u8,
    /// A patch that comes again was measured again, and is no mistake.
    pub has_repeats: bool,
    /// Its rows are the file's columns.
    pub is_turned: bool,
    /// The file's own text, where this is made from it line for line.
    pub original: Option<String>,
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

/// Without the blanks between a delimiter and an opening quote, which would make the quote a part of the cell.
fn close_up(text: Cow<'_, str>, delimiter: u8) -> Cow<'_, str> {
    let delimiter = char::from(delimiter);
    if delimiter == ' ' || !text.contains(" \"") {
        return text;
    }
    let mut closed = String::with_capacity(text.len());
    let mut is_quoted = false;
    for c in text.chars() {
        let before = if c == '"' {
            closed.trim_end_matches(' ')
        } else {
            ""
        };
        if c == '"' && !is_quoted && (before.is_empty() || before.ends_with([delimiter, '\n', '"']))
        {
            closed.truncate(before.len());
            is_quoted = true;
        } else if c == '"' {
            is_quoted = false;
        }
        closed.push(c);
    }
    closed.into()
}

/// What a spreadsheet calls the column at this place, from 0.
pub(crate) fn letter(column: usize) -> String {
    let last = char::from(b'A' + (column % 26) as u8);
    match column / 26 {
        0 => last.to_string(),
        before => format!("{}{last}", letter(before - 1)),
    }
}

/// The serial that a title gives, as in `S/N: A001`, or in two cells.
pub(crate) fn serial_in<S: AsRef<str>>(row: &[S]) -> Option<&str> {
    let parts = row
        .iter()
        .flat_map(|cell| cell.as_ref().splitn(2, [':', '：']))
        .map(trim);
    let parts: Vec<&str> = parts.filter(|part| !part.is_empty()).collect();
    // The heading beside a column of serials is a word, and a serial has a digit.
    let has_digit = |text: &str| text.contains(|c: char| c.is_ascii_digit());
    let apart = parts
        .windows(2)
        .find(|pair| Word::Serial.is(pair[0]) && (has_digit(pair[1]) || parts.len() == 2));
    let joined = |part: &&'_ str| {
        part.rsplit_once(' ')
            .is_some_and(|(word, serial)| Word::Serial.is(word) && has_digit(serial))
    };
    apart.map(|pair| pair[1]).or(parts
        .iter()
        .copied()
        .find(joined)
        .and_then(|part| part.rsplit(' ').next()))
}

impl<'a> Table<'a> {
    pub fn of_text(name: &'a str, text: Cow<'a, str>) -> Self {
        let delimiter = delimiter(&text);
        Self {
            name,
            text: close_up(text, delimiter),
            delimiter,
            has_repeats: false,
            is_turned: false,
            original: None,
        }
    }

    pub fn tabbed(name: &'a str, text: String) -> Self {
        Self {
            name,
            text: text.into(),
            delimiter: b'\t',
            has_repeats: false,
            is_turned: false,
            original: None,
        }
    }

    /// The first rows that are not blank, each with its position.
    pub fn head(&self, most: usize) -> Vec<(usize, Vec<String>)> {
        let mut rows = Vec::new();
        // What cannot be read is refused when the whole is.
        let _ = self.each_row(|at, row| {
            rows.push((at, row.iter().map(|cell| trim(cell).to_owned()).collect()));
            Ok(rows.len() < most)
        });
        rows
    }

    /// With rows for columns, less its titles; `None` for a long table.
    pub fn turned(&self) -> Option<Self> {
        let mut rows = self.head(MOST_TURNED_ROWS);
        let width = rows
            .iter()
            .map(|(_, row)| row.len())
            .max()
            .filter(|_| rows.len() < MOST_TURNED_ROWS)?;
        rows.retain(|(_, row)| row.iter().filter(|cell| !cell.is_empty()).count() > 1);
        let mut text = String::new();
        for column in 0..width {
            let cells = rows.iter().map(|(_, row)| {
                row.get(column).map_or(String::new(), |cell| {
                    cell.replace(['\t', '\n', '\r', '"'], " ")
                })
            });
            text += &(Vec::from_iter(cells).join("\t") + "\n");
        }
        Some(Self {
            is_turned: true,
            ..Self::tabbed(self.name, text)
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
        if self.is_turned {
            return Problem::new(
                self.name,
                format!("column {}: {cause}", letter(index)),
                cure,
            );
        }
        let text = self.original.as_deref().unwrap_or(&self.text);
        Problem::new(self.name, cause, cure).at(index + 1, text.lines().nth(index).unwrap_or(""))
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
    let cell = cell.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{200B}' | '\u{1A}' | '"')
    });
    // An apostrophe at the start keeps a spreadsheet's cell as text. One at the end alone is a prime.
    match cell.strip_prefix('\'') {
        Some(rest) => rest.strip_suffix('\'').unwrap_or(rest).trim(),
        None => cell,
    }
}
