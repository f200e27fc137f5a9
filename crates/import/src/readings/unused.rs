//! Columns that make no reading. Each is named, and one that could tell units or points apart stops the verdict.

use std::collections::HashMap;

use nitpick_spec::Datasheet;

use super::cell::{is_empty, is_side};
use super::columns::Columns;
use super::context::{Flaw, flaw};
use super::heading::{Heading, Role};
use crate::table::letter;
use crate::words::Word;

/// A whole number of so many digits is no count of rows.
const ID_DIGITS: usize = 6;

struct Column {
    at: usize,
    heading: String,
    /// What messages call it.
    name: String,
    /// Nothing says that it is only a time, a remark or the like.
    may_be_label: bool,
    is_named: bool,
    /// Its cell in the row before, and whether that row's was another.
    last: String,
    has_changed: bool,
    /// By serial, the first of its cells that looks like a label.
    labels: HashMap<String, String>,
}

#[derive(Default)]
pub(super) struct Unused(Vec<Column>);

/// Whether a cell looks like a unit's id or a point's name, and not like a time, a measured number or a remark.
fn is_label(cell: &str, sheet: &Datasheet) -> bool {
    let has = |wanted: fn(&char) -> bool| cell.chars().any(|letter| wanted(&letter));
    let is_code = cell
        .chars()
        .all(|letter| letter.is_ascii_alphanumeric() || "-_#".contains(letter));
    let is_id = match cell.parse::<f64>() {
        Ok(_) => cell.len() >= ID_DIGITS && cell.bytes().all(|byte| byte.is_ascii_digit()),
        Err(_) => {
            is_code
                && has(char::is_ascii_digit)
                && cell.starts_with(|first: char| first.is_ascii_alphabetic() || first == '#')
        }
    };
    is_id
        || cell.len() > 1 && is_side(cell)
        || has(char::is_ascii_alphabetic) && sheet.profile.point(cell).is_ok()
}

fn may_be_label(heading: &Heading) -> bool {
    let harmless = [
        Word::Time,
        Word::Remark,
        Word::Result,
        Word::Target,
        Word::Instrument,
    ];
    heading.role != Role::Ignored
        && !harmless
            .iter()
            .any(|word| word.is_in(&heading.text) && !Word::Index.is_in(&heading.text))
}

impl Unused {
    /// `is_turned` says that the file has them as rows.
    pub fn of(columns: &Columns, is_turned: bool) -> Self {
        let used = columns.uses();
        let mut unused = Vec::new();
        for (at, heading) in columns.headings.iter().enumerate() {
            if used.iter().all(|(own, _)| *own != at) {
                unused.push(Column {
                    at,
                    heading: heading.text.chars().take(60).collect(),
                    name: match is_turned {
                        true => format!("the row `{:.60}`", heading.text),
                        false => format!("column {} (`{:.60}`)", letter(at), heading.text),
                    },
                    may_be_label: may_be_label(heading),
                    is_named: false,
                    last: String::new(),
                    has_changed: false,
                    labels: HashMap::new(),
                });
            }
        }
        Self(unused)
    }

    /// A warning for each column that has its first cell in this row.
    pub fn name(&mut self, row: &[&str], is_number: impl Fn(&str) -> bool) -> Vec<String> {
        let mut warnings = Vec::new();
        for column in &mut self.0 {
            let cell = row.get(column.at).copied().unwrap_or("");
            column.has_changed = cell != column.last;
            cell.clone_into(&mut column.last);
            if !column.is_named && !is_empty(cell) {
                column.is_named = true;
                let what = if is_number(cell) { "numbers" } else { "text" };
                warnings.push(format!("{} holds {what}, and was not used", column.name));
            }
        }
        warnings
    }

    /// Call it after [`Self::name`], with the serial of that row.
    pub fn vet(&mut self, serial: &str, sheet: &Datasheet) -> Result<(), Flaw> {
        for column in &mut self.0 {
            if !column.may_be_label || !is_label(&column.last, sheet) {
                continue;
            }
            let first = column
                .labels
                .entry(serial.to_owned())
                .or_insert_with(|| column.last.clone());
            if *first != column.last {
                let cause = format!(
                    "{} was not used, and its `{first:.40}` and `{:.40}` could be two units or two points",
                    column.name, column.last
                );
                return Err(flaw(cause, column.cure()));
            }
        }
        Ok(())
    }

    /// A reading that comes twice is most likely told apart by a column that has just changed.
    pub fn explain(&self, twice: Flaw) -> Flaw {
        match self
            .0
            .iter()
            .find(|column| column.may_be_label && column.has_changed)
        {
            Some(column) => flaw(
                format!(
                    "{}; {} tells them apart, and was not used",
                    twice.cause, column.name
                ),
                column.cure(),
            ),
            None => twice,
        }
    }
}

impl Column {
    fn cure(&self) -> String {
        let name = if self.heading.is_empty() {
            letter(self.at)
        } else {
            self.heading.clone()
        };
        let name = if name.contains(' ') {
            format!("\"{name}\"")
        } else {
            name
        };
        format!(
            "say what it holds: --column level={name}, or serial, point, pattern or ignore in place of level"
        )
    }
}
