//! Columns that make no reading. Each is named, and one that could tell units or points apart stops the verdict.

use std::collections::HashMap;

use nitpick_spec::Datasheet;

use super::cell::{is_empty, is_side};
use super::columns::Columns;
use super::context::{Flaw, flaw};
use super::heading::{Heading, Role};
use crate::table::letter;
use crate::words::{Word, tokens};

/// A whole number of so many digits is no count of rows.
const ID_DIGITS: usize = 6;

struct Column {
    at: usize,
    heading: String,
    /// What messages call it.
    name: String,
    tells: Tells,
    is_named: bool,
    /// Its cell in the row before, and whether that row's was another.
    last: String,
    has_changed: bool,
    /// By serial, the first of its cells that looks like a label or, where each row is a whole test, the last of all.
    labels: HashMap<String, String>,
}

#[derive(Default)]
pub(super) struct Unused(Vec<Column>);

/// Whether a cell looks like a unit's id or a point's name, and not like a time, a measured number or a remark.
fn is_label(cell: &str, sheet: &Datasheet) -> bool {
    let has = |wanted: fn(char) -> bool| cell.chars().any(wanted);
    let is_whole = cell.bytes().all(|byte| byte.is_ascii_digit());
    let ends_in_digit = cell.ends_with(|last: char| last.is_ascii_digit());
    // `12ms` and `25C` are measured; `24A0017` and `A17b` are not.
    let is_code = has(|letter| letter.is_ascii_digit())
        && has(|letter| letter.is_alphabetic() || letter == '#')
        && !has(|letter| " :.,".contains(letter))
        && (ends_in_digit || cell.starts_with(char::is_alphabetic))
        && cell.parse::<f64>().is_err();
    is_whole && cell.len() >= ID_DIGITS
        || is_code
        || cell.len() > 1 && is_side(cell)
        || has(char::is_alphabetic) && sheet.profile.point(cell).is_ok()
}

/// What a heading says of whether its column tells units or points apart.
#[derive(Clone, Copy, PartialEq)]
enum Tells {
    Always,
    /// Its cells must show it.
    Perhaps,
    /// Only that a row which comes later was read earlier.
    Order,
    Never,
}

fn tells(heading: &Heading) -> Tells {
    let words = tokens(&heading.text);
    let harmless = [
        Word::Remark,
        Word::Result,
        Word::Setting,
        Word::Number,
        Word::Instrument,
    ];
    let has = |kind: Word| words.iter().any(|word| kind.is(word));
    if heading.role == Role::Ignored {
        Tells::Never
    } else if has(Word::Thing)
        && words
            .iter()
            .all(|word| Word::Thing.is(word) || Word::Number.is(word))
    {
        Tells::Always
    } else if has(Word::Time) || words.iter().any(|word| word == "date") {
        Tells::Order
    } else if words.len() > 1
        && words[1..].iter().any(|word| Word::Number.is(word))
        && !has(Word::Setting)
        && !has(Word::Instrument)
    {
        Tells::Perhaps
    } else if harmless.into_iter().any(has) || heading.text == "#" {
        Tells::Never
    } else {
        Tells::Perhaps
    }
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
                    tells: tells(heading),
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
            column.has_changed =
                cell != column.last && matches!(column.tells, Tells::Always | Tells::Perhaps);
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
            let is_label = match column.tells {
                Tells::Always => !is_empty(&column.last),
                Tells::Perhaps => is_label(&column.last, sheet),
                Tells::Order | Tells::Never => false,
            };
            if !is_label {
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
                return Err(flaw(cause, column.cure("serial")));
            }
        }
        Ok(())
    }

    /// In place of [`Self::vet`], where each row is a whole test. Whether nothing sets it apart from the unit's last one.
    pub fn allow_retest(&mut self, serial: &str) -> bool {
        for column in &mut self.0 {
            let before = column.labels.insert(serial.to_owned(), column.last.clone());
            column.has_changed = before.is_some_and(|before| match column.tells {
                Tells::Always | Tells::Perhaps => before != column.last,
                Tells::Order => before.len() == column.last.len() && column.last < before,
                Tells::Never => false,
            });
        }
        self.0.iter().all(|column| !column.has_changed)
    }

    /// A reading that comes twice is most likely told apart by a column that has just changed.
    pub fn explain(&self, twice: Flaw) -> Flaw {
        match self.0.iter().find(|column| column.has_changed) {
            Some(column) => flaw(
                format!(
                    "{}; {} tells them apart, and was not used",
                    twice.cause, column.name
                ),
                column.cure("level"),
            ),
            None => twice,
        }
    }
}

impl Column {
    /// `likeliest` is what it may hold.
    fn cure(&self, likeliest: &str) -> String {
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
            "say what it holds, such as --column {likeliest}={name}; or leave it out with --column ignore={name}"
        )
    }
}
