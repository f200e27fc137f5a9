//! Steps of the user's own. The profile says what each reports, and only a station can name its program.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Class;

/// In a text's pattern, this stands for the unit's serial.
const SERIAL: &str = "{serial}";

/// A step that a program of your own carries out.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct OwnStep {
    /// The numbers that it must report. Each is a check of that id.
    pub numbers: Vec<String>,
    /// By number, its unit.
    pub units: IndexMap<String, String>,
    /// The texts that it must report. They go on record.
    pub texts: Vec<String>,
    /// By text, a regular expression that all of it must match. `{serial}` stands for the unit's serial.
    #[serde(rename = "match")]
    pub patterns: IndexMap<String, String>,
    /// How a text that does not match counts against a lot.
    pub class: Class,
    /// Run it only on a unit that has passed every check so far.
    pub only_if_passing: bool,
}

impl OwnStep {
    /// The names of its numbers, and then of its texts.
    pub fn values(&self) -> impl Iterator<Item = &String> {
        self.numbers.iter().chain(&self.texts)
    }
}

/// The rule that a text of the unit with this serial must match.
pub(crate) fn text_rule(pattern: &str, serial: &str) -> Result<regex_lite::Regex, String> {
    let pattern = pattern.replace(SERIAL, &format!("(?:{})", regex_lite::escape(serial)));
    // Alone first, so that a stray bracket cannot undo the anchors.
    regex_lite::Regex::new(&pattern)
        .and_then(|_| regex_lite::Regex::new(&format!("^(?:{pattern})$")))
        .map_err(|error| error.to_string())
}

/// A value that a step has reported.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Reported {
    /// Always finite.
    Number(f64),
    /// As it was sent, without the blanks around it.
    Text(String),
}
