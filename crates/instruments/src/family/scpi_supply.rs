//! Runs the model file of a supply that speaks SCPI.

use std::time::Duration;

use async_trait::async_trait;
use nitpick_spec::Output;

use super::dialect::{CHANNEL, Dialect, Flag, Leftover, Protection, Setting, VALUE, status};
use super::readback::{current, read_back};
use crate::request::number;
use crate::scpi::{Scpi, names};
use crate::{
    Channel, Driver, Fault, Link, Order, Outcome, Reply, Request, Result, Setpoint, Settings,
};

/// An output that reads less than this while it is on may have tripped.
const DEAD_V: f64 = 0.1;
/// SCPI writes an overflow, and what was not measured, as 9.9e37 and more.
const NO_VALUE: f64 = 9e37;
/// A setting is rounded to the nearest step; the rest is for the rounding of the reply.
const HALF_A_STEP: f64 = 0.51;

pub(crate) struct ScpiSupply {
    dialect: Dialect,
    scpi: Scpi,
    /// The names of the leftovers that this bench means to have on.
    uses: Vec<String>,
}

fn spell(template: &str, channel: u8) -> String {
    template.replace(CHANNEL, &channel.to_string())
}

fn spell_value(template: &str, channel: u8, value: f64, is_fine: bool) -> String {
    let decimals = if (value * 1e3 - (value * 1e3).round()).abs() > 1e-6 && is_fine {
        6
    } else {
        3
    };
    spell(template, channel).replace(VALUE, &format!("{value:.decimals$}"))
}

/// Down, so that rounding cannot carry the threshold past an absolute maximum.
fn trip_volts(protection: &Protection, set: &Setpoint) -> f64 {
    let floor = |step: f64| (set.trip_volts / step + 1e-6).floor() * step;
    let coarse = protection
        .level
        .as_ref()
        .map(|level| level.step)
        .filter(|&step| step > 0.01 && floor(step) > set.volts);
    floor(coarse.unwrap_or(1e-3))
}

/// Protection with no level trips on reaching the current limit, where a constant-current rail always is.
fn is_wanted(protection: &Protection, set: &Setpoint) -> bool {
    protection.level.is_some() || set.amps >= set.trip_amps
}

impl ScpiSupply {
    pub fn new(dialect: Dialect, uses: Vec<String>) -> Self {
        let mut scpi = Scpi::new(&dialect.identity, &dialect.serial_end);
        scpi.pause = Duration::from_secs_f64(dialect.pause_ms / 1e3);
        scpi.error_query.clone_from(&dialect.errors);
        scpi.has_any_end = dialect.any_reply_end;
        Self {
            dialect,
            scpi,
            uses,
        }
    }

    /// Selects the channel, unless each of the templates names it.
    async fn select_for(&self, link: &mut Link, channel: u8, templates: &[&String]) -> Result<()> {
        let Some(select) = &self.dialect.select else {
            return Ok(());
        };
        if templates.iter().all(|template| template.contains(CHANNEL)) {
            return Ok(());
        }
        self.scpi
            .command(link, &spell(&select.set, channel))
            .await?;
        if let Some(query) = &select.query {
            read_back(
                "a channel",
                channel.into(),
                self.scpi.number(link, query).await?,
                0.0,
            )?;
        }
        Ok(())
    }

    async fn number(&self, link: &mut Link, query: &String, channel: u8) -> Result<f64> {
        self.select_for(link, channel, &[query]).await?;
        self.scpi.number(link, &spell(query, channel)).await
    }

    async fn flag(&self, link: &mut Link, flag: &Flag, channel: u8) -> Result<bool> {
        if let Some(bit) = flag.bits.get(usize::from(channel).wrapping_sub(1)) {
            return self
                .scpi
                .query(link, &flag.query, |reply| {
                    Some(status(reply)? >> bit & 1 == 1)
                })
                .await;
        }
        self.select_for(link, channel, &[&flag.query]).await?;
        self.scpi.flag(link, &spell(&flag.query, channel)).await
    }

    async fn set(&self, link: &mut Link, setting: &Setting, channel: u8, value: f64) -> Result<()> {
        self.select_for(link, channel, &[&setting.set]).await?;
        self.scpi
            .set(
                link,
                &[spell_value(
                    &setting.set,
                    channel,
                    value,
                    setting.step < 1e-4,
                )],
            )
            .await?;
        let found = self.number(link, &setting.query, channel).await?;
        read_back("a setpoint", value, found, setting.step * HALF_A_STEP)
    }

    async fn open(&self, link: &mut Link) -> Result<String> {
        let identity = self.scpi.identify(link).await?;
        for command in self.dialect.open.iter().chain(&self.dialect.set_up) {
            self.scpi.command(link, command).await?;
        }
        Ok(identity)
    }

    async fn configure(&self, link: &mut Link, channel: u8, set: &Setpoint) -> Result<()> {
        let Dialect {
            over_volts,
            over_amps,
            ..
        } = &self.dialect;
        let mut steps: Vec<(&String, f64)> = Vec::new();
        for clear in [&over_volts.clear, &over_amps.clear].into_iter().flatten() {
            steps.push((clear, 0.0));
        }
        for (protection, value) in [
            (over_volts, trip_volts(over_volts, set)),
            (over_amps, set.trip_amps),
        ] {
            if let Some(level) = &protection.level {
                steps.push((&level.set, value));
            }
            if let Some(enable) = &protection.enable {
                steps.push((
                    if is_wanted(protection, set) {
                        &enable.on
                    } else {
                        &enable.off
                    },
                    0.0,
                ));
            }
        }
        let templates: Vec<&String> = steps.iter().map(|(template, _)| *template).collect();
        let commands: Vec<String> = steps
            .iter()
            .map(|(template, value)| spell_value(template, channel, *value, false))
            .collect();
        self.scpi.first_error(link).await?;
        self.select_for(link, channel, &templates).await?;
        self.scpi.set(link, &commands).await?;
        self.set(link, &self.dialect.volts, channel, set.volts)
            .await?;
        self.set(link, &self.dialect.amps, channel, set.amps).await
    }

    async fn switch(&self, link: &mut Link, channel: u8, on: bool) -> Result<()> {
        let command = if on {
            &self.dialect.output.on
        } else {
            &self.dialect.output.off
        };
        let selected = self.select_for(link, channel, &[command]).await;
        // A supply that has stopped answering may still obey, and switching off must not wait for it.
        let is_worth_trying = !on && matches!(selected, Err(Fault::Silent { .. }));
        if selected.is_ok() || is_worth_trying {
            self.scpi.command(link, &spell(command, channel)).await?;
        }
        selected?;
        // Commands are not acknowledged, so a query dates the switch. An output may trip at once.
        self.scpi.identify(link).await?;
        Ok(())
    }

    async fn has_tripped(&self, link: &mut Link, channel: u8) -> Result<bool> {
        let Dialect {
            over_volts,
            over_amps,
            ..
        } = &self.dialect;
        let queries: Vec<&String> = over_volts
            .tripped
            .iter()
            .chain(&over_amps.tripped)
            .collect();
        self.select_for(link, channel, &queries).await?;
        let mut tripped = false;
        for query in queries {
            tripped |= self.scpi.flag(link, &spell(query, channel)).await?;
        }
        Ok(tripped)
    }

    /// The magnitude of the voltage or, with `is_current`, of the current.
    async fn measure(&self, link: &mut Link, channel: u8, is_current: bool) -> Result<f64> {
        let dialect = &self.dialect;
        if dialect.measures_only_while_on && !self.flag(link, &dialect.output, channel).await? {
            return Ok(0.0);
        }
        let query = if is_current {
            &dialect.measure_amps
        } else {
            &dialect.measure_volts
        };
        let parse = |reply: &str| {
            let field = match dialect.measure_fields {
                Some(fields) => reply.split(',').nth(fields[usize::from(is_current)])?,
                None => reply,
            };
            number(field)
                .map(f64::abs)
                .filter(|&value| value < NO_VALUE)
        };
        self.select_for(link, channel, &[query]).await?;
        self.scpi.query(link, &spell(query, channel), parse).await
    }

    async fn read(&self, link: &mut Link, channel: u8) -> Result<Output> {
        let dialect = &self.dialect;
        let volts = self.measure(link, channel, false).await?;
        let amps = self.measure(link, channel, true).await?;
        let on = self.flag(link, &dialect.output, channel).await?;
        let tripped = (!on || volts < DEAD_V) && self.has_tripped(link, channel).await?;
        Ok(Output {
            volts,
            amps: current(amps, dialect.amps.step),
            on,
            tripped,
        })
    }

    async fn text(&self, link: &mut Link, query: &str) -> Result<String> {
        self.scpi
            .query(link, query, |reply| Some(reply.to_owned()))
            .await
    }

    async fn disarm(&self, link: &mut Link, used: &[Channel]) -> Result<Settings> {
        let Dialect {
            leftovers,
            fewer_channels,
            ..
        } = &self.dialect;
        let (mut options, mut identity) = (String::new(), String::new());
        if leftovers.iter().any(|leftover| leftover.option.is_some()) {
            options = self.text(link, "*OPT?").await?.to_uppercase();
        }
        if !fewer_channels.is_empty() || leftovers.iter().any(|leftover| leftover.model.is_some()) {
            identity = self.scpi.identify(link).await?;
        }
        let last_channel = fewer_channels
            .iter()
            .find(|(model, _)| names(&identity, model))
            .map_or(u8::MAX, |(_, &count)| count);
        let mut settings = Settings::default();
        for leftover in leftovers {
            // What an instrument answers about a function that it lacks is unknown.
            let has_option = |option: &String| options.contains(&option.to_uppercase());
            if !leftover.option.iter().all(has_option)
                || !leftover.model.iter().all(|model| names(&identity, model))
            {
                continue;
            }
            if let Some(query) = &leftover.unless
                && self.scpi.flag(link, query).await?
            {
                continue;
            }
            if !leftover.is_for_channels() {
                self.put_right(link, leftover, None, &mut settings).await?;
            }
            let mut channels = leftover.each.clone();
            if leftover.each_used {
                channels.extend(used.iter().map(|channel| channel.number));
            }
            channels.retain(|&channel| channel <= last_channel);
            for channel in channels {
                self.put_right(link, leftover, Some(channel), &mut settings)
                    .await?;
            }
        }
        Ok(settings)
    }

    /// Switches a function off or, where the bench uses it, on; and reads that back.
    async fn put_right(
        &self,
        link: &mut Link,
        leftover: &Leftover,
        channel: Option<u8>,
        settings: &mut Settings,
    ) -> Result<()> {
        let mut name = leftover.name.clone();
        let on = leftover.on.as_ref().filter(|_| self.uses.contains(&name));
        let (commands, meant) = match on {
            Some(on) => (vec![on], &leftover.reads_on),
            None => (
                Vec::from_iter([&leftover.off].into_iter().chain(&leftover.then)),
                &leftover.reads,
            ),
        };
        if let Some(channel) = channel {
            name += &format!(" {channel}");
            self.select_for(link, channel, &leftover.templates())
                .await?;
        }
        let channel = channel.unwrap_or(0);
        if leftover.always {
            self.send_each(link, &commands, channel).await?;
        }
        let Some(query) = &leftover.query else {
            settings.note(&name, "switched off, and not read back");
            return Ok(());
        };
        let query = spell(query, channel);
        let mut state = self.text(link, &query).await?;
        if !leftover.is_among(&state, meant) {
            self.send_each(link, &commands, channel).await?;
            if on.is_none() {
                settings.changed.push(name.clone());
            }
            state = self.text(link, &query).await?;
        }
        if !leftover.is_among(&state, meant) {
            let way = if on.is_some() { "on" } else { "off" };
            let why = format!("{query} still gives {state:?}; switch it {way} at the front panel");
            return Err(Fault::refused(&format!("to switch {name} {way}"), why));
        }
        settings.values.insert(name, state);
        Ok(())
    }

    async fn send_each(&self, link: &mut Link, commands: &[&String], channel: u8) -> Result<()> {
        for command in commands {
            self.scpi.command(link, &spell(command, channel)).await?;
        }
        Ok(())
    }

    async fn verify(&self, link: &mut Link, channels: &[Channel]) -> Result<Settings> {
        let dialect = &self.dialect;
        let mut settings = Settings::default();
        if dialect.unprotected {
            settings.note("protection", "none but the current limit");
        }
        for &Channel {
            number,
            ref setpoint,
        } in channels
        {
            for (name, setting, value) in [
                ("volts", &dialect.volts, setpoint.volts),
                ("amps", &dialect.amps, setpoint.amps),
            ] {
                let found = self.number(link, &setting.query, number).await?;
                read_back(
                    &format!("channel {number}'s {name}"),
                    value,
                    found,
                    setting.step * HALF_A_STEP,
                )?;
                settings
                    .values
                    .insert(format!("{name} {number}"), found.to_string());
            }
            let protections = [
                (
                    "over-voltage",
                    &dialect.over_volts,
                    trip_volts(&dialect.over_volts, setpoint),
                ),
                ("over-current", &dialect.over_amps, setpoint.trip_amps),
            ];
            for (name, protection, value) in protections {
                let what = format!("channel {number}'s {name} protection");
                if let Some(level) = &protection.level {
                    // Some round a threshold down to their step, and some to the nearest.
                    let found = self.number(link, &level.query, number).await?;
                    read_back(&what, value, found, level.step * 0.999)?;
                    settings
                        .values
                        .insert(format!("{name} level {number}"), found.to_string());
                }
                if let Some(enable) = &protection.enable {
                    let is_on = self.flag(link, enable, number).await?;
                    let state = if is_on { "ON" } else { "OFF" };
                    if is_on != is_wanted(protection, setpoint) {
                        return Err(Fault::refused(&what, format!("it reads back {state}")));
                    }
                    settings
                        .values
                        .insert(format!("{name} protection {number}"), state.to_owned());
                }
            }
        }
        Ok(settings)
    }
}

#[async_trait]
impl Driver for ScpiSupply {
    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply> {
        match *request {
            Request::Open => return self.open(link).await.map(Reply::Text),
            Request::Close => {
                if let Some(command) = &self.dialect.close {
                    self.scpi.command(link, command).await?;
                }
            }
            Request::Configure {
                channel,
                ref setpoint,
            } => self.configure(link, channel, setpoint).await?,
            Request::SetVolts { channel, volts } => {
                self.set(link, &self.dialect.volts, channel, volts).await?
            }
            Request::Switch { channel, on } => self.switch(link, channel, on).await?,
            Request::IsOn { channel } => {
                return self
                    .flag(link, &self.dialect.output, channel)
                    .await
                    .map(Reply::State);
            }
            Request::ReadOutput { channel } => {
                return self.read(link, channel).await.map(Reply::Output);
            }
            _ => return Err(Fault::unsupported()),
        }
        Ok(Reply::Done)
    }

    async fn obey(&mut self, link: &mut Link, order: &Order) -> Result<Outcome> {
        Ok(match order {
            Order::Plain(request) => Outcome::Plain(self.call(link, request).await?),
            Order::ReadInputs | Order::Draw(_) | Order::Commission(_) | Order::Resume { .. } => {
                return Err(Fault::unsupported());
            }
            Order::Disarm(channels) => Outcome::Settings(self.disarm(link, channels).await?),
            Order::ReadBack(channels) => Outcome::Settings(self.verify(link, channels).await?),
            Order::SetAmps { channel, amps } => {
                self.set(link, &self.dialect.amps, *channel, *amps).await?;
                Outcome::Plain(Reply::Done)
            }
            Order::ReadVolts { channel } => {
                Outcome::Volts(self.measure(link, *channel, false).await?)
            }
        })
    }
}
