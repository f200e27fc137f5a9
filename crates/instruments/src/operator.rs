//! The person at the bench.

use async_trait::async_trait;
use nitpick_spec::Place;
use serde::Serialize;

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Task {
    /// Do something, and say when it is done.
    Confirm,
    /// Aim the probe, and say when it is done.
    Aim(Place),
    /// Say whether the module meets a clause.
    Judge,
    Number,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Prompt {
    /// The key under which a file of answers holds it.
    pub id: String,
    pub text: String,
    pub task: Task,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Answer {
    Yes,
    No,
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
    pub fn takes(self, answer: Answer) -> bool {
        (self == Self::Number) == matches!(answer, Answer::Number(_))
    }
}

#[async_trait]
pub trait Operator: Send + Sync {
    /// `None` where nobody is there to answer.
    async fn ask(&self, prompt: &Prompt) -> Option<Answer>;
}

/// A headless run, which never waits for anyone.
pub struct Nobody;

#[async_trait]
impl Operator for Nobody {
    async fn ask(&self, _: &Prompt) -> Option<Answer> {
        None
    }
}
