//! A pattern box's model file.

use std::fmt;

use indexmap::IndexMap;
use nitpick_spec::document::{Mistake, require, within};
use regex_lite::Regex;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::file::sealed::{Described, Shelf};
use super::{Model, Source};
use crate::template::{Filler, fill, to_bytes};
use crate::{LineSettings, Overrides};

const DRAWING_HOLES: [&str; 8] = ["channel", "r", "g", "b", "left", "top", "right", "bottom"];
const BACKGROUND_HOLES: [&str; 3] = ["background_r", "background_g", "background_b"];

/// A kind of pattern generator that takes short commands.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct PatternBox {
    /// The version of this file format: 1.
    pub format: u32,
    /// Maker and model.
    pub title: String,
    /// Its serial settings from the factory, where they are not 9600 8N1.
    #[serde(default)]
    serial: Overrides,
    /// The frame around each command, with `{command}` and perhaps its `{length}` in bytes.
    #[serde(default = "usual_request")]
    pub(crate) request: String,
    /// Any one of these characters ends a reply.
    #[serde(default = "usual_reply_ends")]
    pub(crate) reply_ends: String,
    /// A regular expression for the reply that means done. It can hold `{command}` and `{channel}`. Without it, no reply is awaited.
    done: Option<String>,
    /// The same for a reply that means failed.
    failed: Option<String>,
    /// How long a reply may take.
    #[serde(default = "usual_timeout_s")]
    timeout_s: f64,
    /// How many channels it has. Every command can hold `{channel}`.
    #[serde(default = "one")]
    pub channels: u32,
    /// Sent when the box is opened.
    pub(crate) greeting: Option<Query>,
    /// Sent as it is, with no frame and no reply, when the box is closed.
    pub(crate) farewell: Option<String>,
    /// The commands for a flat colour, with `{r}`, `{g}` and `{b}` from 0 to 255.
    #[serde(default)]
    pub(crate) colour: Vec<String>,
    /// Fewer commands for a flat colour, which are used when another flat colour is on the screen already.
    #[serde(default)]
    pub(crate) next_colour: Vec<String>,
    /// The commands for a box, with its colour and the pixels `{left}`, `{top}`, `{right}` and `{bottom}`. Without `{background_r}`, `{background_g}` and `{background_b}`, only boxes on black are drawn.
    #[serde(default, rename = "box")]
    pub(crate) rectangle: Vec<String>,
    /// The commands for a stored picture, with its number as `{picture}`.
    #[serde(default)]
    by_number: Vec<String>,
    /// The commands for a stored picture, with its name as `{picture}`.
    #[serde(default)]
    by_name: Vec<String>,
    /// Asks, before power, whether `{picture}` is stored.
    pub(crate) exists: Option<Query>,
    /// By pattern, the number or the name that every such box stores it under. A station can list more.
    #[serde(default)]
    pub pictures: IndexMap<String, StoredAs>,
    /// How it switches the module's power.
    pub(crate) power: Option<PowerCommands>,
    #[serde(skip)]
    source: Source,
}

fn usual_request() -> String {
    "{command}\r\n".to_owned()
}

fn usual_reply_ends() -> String {
    "\n".to_owned()
}

fn usual_timeout_s() -> f64 {
    2.0
}

fn one() -> u32 {
    1
}

/// A command with replies of its own.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Query {
    /// The command.
    pub send: String,
    /// Send it without the frame of `request`.
    #[serde(default)]
    pub unframed: bool,
    /// In place of the file's `done`.
    done: Option<String>,
    /// In place of the file's `failed`.
    failed: Option<String>,
}

/// The commands of a box that can power the module.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct PowerCommands {
    /// Runs the box's power-up.
    pub on: String,
    /// Runs its power-down.
    pub off: String,
    /// In place of the file's `done`, for the commands `on` and `off`.
    done: Option<String>,
    /// In place of the file's `timeout_s`, for the commands `on` and `off`.
    timeout_s: Option<f64>,
    /// Asks whether the module is powered.
    pub state: String,
    /// A regular expression for the reply that means on.
    pub is_on: String,
    /// A regular expression for the reply to `state` while the module is off.
    pub is_off: String,
    /// How long the rails still rise after the box has said on.
    #[serde(default)]
    pub rise_ms: f64,
    /// How long the rails still fall after the box has said off.
    #[serde(default)]
    pub fall_ms: f64,
}

/// What a box calls a stored picture.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(
    untagged,
    expecting = "expected the picture's number, or its name in quotes"
)]
pub enum StoredAs {
    /// Its number.
    Number(u32),
    /// Its name.
    Name(String),
}

impl fmt::Display for StoredAs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Name(name) => name.fmt(f),
        }
    }
}

/// How one command is sent, and how its reply is known.
#[derive(Clone, Copy)]
pub(crate) struct Dialogue<'a> {
    pub is_framed: bool,
    pub done: Option<&'a str>,
    pub failed: Option<&'a str>,
    pub timeout_s: f64,
}

impl PatternBox {
    /// Its serial settings from the factory.
    pub fn line(&self) -> LineSettings {
        self.serial.over(LineSettings::plain(9600))
    }

    /// Whether it can be a module's supply.
    pub fn switches_power(&self) -> bool {
        self.power.is_some()
    }

    /// Whether it can be told to show this stored picture, which stands under the dotted `key`.
    pub fn vet_picture(&self, key: &str, picture: &StoredAs) -> Result<(), Mistake> {
        let (what, other) = match picture {
            StoredAs::Number(_) => ("number", "its name, in quotes"),
            StoredAs::Name(_) => ("name", "its number, without quotes"),
        };
        let cause = format!("this box calls no picture by its {what}");
        require(
            !self.commands_for(picture).is_empty(),
            key,
            cause,
            format!("give {other}"),
        )?;
        let name = picture.to_string();
        let is_plain = |letter: char| (' '..='~').contains(&letter) && !",;".contains(letter);
        require(
            !name.is_empty() && name.chars().all(is_plain),
            key,
            "this name could end or split a command",
            "use ASCII letters, digits and signs, but no comma or semicolon",
        )
    }

    pub(crate) fn commands_for(&self, picture: &StoredAs) -> &[String] {
        match picture {
            StoredAs::Number(_) => &self.by_number,
            StoredAs::Name(_) => &self.by_name,
        }
    }

    pub(crate) fn draws_backgrounds(&self) -> bool {
        self.rectangle
            .iter()
            .any(|command| command.contains("{background_"))
    }

    pub(crate) fn dialogue(&self) -> Dialogue<'_> {
        Dialogue {
            is_framed: true,
            done: self.done.as_deref(),
            failed: self.failed.as_deref(),
            timeout_s: self.timeout_s,
        }
    }

    pub(crate) fn dialogue_of<'a>(&'a self, query: &'a Query) -> Dialogue<'a> {
        Dialogue {
            is_framed: !query.unframed,
            done: query.done.as_deref().or(self.done.as_deref()),
            failed: query.failed.as_deref().or(self.failed.as_deref()),
            timeout_s: self.timeout_s,
        }
    }

    pub(crate) fn dialogue_of_switch<'a>(&'a self, power: &'a PowerCommands) -> Dialogue<'a> {
        Dialogue {
            done: power.done.as_deref().or(self.done.as_deref()),
            timeout_s: power.timeout_s.unwrap_or(self.timeout_s),
            ..self.dialogue()
        }
    }

    fn validate_pictures(&self) -> Result<(), Mistake> {
        let drawing = DRAWING_HOLES.map(|name| (name, Filler::Number(0)));
        let boxed = [
            &drawing[..],
            &BACKGROUND_HOLES.map(|name| (name, Filler::Number(0))),
        ]
        .concat();
        let numbered = [drawing[0], ("picture", Filler::Number(0))];
        let named = [drawing[0], ("picture", Filler::Text(""))];
        let lists = [
            ("colour", &self.colour, &drawing[..], "{r"),
            ("next_colour", &self.next_colour, &drawing, "{r"),
            ("box", &self.rectangle, &boxed, "{r"),
            ("by_number", &self.by_number, &numbered, "{picture"),
            ("by_name", &self.by_name, &named, "{picture"),
        ];
        for (key, commands, values, needed) in lists {
            for command in commands {
                vet_text(key, command, values)?;
            }
            let is_whole = commands.is_empty() || commands.concat().contains(needed);
            require(
                is_whole,
                key,
                "it would always show the same",
                format!("put {needed}}} into a command"),
            )?;
        }
        require(
            !(self.colour.is_empty() && self.by_number.is_empty() && self.by_name.is_empty()),
            "",
            "it has no command that shows a picture",
            "add `colour`, `by_number` or `by_name`",
        )?;
        for (key, query, values) in [
            ("greeting", &self.greeting, &named[..1]),
            ("exists", &self.exists, &named),
        ] {
            if let Some(query) = query {
                vet_text(&format!("{key}.send"), &query.send, values)?;
                vet_reply(&format!("{key}.done"), query.done.as_ref())?;
                vet_reply(&format!("{key}.failed"), query.failed.as_ref())?;
            }
        }
        for (name, picture) in &self.pictures {
            self.vet_picture(&format!("pictures.{name}"), picture)?;
        }
        Ok(())
    }
}

/// Gives the text with its holes filled.
fn vet_text(key: &str, text: &str, values: &[(&str, Filler)]) -> Result<String, Mistake> {
    let filled = fill(text, values).map_err(|hole| {
        let known = Vec::from_iter(values.iter().map(|(name, _)| format!("{{{name}}}")));
        Mistake {
            key: key.to_owned(),
            cause: format!("nothing fills {hole}"),
            cure: format!(
                "use {}; a number can have a form, as in {{r:02X}}",
                known.join(", ")
            ),
        }
    })?;
    let cure = r#"write each byte as "\u0000" to "\u00FF""#;
    require(
        to_bytes(&filled).is_some(),
        key,
        "it holds a character that is no byte",
        cure,
    )?;
    Ok(filled)
}

fn vet_reply(key: &str, pattern: Option<&String>) -> Result<(), Mistake> {
    let Some(pattern) = pattern else {
        return Ok(());
    };
    let values = [
        ("command", Filler::Text("x")),
        ("channel", Filler::Number(1)),
    ];
    match Regex::new(&vet_text(key, pattern, &values)?) {
        Ok(regex) => require(
            !regex.is_match(""),
            key,
            "every reply would match",
            "name a part of the reply",
        ),
        Err(error) => require(
            false,
            key,
            error,
            r"correct the regular expression; put \ before a sign that is meant as it is",
        ),
    }
}

impl Model for PatternBox {
    fn source(&self) -> &Source {
        &self.source
    }
}

impl Described for PatternBox {
    const BUILT_IN: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/boxes.rs"));

    fn shelf() -> &'static Shelf<Self> {
        static SHELF: Shelf<PatternBox> = Shelf::new();
        &SHELF
    }

    fn validate(&self) -> Result<(), Mistake> {
        self.serial.validate("serial")?;
        within("timeout_s", self.timeout_s, 0.05, 60.0)?;
        let frame = [("command", Filler::Text("")), ("length", Filler::Number(0))];
        vet_text("request", &self.request, &frame)?;
        require(
            self.request.contains("{command}"),
            "request",
            "it sends no command",
            "put {command} into it",
        )?;
        require(
            !self.reply_ends.is_empty(),
            "reply_ends",
            "empty",
            r#"give the last character of a reply, such as "\n""#,
        )?;
        let channel = [("channel", Filler::Number(1))];
        vet_text("reply_ends", &self.reply_ends, &channel)?;
        vet_text(
            "farewell",
            self.farewell.as_deref().unwrap_or_default(),
            &channel,
        )?;
        vet_reply("done", self.done.as_ref())?;
        vet_reply("failed", self.failed.as_ref())?;
        require(
            self.done.is_some() || self.failed.is_none(),
            "failed",
            "without `done`, no reply is read",
            "add `done`",
        )?;
        if let Some(power) = &self.power {
            for (key, command) in [
                ("on", &power.on),
                ("off", &power.off),
                ("state", &power.state),
            ] {
                vet_text(&format!("power.{key}"), command, &channel)?;
            }
            vet_reply("power.done", power.done.as_ref())?;
            vet_reply("power.is_on", Some(&power.is_on))?;
            vet_reply("power.is_off", Some(&power.is_off))?;
            within(
                "power.timeout_s",
                power.timeout_s.unwrap_or(self.timeout_s),
                0.05,
                60.0,
            )?;
            within("power.rise_ms", power.rise_ms, 0.0, 60_000.0)?;
            within("power.fall_ms", power.fall_ms, 0.0, 60_000.0)?;
        }
        self.validate_pictures()
    }

    fn keep(&mut self, source: Source) {
        self.source = source;
    }
}
