//! A pattern box, driven by its model file.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use nitpick_spec::profile::Panel;
use nitpick_spec::text::printable;
use nitpick_spec::{Pattern, Picture, Rgb};
use regex_lite::Regex;

use crate::link::Wait;
use crate::model::{Dialogue, PatternBox, Query, StoredAs};
use crate::template::{Filler, fill, from_bytes, to_bytes};
use crate::{Driver, Fault, Link, Reply, Request, Result, Settings};

/// The driver of one channel of a box.
pub struct BoxDriver {
    model: Arc<PatternBox>,
    channel: u32,
    panel: Panel,
    stored: Vec<(Picture, StoredAs)>,
    /// It powers the module. Otherwise its power only starts and stops the video.
    is_supply: bool,
    is_flat_up: bool,
}

/// A centred rectangle on a background.
struct Shape {
    /// As shares of the width and of the height.
    size: [f64; 2],
    colour: Rgb,
    background: Rgb,
}

impl Shape {
    fn of(picture: Picture, panel: &Panel) -> Option<Self> {
        if let Picture::Box {
            size,
            colours: [colour, background],
        } = picture
        {
            return Some(Self {
                size,
                colour,
                background,
            });
        }
        let patch = picture.patch(panel)?;
        Some(Self {
            size: [patch.size; 2],
            colour: patch.colour,
            background: patch.background,
        })
    }

    fn is_flat(&self) -> bool {
        self.colour == self.background
    }

    fn values(&self, panel: &Panel) -> Vec<(&'static str, Filler<'static>)> {
        // A pixel is inside where its middle is.
        let first =
            |count: u32, share: f64| (f64::from(count) * (1.0 - share) / 2.0 - 0.5).ceil() as u32;
        let (left, top) = (
            first(panel.columns, self.size[0]),
            first(panel.rows, self.size[1]),
        );
        let edges = [left, top, panel.columns - 1 - left, panel.rows - 1 - top];
        let mut values = Vec::from_iter(["left", "top", "right", "bottom"].into_iter().zip(edges));
        values.extend(["r", "g", "b"].into_iter().zip(self.colour.map(u32::from)));
        values.extend(
            ["background_r", "background_g", "background_b"]
                .into_iter()
                .zip(self.background.map(u32::from)),
        );
        values
            .into_iter()
            .map(|(name, number)| (name, Filler::Number(number)))
            .collect()
    }
}

fn unfilled(hole: String) -> Fault {
    Fault::Setup(format!("has {hole} in its model file, which nothing fills"))
}

fn bytes(text: &str) -> Result<Vec<u8>> {
    to_bytes(text).ok_or_else(Fault::unsupported)
}

impl BoxDriver {
    /// `stored` says what the box calls each picture that it holds.
    pub fn new(
        model: Arc<PatternBox>,
        channel: u32,
        panel: Panel,
        stored: Vec<(Picture, StoredAs)>,
        is_supply: bool,
    ) -> Self {
        Self {
            model,
            channel,
            panel,
            stored,
            is_supply,
            is_flat_up: false,
        }
    }

    /// What the box calls a picture, if it stores it.
    pub fn stored_as(&self, picture: Picture) -> Option<&StoredAs> {
        let found = self.stored.iter().find(|(own, _)| *own == picture);
        found.map(|(_, name)| name)
    }

    /// Whether the box has commands that draw a picture.
    pub fn draws(&self, picture: Picture) -> bool {
        match Shape::of(picture, &self.panel) {
            Some(shape) if shape.is_flat() => !self.model.colour.is_empty(),
            Some(shape) => {
                !self.model.rectangle.is_empty()
                    && (shape.background == [0; 3] || self.model.draws_backgrounds())
            }
            None => false,
        }
    }

    fn command(&self, template: &str, values: &[(&str, Filler)]) -> Result<String> {
        let channel = [("channel", Filler::Number(self.channel))];
        fill(template, &[&channel, values].concat()).map_err(unfilled)
    }

    fn matches(&self, pattern: &str, command: &str, reply: &str) -> Result<bool> {
        let pattern = self.command(
            pattern,
            &[("command", Filler::Text(&regex_lite::escape(command)))],
        )?;
        let regex = Regex::new(&pattern).map_err(|error| Fault::Setup(error.to_string()))?;
        Ok(regex.is_match(reply))
    }

    async fn send(&self, link: &mut Link, command: &str, is_framed: bool) -> Result<()> {
        let length = Filler::Number(command.chars().count() as u32);
        let request = if is_framed {
            &self.model.request
        } else {
            "{command}"
        };
        let frame = fill(
            request,
            &[("command", Filler::Text(command)), ("length", length)],
        );
        link.clear().await?;
        link.send(bytes(&frame.map_err(unfilled)?)?).await
    }

    /// Gives which of `wanted` the reply matches. An echo, or a late reply to another command, is passed over.
    async fn reply(
        &self,
        link: &mut Link,
        command: &str,
        wanted: &[&str],
        how: Dialogue<'_>,
    ) -> Result<usize> {
        let (asked, ends) = (printable(command), bytes(&self.model.reply_ends)?);
        let wait = Wait::new(&asked, how.timeout_s);
        let mut stray = None;
        loop {
            let reply = match (link.through_any(&ends, &wait).await, &stray) {
                (Err(Fault::Silent { .. }), Some(stray)) => {
                    return Err(Fault::garbled(&asked, String::as_str(stray)));
                }
                (reply, _) => from_bytes(&reply?),
            };
            if let Some(failed) = how.failed
                && self.matches(failed, command, &reply)?
            {
                return Err(Fault::refused(
                    &asked,
                    format!("{:.120}", printable(reply.trim())),
                ));
            }
            let mut matched = Vec::new();
            for (index, pattern) in wanted.iter().enumerate() {
                if self.matches(pattern, command, &reply)? {
                    matched.push(index);
                }
            }
            // A reply that could mean both on and off means neither.
            if let [only] = matched[..] {
                link.suspect = false;
                return Ok(only);
            }
            stray = Some(reply);
        }
    }

    async fn tell(
        &self,
        link: &mut Link,
        template: &str,
        values: &[(&str, Filler<'_>)],
        how: Dialogue<'_>,
    ) -> Result<()> {
        let command = self.command(template, values)?;
        self.send(link, &command, how.is_framed).await?;
        match how.done {
            Some(done) => _ = self.reply(link, &command, &[done], how).await?,
            None => link.suspect = false,
        }
        Ok(())
    }

    async fn query(
        &self,
        link: &mut Link,
        query: &Query,
        values: &[(&str, Filler<'_>)],
    ) -> Result<()> {
        self.tell(link, &query.send, values, self.model.dialogue_of(query))
            .await
    }

    async fn open(&self, link: &mut Link) -> Result<String> {
        link.connect().await?;
        if let Some(greeting) = &self.model.greeting {
            self.query(link, greeting, &[]).await?;
        }
        for (picture, stored) in &self.stored {
            if let Some(exists) = &self.model.exists
                && let Err(fault) = self
                    .query(
                        link,
                        exists,
                        &[("picture", Filler::Text(&stored.to_string()))],
                    )
                    .await
            {
                return Err(match fault {
                    Fault::Refused { .. } => Fault::Setup(format!(
                        "has no picture `{stored}` for {picture}; store it, or correct patterns.pictures"
                    )),
                    other => other,
                });
            }
        }
        Ok(format!("{}, channel {}", self.model.title, self.channel))
    }

    async fn is_on(&self, link: &mut Link) -> Result<bool> {
        let power = self.model.power.as_ref().ok_or_else(Fault::unsupported)?;
        let command = self.command(&power.state, &[])?;
        self.send(link, &command, true).await?;
        let wanted = [power.is_on.as_str(), &power.is_off];
        Ok(self
            .reply(link, &command, &wanted, self.model.dialogue())
            .await?
            == 0)
    }

    /// Switches, and reads the state back.
    async fn switch(&self, link: &mut Link, on: bool) -> Result<()> {
        let power = self.model.power.as_ref().ok_or_else(Fault::unsupported)?;
        let (command, wait_ms) = if on {
            (&power.on, power.rise_ms)
        } else {
            (&power.off, power.fall_ms)
        };
        self.tell(link, command, &[], self.model.dialogue_of_switch(power))
            .await?;
        tokio::time::sleep(Duration::from_secs_f64(wait_ms / 1e3)).await;
        if self.is_on(link).await? != on {
            let why = format!("it reads as {}", if on { "off" } else { "on" });
            return Err(Fault::refused(
                &printable(&self.command(command, &[])?),
                why,
            ));
        }
        Ok(())
    }

    async fn switch_video(&mut self, link: &mut Link, on: bool) -> Result<()> {
        let is_switched = self.model.switches_power();
        if is_switched && !self.is_supply {
            self.switch(link, on).await?;
        }
        if on || !is_switched {
            self.draw(link, Pattern::BLACK.into()).await?;
        }
        Ok(())
    }
}

#[async_trait]
impl Driver for BoxDriver {
    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply> {
        if !matches!(request, Request::Show(_) | Request::IsOn { .. }) {
            self.is_flat_up = false;
        }
        match *request {
            Request::Open => return self.open(link).await.map(Reply::Text),
            Request::IsOn { .. } => return self.is_on(link).await.map(Reply::State),
            Request::Switch { on, .. } => self.switch(link, on).await?,
            Request::Video(on) => self.switch_video(link, on).await?,
            Request::Show(pattern) => self.draw(link, pattern.into()).await?,
            Request::Close => {
                if let Some(farewell) = &self.model.farewell {
                    self.send(link, &self.command(farewell, &[])?, false)
                        .await?;
                }
            }
            _ => return Err(Fault::unsupported()),
        }
        Ok(Reply::Done)
    }

    async fn resume(&mut self, link: &mut Link, _: Option<[f64; 2]>) -> Result<Settings> {
        self.is_flat_up = false;
        // A box that has been restarted has left its remote mode.
        if let Some(greeting) = &self.model.greeting {
            self.query(link, greeting, &[]).await?;
        }
        Ok(Settings::default())
    }

    async fn draw(&mut self, link: &mut Link, picture: Picture) -> Result<()> {
        let was_flat = std::mem::take(&mut self.is_flat_up);
        let (model, mut is_flat) = (&*self.model, false);
        let (commands, values) = match (self.stored_as(picture), Shape::of(picture, &self.panel)) {
            (Some(stored), _) => {
                let filler = match stored {
                    StoredAs::Number(number) => Filler::Number(*number),
                    StoredAs::Name(name) => Filler::Text(name),
                };
                (model.commands_for(stored), vec![("picture", filler)])
            }
            (None, Some(shape)) if self.draws(picture) => {
                is_flat = shape.is_flat();
                let commands = match is_flat {
                    true if was_flat && !model.next_colour.is_empty() => &model.next_colour,
                    true => &model.colour,
                    false => &model.rectangle,
                };
                (&commands[..], shape.values(&self.panel))
            }
            _ => {
                return Err(Fault::Setup(format!(
                    "neither draws nor stores {picture}; store it, and list it under patterns.pictures"
                )));
            }
        };
        for command in commands {
            self.tell(link, command, &values, model.dialogue()).await?;
        }
        self.is_flat_up = is_flat;
        Ok(())
    }
}
