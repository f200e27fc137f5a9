//! The operator's answers, from a file.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use async_trait::async_trait;
use nitpick_instruments::{Answer, Entry, Operator, Prompt, Question, Task, Topic};
use nitpick_spec::Profile;
use nitpick_spec::document::{Problem, read_file};
use nitpick_spec::text::suggest;
use nitpick_station::plan::BACKLIGHT;

/// What the file leaves out stays unanswered. Only tasks, such as moving the probe, go on to a person.
pub struct Answers {
    given: HashMap<String, Answer>,
    person: Arc<dyn Operator>,
}

impl Answers {
    /// Two columns, in either order: an item's id, and pass or fail.
    pub fn read(
        path: &Path,
        profile: &Profile,
        person: Arc<dyn Operator>,
    ) -> Result<Self, Problem> {
        let (known, mut given): (Vec<&str>, _) = (
            profile
                .checklist
                .keys()
                .map(String::as_str)
                .chain([BACKLIGHT])
                .collect(),
            HashMap::new(),
        );
        let item = |id: &str| {
            known
                .iter()
                .copied()
                .find(|known| known.eq_ignore_ascii_case(id))
        };
        nitpick_import::pairs(
            &path.display().to_string(),
            &read_file(path, 1 << 20)?,
            |first, second| {
                let (id, text) = if item(first).is_none() && item(second).is_some() {
                    (second, first)
                } else {
                    (first, second)
                };
                let answer = text.replace(',', ".").parse::<Answer>();
                let Some(id) = item(id) else {
                    // A title or a heading.
                    return if answer.is_err() && given.is_empty() {
                        Ok(None)
                    } else {
                        Err((format!("no item is called `{id}`"), suggest(id, &known)))
                    };
                };
                let (task, wanted) = if id == BACKLIGHT {
                    (Task::Number, "a luminance")
                } else {
                    (Task::Judge, "pass or fail")
                };
                match answer.ok().filter(|&answer| task.takes(answer)) {
                    _ if text.is_empty() => Ok(None),
                    Some(answer) if *given.entry(id.to_owned()).or_insert(answer) == answer => {
                        Ok(Some(()))
                    }
                    Some(_) => Err((
                        format!("{id} is answered twice, differently"),
                        "keep one answer".to_owned(),
                    )),
                    None => Err((
                        format!("`{text}` does not answer {id}"),
                        format!("write {wanted}"),
                    )),
                }
            },
        )?;
        if given.is_empty() {
            let cure = format!(
                "give rows of an item and pass or fail; the items are {}",
                known.join(", ")
            );
            return Err(Problem::new(path.display(), "it answers no item", cure));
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
