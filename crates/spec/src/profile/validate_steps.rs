//! Refuses a step of the user's own whose values could not be told from others, or judged.

use super::text_rule;
use crate::document::{Mistake, require};
use crate::measure::{Seen, every};
use crate::text::suggest;
use crate::{Datasheet, OWN_STEPS, measurements};

fn is_one_word(name: &str) -> bool {
    !name.is_empty() && !name.contains(|c: char| c.is_whitespace() || c.is_control())
}

impl Datasheet {
    pub(super) fn validate_steps(&self) -> Result<(), Mistake> {
        if self.addenda.steps.is_empty() {
            return Ok(());
        }
        let mut taken = vec!["protection".to_owned()];
        for measure in every().filter(|measure| measure.name() != OWN_STEPS) {
            taken.extend(
                measure
                    .values(&Seen::nothing(self))
                    .into_iter()
                    .map(|value| value.id),
            );
        }
        for (name, step) in &self.addenda.steps {
            let key = format!("steps.{name}");
            let is_free = !measurements().any(|known| known == name)
                && !self.addenda.values.contains_key(name);
            require(
                is_free && is_one_word(name),
                &key,
                "a plan could not tell this name from another",
                "give the step a name of one word that no measurement has",
            )?;
            for id in step.values() {
                require(
                    is_one_word(id),
                    &key,
                    format!("{id:?} is not one word"),
                    "join its words with hyphens",
                )?;
                require(
                    !taken.contains(id),
                    &key,
                    format!("another check is called `{id}`"),
                    "give the value another name",
                )?;
                taken.push(id.clone());
            }
            for id in step.units.keys() {
                require(
                    step.numbers.contains(id),
                    &format!("{key}.units.{id}"),
                    format!("the step has no number `{id}`"),
                    suggest(id, &step.numbers),
                )?;
            }
            for (id, pattern) in &step.patterns {
                let key = format!("{key}.match.{id}");
                require(
                    step.texts.contains(id),
                    &key,
                    format!("the step has no text `{id}`"),
                    suggest(id, &step.texts),
                )?;
                if let Err(why) = text_rule(pattern, "") {
                    return require(
                        false,
                        &key,
                        why,
                        "write a regular expression in single quotes, such as 'A\\d{6}'",
                    );
                }
            }
        }
        Ok(())
    }
}
