//! What a person is asked, and what they say.

use nitpick_spec::Place;
use serde::Serialize;

/// What a person is asked for.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Task {
    /// Do something, and say when it is done.
    Confirm,
    /// Aim the probe, and say when it is done.
    Aim(Place),
    /// Say whether the module meets a clause.
    Judge,
    /// To enter a number.
    Number,
}

/// One question to a person.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Prompt {
    /// The key under which a file of answers holds it.
    pub id: String,
    /// What they read.
    pub text: String,
    /// What kind of answer it takes.
    pub task: Task,
}

/// What a person says.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Answer {
    /// It is done, or the module meets the item.
    Yes,
    /// It is declined, or the module does not.
    No,
    /// The number that was asked for.
    Number(f64),
}

impl std::str::FromStr for Answer {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.trim().to_lowercase().as_str() {
            "y" | "yes" | "pass" | "ok" | "true" | "done" | "是" | "合格" => Ok(Self::Yes),
            "n" | "no" | "fail" | "ng" | "false" | "否" | "不合格" => Ok(Self::No),
            other => crate::request::number(other)
                .map(Self::Number)
                .ok_or(format!("`{text}` is not pass, fail or a number")),
        }
    }
}

impl Task {
    /// Whether an answer is of the kind that it asks for.
    pub fn takes(self, answer: Answer) -> bool {
        (self == Self::Number) == matches!(answer, Answer::Number(_))
    }
}
