//! Runs the model file of a meter that gives a reading as one line of fields, in answer to one line.

use std::time::Duration;

use async_trait::async_trait;
use indexmap::IndexMap;
use nitpick_metrology::Estimate;
use nitpick_spec::Reading;
use nitpick_spec::document::{Mistake, require, within};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::link::Wait;
use crate::meter::checks::{chromaticity, code};
use crate::meter::leftover::{self, Dialogue, Leftover};
use crate::request::number;
use crate::{Driver, Fault, Link, Reply, Request, Result, Settings, Wanted};

const WAKE_S: f64 = 3.0;

/// The `[text]` table of a meter's model file.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct TextProtocol {
    /// What ends a command and a reply.
    end: String,
    /// What ends a command, where that is not `end`.
    command_end: Option<String>,
    /// It takes one character at a time, this far apart.
    #[serde(default)]
    character_ms: f64,
    /// Is sent first, with no line end, and may or may not be answered.
    wake: Option<String>,
    /// Hands it back to its keys.
    close: Option<String>,
    /// The longest that a reply takes.
    reply_s: f64,
    /// What puts it into a known state. The first is also sent before each reading, so that its reply parts old
    /// bytes from new.
    open: Vec<Exchange>,
    /// Takes a reading and gives only its status, where `measure` just fetches the last one.
    trigger: Option<String>,
    /// Gives a reading.
    measure: String,
    /// Which of the reply's fields is which, from 0.
    fields: Fields,
    /// What each status means. Any other is no valid reply.
    status: IndexMap<String, Status>,
    /// The statuses by which it refuses, each with its meaning.
    #[serde(default)]
    errors: IndexMap<String, String>,
    /// What cannot be read back from it. This goes into every record as a warning.
    caution: Option<String>,
}

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Exchange {
    /// The command.
    send: String,
    /// The whole of its reply; a number may be padded with zeros. Without this or `holds`, whatever comes is passed over.
    reply: Option<String>,
    /// A part of its reply, whatever the capitals.
    holds: Option<String>,
}

#[derive(Debug, Clone, Copy, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Fields {
    /// How many a reading has, parted by commas.
    count: usize,
    /// The status.
    status: usize,
    /// A second status, which is joined to the first by a comma.
    second_status: Option<usize>,
    /// A unit's code, which must be 0.
    unit: Option<usize>,
    /// The luminance, in cd/m².
    luminance: usize,
    /// CIE 1931 x and y, if it measures colour.
    xy: Option<[usize; 2]>,
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Status {
    /// Every field is valid.
    Good,
    /// Only the luminance is.
    NoColour,
    /// Under its range. The luminance is at most the one that it sent, or the model's floor if that is more.
    UnderRange,
    /// Too dark, by a limit that is not known.
    TooDark,
    /// Too bright to measure.
    OverRange,
}

impl TextProtocol {
    pub fn validate(&self) -> std::result::Result<(), Mistake> {
        require(
            ["\n", "\r\n", "\r"].contains(&self.end.as_str()),
            "text.end",
            "no line end",
            r#"give "\n", "\r\n" or "\r""#,
        )?;
        within("text.reply_s", self.reply_s, 0.1, 300.0)?;
        let has_fence = self.open.first().is_some_and(|first| {
            first.holds.is_some()
                || first
                    .reply
                    .as_ref()
                    .is_some_and(|reply| !reply.trim().is_empty())
        });
        within("text.character_ms", self.character_ms, 0.0, 500.0)?;
        require(
            has_fence,
            "text.open",
            "a late reply could be taken for a new reading",
            "begin with a command that has a fixed reply",
        )?;
        let Fields {
            count,
            status,
            second_status,
            unit,
            luminance,
            xy,
        } = self.fields;
        let mut places = vec![status, luminance];
        places.extend(second_status.into_iter().chain(unit));
        places.extend(xy.into_iter().flatten());
        for (index, place) in places.iter().enumerate() {
            let is_own = *place < count && !places[..index].contains(place);
            require(
                is_own,
                "text.fields",
                format!("field {place} is used twice, or is past `count`"),
                "count the reply's fields from 0",
            )?;
        }
        require(
            self.status.values().any(|&status| status == Status::Good),
            "text.status",
            "no reading could be good",
            r#"add one, such as OK00 = "good""#,
        )
    }
}

pub(crate) struct TextMeter {
    protocol: TextProtocol,
    title: String,
    floor: f64,
    leftovers: Vec<Leftover>,
    /// An `under-range` reading is the floor whatever it holds, as in a log of an edition before 3.
    pub drops_dim_readings: bool,
    /// Its whole reply to the first command of `open`.
    fence: String,
}

impl TextMeter {
    pub fn new(protocol: TextProtocol, title: &str, floor: f64, leftovers: Vec<Leftover>) -> Self {
        let fence = protocol.open[0].reply.clone().unwrap_or_default();
        Self {
            protocol,
            title: title.to_owned(),
            floor,
            leftovers,
            drops_dim_readings: false,
            fence,
        }
    }

    async fn write(&self, link: &mut Link, text: &str) -> Result<()> {
        if self.protocol.character_ms == 0.0 {
            return link.send(text).await;
        }
        for byte in text.bytes() {
            link.send([byte]).await?;
            tokio::time::sleep(Duration::from_secs_f64(self.protocol.character_ms / 1e3)).await;
        }
        Ok(())
    }

    async fn send(&self, link: &mut Link, command: &str) -> Result<()> {
        let end = self
            .protocol
            .command_end
            .as_ref()
            .unwrap_or(&self.protocol.end);
        self.write(link, &format!("{command}{end}")).await
    }

    async fn line(&self, link: &mut Link, wait: &Wait<'_>) -> Result<String> {
        link.line(
            if self.protocol.end == "\r" {
                b'\r'
            } else {
                b'\n'
            },
            wait,
        )
        .await
    }

    async fn ask(&self, link: &mut Link, command: &str) -> Result<String> {
        link.clear().await?;
        self.send(link, command).await?;
        self.line(link, &Wait::new(command, self.protocol.reply_s))
            .await
    }

    async fn fence(&self, link: &mut Link) -> Result<()> {
        let command = &self.protocol.open[0].send;
        self.send(link, command).await?;
        let wait = Wait::new(command, self.protocol.reply_s);
        while !self.line(link, &wait).await?.ends_with(&self.fence) {}
        link.clear().await?;
        link.suspect = false;
        Ok(())
    }

    /// A refusal where the reply is one of its errors.
    fn unexpected(&self, asked: &str, reply: &str) -> Fault {
        let code = code(
            reply
                .split(',')
                .nth(self.protocol.fields.status)
                .unwrap_or(reply),
        );
        match self.protocol.errors.get(&code) {
            Some(meaning) => Fault::refused(asked, format!("{code}, {meaning}")),
            None => Fault::garbled(asked, reply),
        }
    }

    async fn open(&mut self, link: &mut Link) -> Result<String> {
        if let Some(word) = &self.protocol.wake {
            self.write(link, word).await?;
            if self.line(link, &Wait::new(word, WAKE_S)).await.is_err() {
                // It was awake already, and takes the word for the start of a command.
                self.send(link, "").await?;
                self.line(link, &Wait::new(word, 1.0)).await.ok();
            }
        }
        self.set_up(link).await
    }

    /// Sends the commands of `open`, and gives its identity.
    async fn set_up(&mut self, link: &mut Link) -> Result<String> {
        let mut identity = self.title.clone();
        for (index, Exchange { send, reply, holds }) in
            self.protocol.open.clone().iter().enumerate()
        {
            if reply.is_none() && holds.is_none() {
                self.send(link, send).await?;
                self.fence(link).await?;
                continue;
            }
            let found = self.ask(link, send).await?;
            let is_held = holds.as_ref().is_none_or(|part| {
                !found.is_empty() && found.to_lowercase().contains(&part.to_lowercase())
            });
            if !is_held
                || reply
                    .as_ref()
                    .is_some_and(|whole| code(&found) != code(whole))
            {
                return Err(self.unexpected(send, &found));
            }
            if holds.is_some() {
                identity += &format!(" ({found})");
            }
            if index == 0 {
                self.fence = found;
            }
        }
        Ok(identity)
    }

    async fn measure(&self, link: &mut Link) -> Result<Reading> {
        self.fence(link).await?;
        if let Some(trigger) = &self.protocol.trigger {
            let reply = self.ask(link, trigger).await?;
            // After a failed measurement, what is fetched is the one before.
            if self.status(&reply) != Some(Status::Good) {
                return self
                    .decode(&reply)
                    .ok_or_else(|| self.unexpected(trigger, &reply));
            }
        }
        let reply = self.ask(link, &self.protocol.measure).await?;
        self.decode(&reply)
            .ok_or_else(|| self.unexpected(&self.protocol.measure, &reply))
    }

    fn status(&self, reply: &str) -> Option<Status> {
        let places = self.protocol.fields;
        let field = |place: usize| reply.split(',').nth(place).map(code);
        let codes: Option<Vec<String>> = [places.status]
            .into_iter()
            .chain(places.second_status)
            .map(field)
            .collect();
        self.protocol.status.get(&codes?.join(",")).copied()
    }

    fn decode(&self, reply: &str) -> Option<Reading> {
        let places = self.protocol.fields;
        let fields: Vec<&str> = reply.split(',').collect();
        // Some put blanks between a sign and its digits.
        let value = |place: usize| number(&fields.get(place)?.replace(' ', ""));
        let is_whole =
            fields.len() == places.count && places.unit.is_none_or(|unit| value(unit) == Some(0.0));
        let mut reading = Reading::default();
        reading.warnings.extend(self.protocol.caution.clone());
        match self.status(reply)? {
            Status::OverRange => reading.warnings.push("over range".to_owned()),
            Status::TooDark => reading.warnings.push("too dark to measure".to_owned()),
            Status::UnderRange => {
                // A bare status holds no luminance, nor do dashes. Digits that cannot be read may be any.
                let has_digits = |field: &&str| field.contains(|c: char| c.is_ascii_digit());
                let is_bare = fields.len() <= 1 + usize::from(places.second_status.is_some());
                let mut most = self.floor;
                if !is_bare && !self.drops_dim_readings {
                    if !is_whole {
                        return None;
                    }
                    if fields.get(places.luminance).is_some_and(has_digits) {
                        most = most.max(value(places.luminance)?);
                    }
                }
                reading.luminance = Some(Estimate::at_most(most));
            }
            status @ (Status::Good | Status::NoColour) => {
                if !is_whole {
                    return None;
                }
                let luminance = value(places.luminance).filter(|&luminance| luminance >= 0.0)?;
                reading.luminance = Some(Estimate::exact(luminance));
                if status == Status::Good
                    && let Some([x, y]) = places.xy
                {
                    reading.xy = chromaticity(Some(value(x)?), Some(value(y)?));
                }
            }
        }
        Some(reading)
    }
}

#[async_trait]
impl Dialogue for TextMeter {
    async fn query(&self, link: &mut Link, command: &str) -> Result<String> {
        self.fence(link).await?;
        self.ask(link, command).await
    }

    async fn tell(&self, link: &mut Link, command: &str) -> Result<()> {
        self.send(link, command).await?;
        self.fence(link).await
    }
}

#[async_trait]
impl Driver for TextMeter {
    async fn commission(&mut self, link: &mut Link, _: &Wanted) -> Result<Settings> {
        let mut settings = Settings::of(self.open(link).await?);
        leftover::settle(&self.leftovers, self, link, &mut settings).await?;
        Ok(settings)
    }

    /// One that lost its power between two units still answers, in the state that it has stored.
    async fn resume(&mut self, link: &mut Link, _: Option<[f64; 2]>) -> Result<Settings> {
        let mut settings = Settings::default();
        if !self.leftovers.is_empty() {
            self.fence(link).await?;
            self.set_up(link).await?;
            let mut enforced = self.leftovers.clone();
            enforced.retain(Leftover::is_enforced);
            leftover::settle(&enforced, self, link, &mut settings).await?;
        }
        Ok(settings)
    }

    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply> {
        match (request, &self.protocol.close) {
            (Request::Open, _) => self.open(link).await.map(Reply::Text),
            (Request::Close, Some(command)) => self.send(link, command).await.map(|()| Reply::Done),
            (Request::Close | Request::Zero, _) => Ok(Reply::Done),
            (Request::Measure, _) => self.measure(link).await.map(Reply::Reading),
            _ => Err(Fault::unsupported()),
        }
    }
}
