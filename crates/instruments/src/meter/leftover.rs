//! What a meter keeps from its last user, as its model file lists it, and how that is put right.

use std::collections::HashMap;

use async_trait::async_trait;
use nitpick_spec::document::{Mistake, require};
use schemars::JsonSchema;
use serde::Deserialize;

use super::checks::code;
use crate::{Fault, Link, Result, Settings};

/// One thing that a meter keeps from its last user, and that can change a reading. With neither `query` nor `set`,
/// it is only listed, and left to `open`, to the `protocol`'s own driver or to the user.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Leftover {
    /// What records call it.
    name: String,
    /// Reads it. What that gives goes into every record.
    query: Option<String>,
    /// Which of that reply's fields it is, from 0.
    #[serde(default)]
    field: usize,
    /// What it may be. Without this it is only recorded.
    #[serde(default)]
    want: Vec<String>,
    /// Commands that put it right, of which each is tried until one has.
    #[serde(default)]
    set: Vec<String>,
    /// The reply by which it takes such a command, if it gives one.
    reply: Option<String>,
    /// Not every variant has it, so a meter that neither tells nor sets it is still used.
    #[serde(default)]
    optional: bool,
}

/// A meter that answers a line with a line.
#[async_trait]
pub(crate) trait Dialogue: Sync {
    /// The reply to `command`, and to no earlier one.
    async fn query(&self, link: &mut Link, command: &str) -> Result<String>;

    /// Sends a command, and passes over any reply.
    async fn tell(&self, link: &mut Link, command: &str) -> Result<()> {
        self.query(link, command).await.map(drop)
    }
}

/// By query, its reply since the last setting. One report may hold many leftovers.
type Replies = HashMap<String, String>;

impl Leftover {
    pub fn validate(&self, key: &str) -> std::result::Result<(), Mistake> {
        let is_line = |command: &String| !command.is_empty() && !command.contains(char::is_control);
        require(
            self.query.iter().chain(&self.set).all(is_line),
            key,
            "a command is empty, or holds a line end",
            "give each command as one line, without its end",
        )?;
        let is_checked = match self.query {
            Some(_) => self.set.is_empty() || !self.want.is_empty(),
            None => self.want.is_empty() && (self.set.is_empty() || self.reply.is_some()),
        };
        require(
            is_checked,
            key,
            "nothing would show that it is right",
            "give `query` and `want`, or only `set` and `reply`",
        )
    }

    pub fn has_commands(&self) -> bool {
        self.query.is_some() || !self.set.is_empty()
    }

    /// Whether a meter can be refused for it.
    pub fn is_enforced(&self) -> bool {
        !self.want.is_empty() || !self.set.is_empty()
    }

    /// Whether it undoes a command of this name, which ends at its first comma.
    pub fn undoes(&self, name: &str) -> bool {
        let is_it = |command: &String| command.split(',').next() == Some(name);
        self.set.iter().any(is_it)
    }

    fn is_right(&self, found: &Option<String>) -> bool {
        let is_wanted = |found: &String| {
            let is_it = |want: &String| code(want).eq_ignore_ascii_case(found);
            self.want.iter().any(is_it)
        };
        found.as_ref().is_some_and(is_wanted)
    }

    /// `None` where the meter would not say.
    async fn read(
        &self,
        meter: &dyn Dialogue,
        link: &mut Link,
        replies: &mut Replies,
    ) -> Result<Option<String>> {
        let Some(query) = &self.query else {
            return Ok(None);
        };
        if !replies.contains_key(query) {
            let reply = match meter.query(link, query).await {
                // Some answer nothing to what they do not know.
                Err(Fault::Silent { asked, .. }) if self.optional && asked == *query => {
                    link.suspect = true;
                    String::new()
                }
                reply => reply?,
            };
            replies.insert(query.clone(), reply);
        }
        let field = replies[query].split(',').nth(self.field).map(code);
        Ok(field.filter(|field| !field.is_empty()))
    }

    /// Whether the meter said that it took the command.
    async fn send(&self, meter: &dyn Dialogue, link: &mut Link, command: &str) -> Result<bool> {
        match &self.reply {
            Some(reply) => Ok(code(&meter.query(link, command).await?) == code(reply)),
            None => meter.tell(link, command).await.map(|()| false),
        }
    }

    async fn settle(
        &self,
        meter: &dyn Dialogue,
        link: &mut Link,
        replies: &mut Replies,
        settings: &mut Settings,
    ) -> Result<()> {
        let name = &self.name;
        let before = self.read(meter, link, replies).await?;
        let (mut found, mut was_taken) = (before.clone(), false);
        for command in &self.set {
            if self.is_right(&found) || (was_taken && found.is_none()) {
                break;
            }
            was_taken = self.send(meter, link, command).await?;
            replies.clear();
            found = self.read(meter, link, replies).await?;
        }
        match &found {
            Some(value) if self.is_enforced() && !self.is_right(&found) => {
                // A reply that noise has changed looks the same, so it is worth another attempt.
                return Err(Fault::refused(
                    &format!("to set its {name}"),
                    format!("it reads back {value}"),
                ));
            }
            Some(value) => settings.note(name, value),
            None if was_taken => {
                if let Some(want) = self.want.first() {
                    settings.note(name, want);
                }
            }
            None if self.is_enforced() && !self.optional => settings.unknown.push(name.clone()),
            None => {}
        }
        if !self.is_right(&before)
            && let Some(before) = before.filter(|_| self.is_enforced())
        {
            settings.changed.push(format!("{name} {before}"));
        }
        Ok(())
    }
}

/// Reads each, sets what is wrong and reads that again, and enters it all in `settings`.
pub(crate) async fn settle(
    leftovers: &[Leftover],
    meter: &dyn Dialogue,
    link: &mut Link,
    settings: &mut Settings,
) -> Result<()> {
    let mut replies = Replies::new();
    for leftover in leftovers {
        leftover.settle(meter, link, &mut replies, settings).await?;
    }
    Ok(())
}
