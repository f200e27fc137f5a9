//! From a file's bytes to text: its encoding, or the sheets of a workbook.

use std::borrow::Cow;
use std::io::Cursor;

use calamine::{Reader, Xlsx};
use encoding_rs::{BIG5, EUC_KR, Encoding, GBK, SHIFT_JIS};
use nitpick_spec::document::Problem;
use nitpick_spec::text;

use crate::table::Table;
use crate::words::known_in;

/// A small workbook can unpack into far more than this.
const MOST_CELLS: usize = 8_000_000;
const HEAD_BYTES: usize = 1 << 16;

/// A file, and what its user says of it.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Source<'a> {
    /// What errors call it.
    pub name: &'a str,
    /// Its contents.
    pub bytes: &'a [u8],
    /// The sheet of a workbook that is to be read.
    pub sheet: Option<&'a str>,
    /// The encoding of a text, such as `big5`.
    pub encoding: Option<&'a str>,
}

impl<'a> Source<'a> {
    /// A file of which nothing else is known.
    pub fn new(name: &'a str, bytes: &'a [u8]) -> Self {
        Self {
            name,
            bytes,
            sheet: None,
            encoding: None,
        }
    }

    /// Its text or, of a workbook, the one sheet that `holds` what is wanted.
    pub(crate) fn table(self, holds: impl Fn(&Table) -> bool) -> Result<Table<'a>, Problem> {
        let name = self.name;
        if self.bytes.starts_with(b"\xD0\xCF\x11\xE0") {
            return Err(Problem::new(
                name,
                "an .xls workbook, or one with a password",
                "save it as .xlsx without a password, or as CSV",
            ));
        } else if !self.bytes.starts_with(b"PK\x03\x04") {
            return Ok(Table::of_text(name, self.text()?));
        }
        let mut sheets = self.sheets()?;
        let titles = |sheets: &[(String, Table)]| {
            Vec::from_iter(sheets.iter().map(|(title, _)| title.as_str())).join(", ")
        };
        if let Some(wanted) = self.sheet {
            let cure = format!("use one of: {}", titles(&sheets));
            sheets.retain(|(title, _)| title.trim().to_lowercase() == wanted.trim().to_lowercase());
            return sheets.pop().map(|(_, table)| table).ok_or(Problem::new(
                name,
                format!("it has no sheet `{wanted}`"),
                cure,
            ));
        }
        let (mut useful, others): (Vec<_>, Vec<_>) =
            sheets.into_iter().partition(|(_, table)| holds(table));
        if useful.len() > 1 {
            return Err(Problem::new(
                name,
                format!("several sheets could be meant: {}", titles(&useful)),
                "choose one with --sheet, or save it as a file of its own",
            ));
        }
        // Where none will do, the fullest says best why not.
        let chosen = useful.pop().or(others
            .into_iter()
            .max_by_key(|(_, table)| table.text().len()));
        Ok(chosen.map_or(Table::tabbed(name, String::new()), |(_, table)| table))
    }

    fn text(self) -> Result<Cow<'a, str>, Problem> {
        let encoding = match self.encoding {
            Some(label) => Some(named(label).ok_or(Problem::new(
                "--encoding",
                format!("`{label}` is unknown"),
                "use utf-8, gbk, big5, shift-jis, cp949 or windows-1252",
            ))?),
            None => eastern(self.bytes),
        };
        let text = match encoding {
            Some(encoding) => encoding.decode_with_bom_removal(self.bytes).0,
            None => text::decode(self.bytes),
        };
        if text.bytes().take(HEAD_BYTES).any(|byte| byte == 0) {
            return Err(Problem::new(
                self.name,
                "not a text file",
                "save it as CSV or .xlsx",
            ));
        }
        Ok(if text.contains('\n') {
            text
        } else {
            text.replace('\r', "\n").into()
        })
    }

    /// Each as tab-separated text whose lines are its rows.
    fn sheets(self) -> Result<Vec<(String, Table<'a>)>, Problem> {
        let broken = |error: calamine::XlsxError| {
            Problem::new(
                self.name,
                format!("not a readable workbook: {error}"),
                "save it again as .xlsx or CSV",
            )
        };
        let mut book = Xlsx::new(Cursor::new(self.bytes)).map_err(broken)?;
        let mut sheets = Vec::new();
        let (mut count, mut bytes) = (0, 0);
        for title in book.sheet_names() {
            let Ok(mut cells) = book.worksheet_cells_reader(&title) else {
                continue;
            };
            let (mut text, mut at) = (String::new(), (0, 0));
            while let Some(cell) = cells.next_cell().map_err(broken)? {
                let value = calamine::Data::from(cell.get_value().clone())
                    .to_string()
                    .replace(['\t', '\n', '\r', '"'], " ");
                let (row, column) = cell.get_position();
                let rows = row.saturating_sub(at.0) as usize;
                let columns = column.saturating_sub(if rows > 0 { 0 } else { at.1 }) as usize;
                count += 1 + rows + columns;
                bytes += value.len();
                if count > 2 * MOST_CELLS || bytes > 32 * MOST_CELLS {
                    return Err(Problem::new(
                        self.name,
                        format!("sheet {title} is past the limit of {MOST_CELLS} cells"),
                        "save only the data, or as CSV",
                    ));
                }
                text.extend(
                    std::iter::repeat_n('\n', rows).chain(std::iter::repeat_n('\t', columns)),
                );
                text += &value;
                at = (row, column);
            }
            sheets.push((title, Table::tabbed(self.name, text)));
        }
        Ok(sheets)
    }
}

fn named(label: &str) -> Option<&'static Encoding> {
    match label.to_lowercase().as_str() {
        "cp949" => Some(EUC_KR),
        "cp950" => Some(BIG5),
        "cp932" => Some(SHIFT_JIS),
        "cp936" => Some(GBK),
        other => Encoding::for_label_no_replacement(other.as_bytes()),
    }
}

/// Their bytes look alike, so it is the one under which the most words are known.
fn eastern(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(HEAD_BYTES)];
    if head.contains(&0) || Encoding::for_bom(bytes).is_some() || std::str::from_utf8(bytes).is_ok()
    {
        return None;
    }
    let scored = [EUC_KR, SHIFT_JIS, BIG5, GBK]
        .map(|encoding| (known_in(&encoding.decode(head).0), encoding));
    let (known, encoding) = scored.into_iter().max_by_key(|(known, _)| *known)?;
    (known > 0).then_some(encoding)
}
