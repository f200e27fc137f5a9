//! Runs the model file of a meter that gives a reading as one line of fields, in answer to one line.

use async_trait::async_trait;
use indexmap::IndexMap;
use nitpick_metrology::Estimate;
use nitpick_spec::Reading;
use nitpick_spec::document::{Mistake, require, within};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::link::Framing;
use crate::meter::checks::chromaticity;
use crate::request::number;
use crate::{Driver, Fault, Link, Reply, Request, Result};

/// The `[text]` table of a meter's model file.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct TextProtocol {
    /// What ends a command and a reply.
    end: String,
    /// The longest that a reply takes.
    reply_s: f64,
    /// What puts it into a known state. The first is also sent before each reading, so that its reply parts old
    /// bytes from new.
    open: Vec<Exchange>,
    /// Takes a reading.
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
    /// The whole of its reply.
    reply: String,
}

#[derive(Debug, Clone, Copy, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Fields {
    /// How many a reading has, parted by commas.
    count: usize,
    /// The status.
    status: usize,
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
    /// Too dark to measure.
    UnderRange,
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
        let has_fence = self
            .open
            .first()
            .is_some_and(|first| !first.reply.trim().is_empty());
        require(
            has_fence,
            "text.open",
            "a late reply could be taken for a new reading",
            "begin with a command that has a fixed reply",
        )?;
        let Fields {
            count,
            status,
            luminance,
            xy,
        } = self.fields;
        let mut places = vec![status, luminance];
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
}

impl TextMeter {
    pub fn new(protocol: TextProtocol, title: &str, floor: f64) -> Self {
        Self {
            protocol,
            title: title.to_owned(),
            floor,
        }
    }

    fn framing(&self) -> Framing<'_> {
        let end = if self.protocol.end == "\r" {
            b'\r'
        } else {
            b'\n'
        };
        Framing {
            send: &self.protocol.end,
            end,
        }
    }

    /// A refusal where the reply is one of its errors.
    fn unexpected(&self, asked: &str, reply: &str) -> Fault {
        let code = reply
            .split(',')
            .nth(self.protocol.fields.status)
            .unwrap_or(reply)
            .trim();
        match self.protocol.errors.get(code) {
            Some(meaning) => Fault::refused(asked, format!("{code}, {meaning}")),
            None => Fault::garbled(asked, reply),
        }
    }

    async fn open(&self, link: &mut Link) -> Result<()> {
        for Exchange { send, reply } in &self.protocol.open {
            let found = link
                .ask(self.framing(), send, self.protocol.reply_s)
                .await?;
            if found != *reply {
                return Err(self.unexpected(send, &found));
            }
        }
        Ok(())
    }

    async fn measure(&self, link: &mut Link) -> Result<Reading> {
        let TextProtocol {
            open,
            measure,
            reply_s,
            ..
        } = &self.protocol;
        link.fence(self.framing(), &open[0].send, &open[0].reply, *reply_s)
            .await?;
        let reply = link.ask(self.framing(), measure, *reply_s).await?;
        self.decode(&reply)
            .ok_or_else(|| self.unexpected(measure, &reply))
    }

    fn decode(&self, reply: &str) -> Option<Reading> {
        let places = self.protocol.fields;
        let fields: Vec<&str> = reply.split(',').collect();
        let status = *self
            .protocol
            .status
            .get(fields.get(places.status)?.trim())?;
        // Some put blanks between a sign and its digits.
        let value = |place: usize| number(&fields.get(place)?.replace(' ', ""));
        let mut reading = Reading::default();
        reading.warnings.extend(self.protocol.caution.clone());
        match status {
            Status::OverRange => reading.warnings.push("over range".to_owned()),
            Status::UnderRange => reading.luminance = Some(Estimate::at_most(self.floor)),
            Status::Good | Status::NoColour => {
                if fields.len() != places.count {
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
impl Driver for TextMeter {
    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply> {
        match request {
            Request::Open => {
                self.open(link).await?;
                Ok(Reply::Text(self.title.clone()))
            }
            Request::Close | Request::Zero => Ok(Reply::Done),
            Request::Measure => self.measure(link).await.map(Reply::Reading),
            _ => Err(Fault::unsupported()),
        }
    }
}
