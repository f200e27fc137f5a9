//! The `[scpi]` table of a supply's model file.

use indexmap::IndexMap;
use nitpick_spec::document::{Mistake, require, within};
use schemars::JsonSchema;
use serde::Deserialize;

pub(super) const CHANNEL: &str = "{channel}";
pub(super) const VALUE: &str = "{value}";

/// In each command, `{channel}` is the channel's number and `{value}` the value. A command with no `{channel}` is
/// sent after `select`.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Dialect {
    /// What its reply to `*IDN?` holds, whatever the capitals and blanks. `|` parts alternatives.
    pub identity: String,
    /// The line end on a serial port. Over TCP it is always LF.
    #[serde(default = "line_feed")]
    pub serial_end: String,
    /// A reply may end in CR, LF or both, in either order. Otherwise it ends in LF.
    #[serde(default)]
    pub any_reply_end: bool,
    /// By part of their identity, the members of the family that have fewer channels. Leftovers are not looked for
    /// on a channel that is not there.
    #[serde(default)]
    pub fewer_channels: IndexMap<String, u8>,
    /// It loses commands unless it is left this long after each.
    #[serde(default)]
    pub pause_ms: f64,
    /// Reads its error queue. With "", none is read, and reading back alone shows a failure.
    #[serde(default = "error_query")]
    pub errors: String,
    /// Takes it from its front panel.
    pub open: Option<String>,
    /// Further commands after that, which change no output.
    #[serde(default)]
    pub set_up: Vec<String>,
    /// Hands it back.
    pub close: Option<String>,
    /// Chooses the channel that later commands are for.
    pub select: Option<Select>,
    /// The voltage setpoint.
    pub volts: Setting,
    /// The current limit.
    pub amps: Setting,
    /// One output's switch. It must leave the others as they are.
    pub output: Flag,
    /// Gives the voltage at the output.
    pub measure_volts: String,
    /// Gives the current through it.
    pub measure_amps: String,
    /// Which field of each of those two replies it is, from 0, where they have several.
    pub measure_fields: Option<[usize; 2]>,
    /// Measuring would switch the output on or fail, so one that is off is taken to read 0.
    #[serde(default)]
    pub measures_only_while_on: bool,
    /// Say so where it has no `over_volts`. The station's watch is then the module's only guard.
    #[serde(default)]
    pub unprotected: bool,
    /// Over-voltage protection.
    #[serde(default)]
    pub over_volts: Protection,
    /// Over-current protection. With no `level`, it trips on reaching the current limit.
    #[serde(default)]
    pub over_amps: Protection,
    /// Whatever its last user may have left on that can change or switch an output.
    #[serde(default)]
    pub leftovers: Vec<Leftover>,
}

fn error_query() -> String {
    crate::scpi::ERROR_QUERY.to_owned()
}

fn line_feed() -> String {
    "\n".to_owned()
}

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Select {
    /// The command.
    pub set: String,
    /// Gives the channel's number. It is needed where an output or a setpoint depends on `set`.
    pub query: Option<String>,
}

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Setting {
    /// The command.
    pub set: String,
    /// Reads it back.
    pub query: String,
    /// What it resolves without paid options, in volts or amps.
    pub step: f64,
}

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Flag {
    /// Switches it on.
    pub on: String,
    /// Switches it off.
    pub off: String,
    /// Gives `ON`, `YES` or `1`, or `OFF`, `NO` or `0`.
    pub query: String,
    /// Or it gives a status in hexadecimal, which has each channel's state in these bits.
    #[serde(default)]
    pub bits: Vec<u8>,
}

#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Protection {
    /// Where it trips.
    pub level: Option<Setting>,
    /// Its switch. Leave it out for one that is always on.
    pub enable: Option<Flag>,
    /// Says whether it has tripped.
    pub tripped: Option<String>,
    /// Clears a trip. It must not switch the output back on.
    pub clear: Option<String>,
}

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Leftover {
    /// What the record calls it.
    pub name: String,
    /// Reads its state. Of a reply with commas, the last field counts. Only with `always` may it be left out.
    pub query: Option<String>,
    /// Switches it off.
    pub off: String,
    /// Further commands after `off`.
    #[serde(default)]
    pub then: Vec<String>,
    /// The replies that mean off. Numbers are compared as numbers.
    #[serde(default = "off_or_zero")]
    pub reads: Vec<String>,
    /// Of a status in hexadecimal, only these bits count, as a decimal number.
    pub mask: Option<u32>,
    /// Send `off` whatever it reads, as no query shows the function itself.
    #[serde(default)]
    pub always: bool,
    /// Ask for each of these numbers as `{channel}`.
    #[serde(default)]
    pub each: Vec<u8>,
    /// Ask for each channel that feeds a rail.
    #[serde(default)]
    pub each_used: bool,
    /// Ask only where the reply to `*OPT?` holds this.
    pub option: Option<String>,
    /// Ask only where the reply to `*IDN?` holds this.
    pub model: Option<String>,
    /// Leave it alone while this query gives `ON` or `1`.
    pub unless: Option<String>,
    /// Switches it on, for a station that names it under `uses`.
    pub on: Option<String>,
    /// The replies that mean on.
    #[serde(default)]
    pub reads_on: Vec<String>,
}

fn off_or_zero() -> Vec<String> {
    vec!["OFF".to_owned(), "0".to_owned()]
}

/// Such as `0x0224`.
pub(super) fn status(reply: &str) -> Option<u32> {
    u32::from_str_radix(reply.trim().to_lowercase().strip_prefix("0x")?, 16).ok()
}

impl Leftover {
    /// Whether a reply to its query is one of these.
    pub fn is_among(&self, reply: &str, states: &[String]) -> bool {
        let state = reply.rsplit(',').next().unwrap_or_default().trim();
        let as_number = match self.mask {
            Some(mask) => status(state).map(|status| f64::from(status & mask)),
            None => state.parse::<f64>().ok(),
        };
        states.iter().any(|one| {
            one.eq_ignore_ascii_case(state) || as_number.is_some() && as_number == one.parse().ok()
        })
    }

    pub fn is_for_channels(&self) -> bool {
        self.each_used || !self.each.is_empty()
    }

    /// Its commands and its query, which are for one channel if it is.
    pub fn templates(&self) -> Vec<&String> {
        let mut templates = vec![&self.off];
        templates.extend(self.then.iter().chain(&self.on).chain(&self.query));
        templates
    }

    fn validate(&self, key: &str) -> Result<(), Mistake> {
        validate_template(&format!("{key}.off"), &self.off, Use::Command)?;
        for command in &self.then {
            validate_template(&format!("{key}.then"), command, Use::Command)?;
        }
        for (name, template, purpose) in [
            ("query", &self.query, Use::Query),
            ("unless", &self.unless, Use::Query),
            ("on", &self.on, Use::Command),
        ] {
            if let Some(template) = template {
                validate_template(&format!("{key}.{name}"), template, purpose)?;
            }
        }
        let key = format!("scpi.{key}");
        require(
            self.query.is_some() || self.always,
            &key,
            "`query` is missing",
            "add it or, if no query shows the function, `always = true`",
        )?;
        require(
            self.on.is_none() || self.query.is_some() && !self.reads_on.is_empty(),
            &key,
            "`on` could not be read back",
            "add `query` and `reads_on`",
        )?;
        require(
            self.unless.iter().all(|query| !query.contains(CHANNEL)),
            &key,
            "`unless` is asked once, and for no channel",
            "take {channel} out of it",
        )?;
        let names_one = self.templates().iter().any(|one| one.contains(CHANNEL));
        require(
            self.is_for_channels() || !names_one,
            &key,
            "no channel is given for {channel}",
            "add `each` or `each_used`",
        )
    }
}

/// What a command in a model file is for.
#[derive(Clone, Copy, PartialEq)]
enum Use {
    Command,
    /// A command that carries a value.
    Set,
    Query,
}

impl Dialect {
    pub fn trips_on_current(&self) -> bool {
        self.over_amps.level.is_some() || self.over_amps.enable.is_some()
    }

    /// A model file is trusted with a module's life, so all that can be checked of it is.
    pub fn validate(&self, channels: usize) -> Result<(), Mistake> {
        require(
            self.identity.split('|').all(|name| !name.trim().is_empty()),
            "scpi.identity",
            "any instrument would be taken for it",
            "give the model's name as *IDN? has it",
        )?;
        require(
            ["\n", "\r\n", "\r"].contains(&self.serial_end.as_str()),
            "scpi.serial_end",
            "no line end",
            r#"give "\n", "\r\n" or "\r""#,
        )?;
        require(
            self.over_volts.level.is_some() || self.unprotected,
            "scpi.over_volts",
            "`level` is missing",
            "add `level` or, if the supply has none, `unprotected = true`",
        )?;
        within("scpi.pause_ms", self.pause_ms, 0.0, 1000.0)?;
        let bits = &self.output.bits;
        require(
            bits.is_empty() || bits.len() == channels && bits.iter().all(|&bit| bit < 32),
            "scpi.output.bits",
            "not one bit for each channel",
            "list them, from 0 to 31",
        )?;
        for command in &self.set_up {
            validate_template("set_up", command, Use::Command)?;
        }
        require(
            self.output.on != self.output.off,
            "scpi.output",
            "`on` and `off` are the same",
            "correct one of them",
        )?;
        for (key, setting) in self.settings() {
            within(&format!("scpi.{key}.step"), setting.step, 1e-6, 0.1)?;
        }
        for (key, template, purpose) in self.of_a_channel() {
            validate_template(&key, template, purpose)?;
            if channels == 1
                || template.contains(CHANNEL)
                || key == "output.query" && !bits.is_empty()
            {
                continue;
            }
            // Protection is read back from each channel by name, which shows a lost select.
            let needs_query = purpose == Use::Query && !key.ends_with("tripped");
            let is_selected = self.select.as_ref().is_some_and(|select| {
                select.query.is_some() || !needs_query && key.starts_with("over_")
            });
            let is_trip_flag = key.ends_with("tripped") && self.select.is_some();
            require(
                is_selected || is_trip_flag,
                &format!("scpi.{key}"),
                "it could reach the wrong channel",
                "put {channel} in it, or give `select` with its `query`",
            )?;
        }
        if let Some(select) = &self.select {
            validate_template("select.set", &select.set, Use::Command)?;
            require(
                select.set.contains(CHANNEL),
                "scpi.select.set",
                "it names no channel",
                "put {channel} in it",
            )?;
            if let Some(query) = &select.query {
                validate_template("select.query", query, Use::Query)?;
            }
        }
        for (key, command) in [("open", &self.open), ("close", &self.close)] {
            if let Some(command) = command {
                validate_template(key, command, Use::Command)?;
            }
        }
        for (index, leftover) in self.leftovers.iter().enumerate() {
            leftover.validate(&format!("leftovers.{index}"))?;
        }
        for (model, &count) in &self.fewer_channels {
            let key = format!("scpi.fewer_channels.{model}");
            within(&key, count.into(), 1.0, channels as f64)?;
        }
        Ok(())
    }

    fn settings(&self) -> Vec<(&'static str, &Setting)> {
        let mut settings = vec![("volts", &self.volts), ("amps", &self.amps)];
        settings.extend(
            self.over_volts
                .level
                .iter()
                .map(|level| ("over_volts.level", level)),
        );
        settings.extend(
            self.over_amps
                .level
                .iter()
                .map(|level| ("over_amps.level", level)),
        );
        settings
    }

    /// Every command that is meant for one channel, after its key.
    fn of_a_channel(&self) -> Vec<(String, &str, Use)> {
        let mut all: Vec<(String, &str, Use)> = vec![
            ("measure_volts".to_owned(), &self.measure_volts, Use::Query),
            ("measure_amps".to_owned(), &self.measure_amps, Use::Query),
        ];
        for (key, setting) in self.settings() {
            all.push((format!("{key}.set"), &setting.set, Use::Set));
            all.push((format!("{key}.query"), &setting.query, Use::Query));
        }
        let mut flags = vec![("output".to_owned(), &self.output)];
        for (key, protection) in [
            ("over_volts", &self.over_volts),
            ("over_amps", &self.over_amps),
        ] {
            flags.extend(
                protection
                    .enable
                    .iter()
                    .map(|flag| (format!("{key}.enable"), flag)),
            );
            if let Some(query) = &protection.tripped {
                all.push((format!("{key}.tripped"), query, Use::Query));
            }
            if let Some(command) = &protection.clear {
                all.push((format!("{key}.clear"), command, Use::Command));
            }
        }
        for (key, flag) in flags {
            all.push((format!("{key}.on"), &flag.on, Use::Command));
            all.push((format!("{key}.off"), &flag.off, Use::Command));
            all.push((format!("{key}.query"), &flag.query, Use::Query));
        }
        all
    }
}

fn validate_template(key: &str, template: &str, purpose: Use) -> Result<(), Mistake> {
    let key = format!("scpi.{key}");
    let rest = template.replace(CHANNEL, "").replace(VALUE, "");
    let is_one_line =
        !rest.trim().is_empty() && rest.bytes().all(|byte| (b' '..=b'~').contains(&byte));
    require(
        is_one_line,
        &key,
        "not one line of plain ASCII",
        "write the command as its manual does",
    )?;
    require(
        !rest.contains(['{', '}']),
        &key,
        "it has an unknown word in braces",
        "use {channel} and {value}",
    )?;
    require(
        !rest.to_uppercase().contains("*RST"),
        &key,
        "*RST switches every output at once",
        "switch each function off by name",
    )?;
    if purpose == Use::Query {
        require(
            rest.contains('?'),
            &key,
            "a query needs a question mark",
            "add it after the header",
        )?;
    } else {
        require(
            !rest.contains('?'),
            &key,
            "a command has no question mark",
            "take it out",
        )?;
    }
    if purpose == Use::Set {
        require(
            template.contains(VALUE),
            &key,
            "it carries no value",
            "put {value} in it",
        )
    } else {
        require(
            !template.contains(VALUE),
            &key,
            "there is no value for it",
            "take {value} out",
        )
    }
}
