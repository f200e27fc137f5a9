//! TOML files laid over one another, with errors that point at the line.

use std::fmt;
use std::io::Read;
use std::path::Path;

use serde::de::DeserializeOwned;
use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

use crate::text;

const MOST_BYTES: u64 = 1 << 20;

/// A file that cannot be used: where, why, and what to do.
#[derive(Debug, Clone, PartialEq)]
pub struct Problem {
    /// The file or the argument at fault.
    pub file: String,
    /// The line's number, and its text where that is worth showing.
    pub line: Option<(usize, String)>,
    /// What is wrong.
    pub cause: String,
    /// What to do about it.
    pub cure: String,
}

impl Problem {
    /// A problem with a whole file.
    pub fn new(file: impl fmt::Display, cause: impl fmt::Display, cure: impl Into<String>) -> Self {
        Self {
            file: file.to_string(),
            line: None,
            cause: cause.to_string(),
            cure: cure.into(),
        }
    }

    /// The same problem at a line, counted from 1.
    pub fn at(self, line: usize, text: &str) -> Self {
        Self {
            line: Some((line, text.trim_end().chars().take(120).collect())),
            ..self
        }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cause = text::printable(&self.cause);
        match &self.line {
            Some((number, line)) if line.is_empty() => {
                write!(f, "{}:{number}: {cause}", self.file)?
            }
            Some((number, line)) => write!(
                f,
                "{}:{number}: {cause}\n{number:>5} | {}",
                self.file,
                text::printable(line)
            )?,
            None => write!(f, "{}: {cause}", self.file)?,
        }
        write!(f, "\nhelp: {}", self.cure)
    }
}

impl std::error::Error for Problem {}

/// Reads a whole file, refusing one over `most` bytes without reading it.
pub fn read_file(path: &Path, most: u64) -> Result<Vec<u8>, Problem> {
    let unreadable =
        |error| Problem::new(path.display(), error, "check the path and its permissions");
    let file = std::fs::File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    let mut bytes = Vec::new();
    if size <= most && bytes.try_reserve_exact(size as usize).is_err() {
        return Err(Problem::new(
            path.display(),
            "there is not enough memory to read it",
            "allow more, or save less in the file",
        ));
    }
    if size > most
        || file
            .take(most + 1)
            .read_to_end(&mut bytes)
            .map_err(unreadable)? as u64
            > most
    {
        let cause = format!("the file is larger than the limit of {} MiB", most >> 20);
        return Err(Problem::new(
            path.display(),
            cause,
            "check that it is the right file, or save less in it",
        ));
    }
    Ok(bytes)
}

/// A value that parses and is wrong, named by its dotted key.
#[derive(Debug, Clone, PartialEq)]
pub struct Mistake {
    /// Such as `rails.VDD.volts`.
    pub key: String,
    /// What is wrong.
    pub cause: String,
    /// What to do about it.
    pub cure: String,
}

impl Mistake {
    /// The same, where its key stands under this dotted one.
    pub(crate) fn under(self, key: &str) -> Self {
        Self {
            key: format!("{key}.{}", self.key),
            ..self
        }
    }
}

/// Gives a [`Mistake`] unless `holds`.
pub fn require(
    holds: bool,
    key: &str,
    cause: impl fmt::Display,
    cure: impl fmt::Display,
) -> Result<(), Mistake> {
    if holds {
        Ok(())
    } else {
        Err(Mistake {
            key: key.to_owned(),
            cause: cause.to_string(),
            cure: cure.to_string(),
        })
    }
}

/// One TOML file.
#[derive(Debug, Clone)]
pub struct Layer {
    /// Its path, or a built-in name.
    pub name: String,
    text: String,
    /// What it says.
    pub table: Table,
}

impl Layer {
    /// Reads a file in any usual encoding.
    pub fn read(path: &Path) -> Result<Self, Problem> {
        Self::parse(
            &path.display().to_string(),
            &text::decode(&read_file(path, MOST_BYTES)?),
        )
    }

    /// `name` is what errors call it.
    pub fn parse(name: &str, text: &str) -> Result<Self, Problem> {
        let mut layer = Self {
            name: name.to_owned(),
            text: text.replace("\r\n", "\n").replace('\r', "\n"),
            table: Table::new(),
        };
        match layer.text.parse() {
            Ok(table) => layer.table = table,
            Err::<_, toml::de::Error>(error) => {
                let cure = "this is not valid TOML: put text in straight quotes (single ones around a path with \
                            backslashes), write decimals with a point, and give each key once";
                return Err(layer.problem(
                    error.span().map(|span| span.start),
                    error.message(),
                    cure,
                ));
            }
        }
        Ok(layer)
    }

    /// A layer that is no file of its own.
    pub(crate) fn of_table(name: &str, table: Table) -> Self {
        Self {
            name: name.to_owned(),
            text: String::new(),
            table,
        }
    }

    /// The file as text, with plain line ends.
    pub fn text(&self) -> &str {
        &self.text
    }

    fn problem(&self, offset: Option<usize>, cause: &str, cure: &str) -> Problem {
        let problem = Problem::new(&self.name, cause, cure);
        let Some(before) = offset.and_then(|offset| self.text.as_bytes().get(..offset)) else {
            return problem;
        };
        let index = before.iter().filter(|&&byte| byte == b'\n').count();
        problem.at(index + 1, self.text.lines().nth(index).unwrap_or(""))
    }

    /// How many parts of the dotted key this file has, and where the last of them stands.
    fn find(&self, key: &str) -> (usize, Option<usize>) {
        let Ok(root) = DeTable::parse(&self.text) else {
            return (0, None);
        };
        let root = DeValue::Table(root.into_inner());
        let (mut value, mut found) = (&root, (0, None));
        for part in key.split('.') {
            let next = match value {
                DeValue::Table(table) => table
                    .iter()
                    .find(|(k, _)| k.get_ref() == part)
                    .map(|(k, v)| (k.span(), v)),
                DeValue::Array(items) => part
                    .parse()
                    .ok()
                    .and_then(|i: usize| items.get(i))
                    .map(|v| (v.span(), v)),
                _ => None,
            };
            let Some((span, inner)) = next else { break };
            (value, found) = (inner.get_ref(), (found.0 + 1, Some(span.start)));
        }
        found
    }
}

/// Layers from the base to the top. Tables merge key by key; any other value replaces the one below.
#[derive(Debug, Clone)]
pub struct Document(pub Vec<Layer>);

impl Document {
    /// `format` is the newest version of the file's format that this release knows.
    pub fn decode<T: DeserializeOwned>(&self, format: u32) -> Result<T, Problem> {
        self.decode_table(self.merged(format)?, &[])
    }

    /// The layers as one table, from which keys can be lifted before the rest is decoded.
    pub fn merged(&self, format: u32) -> Result<Table, Problem> {
        let mut merged = Table::new();
        for layer in &self.0 {
            let declared = layer.table.get("format").and_then(Value::as_integer);
            if let Some(later) = declared
                && later > format.into()
            {
                let cause = format!(
                    "format {later} is newer than this release, which reads format {format}"
                );
                return Err(layer.problem(layer.find("format").1, &cause, "upgrade nitpick"));
            }
            merge(&mut merged, &layer.table);
        }
        merged.remove("extends");
        for (key, value) in &mut merged {
            quote_dates(value);
            finite(value, key).map_err(|mistake| self.locate(&mistake))?;
        }
        Ok(merged)
    }

    /// Decodes what [`Self::merged`] gave, or a part of it. `lifted` are words that were taken out of it
    /// beforehand, each after the dotted key that it may stand under, so that a misspelt one is still recognised.
    pub fn decode_table<T: DeserializeOwned>(
        &self,
        table: Table,
        lifted: &[(&str, &str)],
    ) -> Result<T, Problem> {
        decode_value(Value::Table(table), "", lifted).map_err(|mistake| self.locate(&mistake))
    }

    /// Points at the topmost file that holds the most of the key.
    pub fn locate(&self, mistake: &Mistake) -> Problem {
        let cause = format!("{}: {}", mistake.key, mistake.cause);
        let cause = cause.trim_start_matches(['.', ':', ' ']);
        match self
            .0
            .iter()
            .map(|layer| (layer.find(&mistake.key), layer))
            .max_by_key(|((depth, _), _)| *depth)
        {
            Some(((_, offset), layer)) => layer.problem(offset, cause, &mistake.cure),
            None => Problem::new("(no file)", cause, &mistake.cure),
        }
    }
}

/// Decodes the value that stands at the dotted `key`. For `lifted`, see [`Document::decode_table`].
pub fn decode_value<T: DeserializeOwned>(
    value: Value,
    key: &str,
    lifted: &[(&str, &str)],
) -> Result<T, Mistake> {
    serde_path_to_error::deserialize(value).map_err(
        |error: serde_path_to_error::Error<toml::de::Error>| {
            let inner = error.path().to_string().replace('[', ".").replace(']', "");
            let key = format!("{key}.{inner}").trim_matches('.').to_owned();
            explain(key, error.inner().message(), lifted)
        },
    )
}

/// Whether `key` is `pattern` or stands directly under it. A `*` in the pattern is any one name.
fn stands_at(key: &str, pattern: &str) -> bool {
    let key: Vec<&str> = key.split('.').collect();
    let pattern: Vec<&str> = pattern.split_terminator('.').collect();
    let is_deep_enough = key.len() == pattern.len() || key.len() == pattern.len() + 1;
    is_deep_enough
        && pattern
            .iter()
            .zip(key)
            .all(|(&wanted, part)| wanted == "*" || wanted == part)
}

fn explain(key: String, message: &str, lifted: &[(&str, &str)]) -> Mistake {
    let quoted: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
    let (cause, cure) = match quoted.split_first() {
        Some((word, known)) if message.starts_with("unknown ") => {
            let what = if message.starts_with("unknown field") {
                "key"
            } else {
                "value"
            };
            let mut known = known.to_vec();
            for (pattern, word) in lifted {
                if what == "key" && stands_at(&key, pattern) {
                    known.push(word);
                }
            }
            (
                format!("unknown {what} `{word}`"),
                text::suggest(word, known),
            )
        }
        Some((word, _)) if message.starts_with("missing field") => {
            (format!("`{word}` is missing"), format!("add `{word}`"))
        }
        Some((number, _)) if message.starts_with("invalid value: integer") => {
            let most = message
                .rsplit_once("expected u")
                .and_then(|(_, bits)| 2_u128.checked_pow(bits.trim().parse().ok()?));
            let most = most
                .filter(|&most| most < 1 << 17)
                .map_or("up".to_owned(), |most| format!("to {}", most - 1));
            (
                format!("invalid number: {number} is out of range"),
                format!("give a whole number from 0 {most}"),
            )
        }
        _ => (
            message.to_owned(),
            "correct the value; numbers take no quotes and no unit".to_owned(),
        ),
    };
    Mistake { key, cause, cure }
}

/// TOML allows `nan` and `inf`, and no comparison with them means anything.
fn finite(value: &Value, key: &str) -> Result<(), Mistake> {
    let within =
        |part: &dyn fmt::Display| format!("{key}.{part}").trim_start_matches('.').to_owned();
    match value {
        Value::Float(number) => require(
            number.is_finite(),
            key,
            "not a finite number",
            "write a number, or leave the key out",
        ),
        Value::Array(items) => items
            .iter()
            .enumerate()
            .try_for_each(|(index, item)| finite(item, &within(&index))),
        Value::Table(table) => table
            .iter()
            .try_for_each(|(name, item)| finite(item, &within(name))),
        _ => Ok(()),
    }
}

/// So that a date may be written with or without quotes.
fn quote_dates(value: &mut Value) {
    match value {
        Value::Datetime(date) => *value = Value::String(date.to_string()),
        Value::Table(table) => {
            for (_, item) in table {
                quote_dates(item);
            }
        }
        _ => {}
    }
}

pub(crate) fn merge(base: &mut Table, top: &Table) {
    for (key, value) in top {
        match (base.get_mut(key), value) {
            (Some(Value::Table(below)), Value::Table(above)) => merge(below, above),
            _ => {
                base.insert(key.clone(), value.clone());
            }
        }
    }
}

/// Gives a [`Mistake`] unless `value` is from `low` to `high`.
pub fn within(key: &str, value: f64, low: f64, high: f64) -> Result<(), Mistake> {
    require(
        (low..=high).contains(&value),
        key,
        format!("{value} is out of range"),
        format!("give a value from {low} to {high}"),
    )
}
