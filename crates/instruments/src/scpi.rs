//! What SCPI instruments share.

use std::time::Duration;

use crate::link::Wait;
use crate::request::number;
use crate::usbtmc::{FENCE, REPLY_S};
use crate::{Fault, Link, Result};

pub(crate) const ERROR_QUERY: &str = ":SYST:ERR?";

pub(crate) struct Scpi {
    /// What `*IDN?` must contain.
    model: String,
    /// The line end on a serial port; over TCP it is always LF.
    serial_end: String,
    /// Each setting is waited for before the next is sent.
    pub is_paced: bool,
    /// After each command that has no reply.
    pub pause: Duration,
    /// Empty where it has no error queue.
    pub error_query: String,
    /// CR ends a reply too.
    pub has_any_end: bool,
}

/// Whether an identity holds a model's name, or one of several that `|` parts. Makers differ in their capitals and
/// in the blanks after a comma, even between firmware versions.
pub(crate) fn names(identity: &str, models: &str) -> bool {
    let plain = |text: &str| text.replace(' ', "").to_uppercase();
    models
        .split('|')
        .any(|model| plain(identity).contains(&plain(model)))
}

impl Scpi {
    pub fn new(model: &str, serial_end: &str) -> Self {
        Self {
            model: model.to_owned(),
            serial_end: serial_end.to_owned(),
            is_paced: false,
            pause: Duration::ZERO,
            error_query: ERROR_QUERY.to_owned(),
            has_any_end: false,
        }
    }

    async fn line(&self, link: &mut Link, wait: &Wait<'_>) -> Result<String> {
        if !self.has_any_end {
            return link.line(b'\n', wait).await;
        }
        loop {
            // An empty line is the second half of the end before it.
            let line = link.line_to_any(b"\r\n", wait).await?;
            if !line.is_empty() {
                return Ok(line);
            }
        }
    }

    async fn ask(&self, link: &mut Link, query: &str) -> Result<String> {
        link.clear().await?;
        self.command(link, query).await?;
        self.line(link, &Wait::new(query, REPLY_S)).await
    }

    /// Also the fence before every query.
    pub async fn identify(&self, link: &mut Link) -> Result<String> {
        let wait = Wait::new(FENCE, REPLY_S);
        link.clear().await?;
        self.command(link, FENCE).await?;
        let mut other = None;
        loop {
            match (self.line(link, &wait).await, other) {
                (Ok(line), _) if names(&line, &self.model) => {
                    link.clear().await?;
                    link.suspect = false;
                    return Ok(line);
                }
                (Ok(line), _) => other = Some(line),
                (Err(_), Some(line)) => {
                    return Err(Fault::garbled(
                        &format!("*IDN? (as a {})", self.model),
                        &line,
                    ));
                }
                (Err(fault), None) => return Err(fault),
            }
        }
    }

    pub async fn command(&self, link: &mut Link, command: &str) -> Result<()> {
        let end = if link.is_serial() {
            &self.serial_end
        } else {
            "\n"
        };
        link.send(format!("{command}{end}")).await?;
        if !self.pause.is_zero() && !command.contains('?') {
            tokio::time::sleep(self.pause).await;
        }
        Ok(())
    }

    pub async fn query<T>(
        &self,
        link: &mut Link,
        query: &str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<T> {
        self.identify(link).await?;
        let reply = self.ask(link, query).await?;
        parse(&reply).ok_or_else(|| Fault::garbled(query, &reply))
    }

    pub async fn number(&self, link: &mut Link, query: &str) -> Result<f64> {
        self.query(link, query, number).await
    }

    pub async fn flag(&self, link: &mut Link, query: &str) -> Result<bool> {
        let parse = |reply: &str| match reply {
            "ON" | "YES" | "1" => Some(true),
            "OFF" | "NO" | "0" => Some(false),
            _ => None,
        };
        self.query(link, query, parse).await
    }

    /// Empties the error queue, and gives the first entry.
    pub async fn first_error(&self, link: &mut Link) -> Result<Option<String>> {
        if self.error_query.is_empty() {
            return Ok(None);
        }
        let parse = |reply: &str| {
            let code = reply.split([',', ' ']).next()?.parse::<i32>().ok();
            // Some give only the words.
            let is_words = reply.contains(' ')
                && reply
                    .chars()
                    .all(|letter| letter.is_ascii_alphabetic() || " .".contains(letter));
            let by_words =
                is_words.then(|| i32::from(!reply.to_lowercase().starts_with("no error")));
            Some((code.or(by_words)?, reply.to_owned()))
        };
        let mut first = None;
        for _ in 0..32 {
            match self.query(link, &self.error_query, parse).await? {
                (0, _) => break,
                (_, text) => first = first.or(Some(text)),
            }
        }
        Ok(first)
    }

    /// Sends settings, and fails if the instrument objects to any.
    pub async fn set(&self, link: &mut Link, commands: &[String]) -> Result<()> {
        for command in commands {
            self.command(link, command).await?;
            if self.is_paced && self.ask(link, "*OPC?").await? != "1" {
                link.suspect = true;
            }
        }
        self.first_error(link).await?.map_or(Ok(()), |error| {
            Err(Fault::refused(&commands.join("; "), error))
        })
    }
}
