//! The person at the bench.

use async_trait::async_trait;

use crate::{Answer, Entry, Prompt, Question, Topic};

/// Whoever answers prompts: a person, a file or a simulator.
#[async_trait]
pub trait Operator: Send + Sync {
    /// `None` where nobody is there to answer.
    async fn ask(&self, prompt: &Prompt) -> Option<Answer>;

    /// As [`Self::ask`], for a question that may take a reading or a defect. Only a person gives those.
    async fn enter(&self, question: &Question) -> Option<Entry> {
        if matches!(question.kind, Topic::Reading | Topic::Defects) {
            return None;
        }
        self.ask(&question.prompt).await.map(Entry::Answer)
    }
}

/// A headless run, which never waits for anyone.
pub struct Nobody;

#[async_trait]
impl Operator for Nobody {
    async fn ask(&self, _: &Prompt) -> Option<Answer> {
        None
    }
}
