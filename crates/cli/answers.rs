//! The operator's answers, from a file.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use async_trait::async_trait;
use nitpick_import::{Given, Source, answers};
use nitpick_instruments::{Answer, Entry, Operator, Prompt, Question, Task, Topic};
use nitpick_spec::Datasheet;
use nitpick_spec::document::{Problem, read_file};

use nitpick_station::plan::BACKLIGHT;

const MOST_BYTES: u64 = 8 << 20;

/// What the file leaves out stays unanswered. Only tasks, such as moving the probe, go on to a person.
pub struct Answers {
    given: HashMap<String, Answer>,
    person: Arc<dyn Operator>,
}

impl Answers {
    /// The answers for the unit of this serial.
    pub fn read(
        path: &Path,
        sheet: &Datasheet,
        serial: &str,
        person: Arc<dyn Operator>,
    ) -> Result<Self, Problem> {
        let items = Vec::from_iter(sheet.profile.checklist.keys().map(String::as_str));
        let numbers = [vec![BACKLIGHT], sheet.entered()].concat();
        let (name, bytes) = (path.display().to_string(), read_file(path, MOST_BYTES)?);
        let mut given = HashMap::new();
        for (id, answer) in answers(Source::new(&name, &bytes), &items, &numbers, serial)? {
            let answer = match answer {
                Given::Number(number) => Answer::Number(number),
                Given::Meets(true) => Answer::Yes,
                _ => Answer::No,
            };
            given.insert(id, answer);
        }
        Ok(Self { given, person })
    }
}

#[async_trait]
impl Operator for Answers {
    async fn ask(&self, prompt: &Prompt) -> Option<Answer> {
        match prompt.task {
            Task::Judge | Task::Number => self.given.get(&prompt.id).copied(),
            Task::Confirm | Task::Aim(_) => self.person.ask(prompt).await,
        }
    }

    async fn enter(&self, question: &Question) -> Option<Entry> {
        match question.kind {
            Topic::Judge | Topic::Number => self.ask(&question.prompt).await.map(Entry::Answer),
            _ => self.person.enter(question).await,
        }
    }
}
