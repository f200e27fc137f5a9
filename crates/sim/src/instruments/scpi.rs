//! A Rigol DP832 or a Keysight E36312A.

use super::{Instrument, Replies, take_line};
use crate::world::World;

pub(super) struct Supply {
    pub is_rigol: bool,
    pub rails: Vec<Option<String>>,
    pub selected: usize,
    pub errors: Vec<&'static str>,
}

impl Supply {
    /// The header without its channel, the channel, and the value.
    fn parse(&self, line: &str) -> Option<(String, usize, String)> {
        let (header, parameters) = line
            .trim_start_matches(':')
            .split_once(' ')
            .unwrap_or((line.trim_start_matches(':'), ""));
        let (mut header, mut channel, mut value) =
            (header.to_owned(), self.selected, String::new());
        if let Some(rest) = header.strip_prefix("SOUR").filter(|_| self.is_rigol) {
            (channel, header) = (rest.get(..1)?.parse().ok()?, rest.get(2..)?.to_owned());
        }
        for parameter in parameters.split(',') {
            match if self.is_rigol {
                parameter.strip_prefix("CH")
            } else {
                parameter
                    .strip_prefix("(@")
                    .and_then(|p| p.strip_suffix(')'))
            } {
                Some(number) => channel = number.parse().ok()?,
                None => value = parameter.to_owned(),
            }
        }
        Some((header, channel, value))
    }

    /// `None` for a command that it does not know; an empty reply for one that has none.
    fn obey(&mut self, line: &str, world: &mut World) -> Option<String> {
        let ((header, channel, value), is_rigol) = (self.parse(line)?, self.is_rigol);
        let number = |value: f64| {
            if is_rigol {
                format!("{value:.4}")
            } else {
                format!("{value:+.5E}")
            }
        };
        let flag = |is_set: bool, words: [&str; 2]| {
            if is_rigol { words } else { ["0", "1"] }[usize::from(is_set)].to_owned()
        };
        match (header.as_str(), is_rigol) {
            ("*IDN?", true) => {
                return Some("RIGOL TECHNOLOGIES,DP832,SIM00001,00.01.19".to_owned());
            }
            ("*IDN?", false) => {
                return Some("Keysight Technologies,E36312A,SIM00001,2.1.0-1.0.4-1.12".to_owned());
            }
            ("SYST:ERR?", _) => {
                return Some(self.errors.pop().unwrap_or("+0,\"No error\"").to_owned());
            }
            ("SYST:LOCAL", true) | ("SYST:LOC", false) => return Some(String::new()),
            ("INST:NSEL", _) => {
                return value
                    .parse()
                    .ok()
                    .map(|channel| self.selected = channel)
                    .map(|()| String::new());
            }
            _ => {}
        }
        let rail = self.rails.get(channel.checked_sub(1)?)?.as_ref()?;
        let ((volts, amps), is_on) = (world.measure(rail), world.is_on(rail));
        let output = world.outputs.get_mut(rail)?;
        match (header.as_str(), is_rigol) {
            ("VOLT?", _) => return Some(number(output.volts)),
            ("CURR?", _) => return Some(number(output.amps)),
            ("MEAS:VOLT?", _) => return Some(number((volts * 1e3).round() / 1e3)),
            ("MEAS:CURR?", _) => return Some(number((amps * 1e4).round() / 1e4)),
            ("OUTP?", _) => return Some(flag(is_on, ["OFF", "ON"])),
            ("OUTP:OVP:QUES?", true) | ("VOLT:PROT:TRIP?", false) => {
                return Some(flag(output.over_volts, ["NO", "YES"]));
            }
            ("OUTP:OCP:QUES?", true) | ("CURR:PROT:TRIP?", false) => {
                return Some(flag(output.over_amps, ["NO", "YES"]));
            }
            ("VOLT", _) => output.volts = value.parse().ok()?,
            ("CURR", true) => output.amps = value.parse().ok()?,
            // The Keysight has no trip level: it trips on reaching the current limit.
            ("CURR", false) => {
                (output.amps, output.trip_amps) = (
                    value.parse().ok()?,
                    output.trip_amps.and(value.parse().ok()),
                )
            }
            ("CURR:PROT:STAT", false) => output.trip_amps = (value == "1").then_some(output.amps),
            ("OUTP:OVP:VAL", true) | ("VOLT:PROT", false) => {
                output.trip_volts = Some(value.parse().ok()?)
            }
            ("OUTP:OCP:VAL", true) => output.trip_amps = Some(value.parse().ok()?),
            ("OUTP:OVP" | "OUTP:OCP", true) => {}
            ("OUTP:OVP:CLEAR", true) | ("VOLT:PROT:CLE", false) => output.over_volts = false,
            ("OUTP:OCP:CLEAR", true) | ("CURR:PROT:CLE", false) => output.over_amps = false,
            ("OUTP", _) => world.switch(rail, value == "ON"),
            _ => return None,
        }
        world.check(rail);
        world.measure(rail);
        Some(String::new())
    }
}

impl Instrument for Supply {
    fn receive(&mut self, input: &mut Vec<u8>, world: &mut World) -> Option<Replies> {
        let (line, _) = take_line(input)?;
        match self.obey(&line, world) {
            Some(reply) if !reply.is_empty() => {
                return Some(vec![(2.0, format!("{reply}\n").into_bytes())]);
            }
            None if self.errors.len() < 20 => self.errors.push("-113,\"Undefined header\""),
            _ => {}
        }
        Some(Vec::new())
    }
}
