//! A Rigol DP832 or a Keysight E36312A.

use super::{Instrument, Replies, take_line};
use crate::world::World;
use crate::{LeftOn, Setup, SupplyFault};

const REPLY_MS: f64 = 2.0;
/// What a timer or a delay that was left on holds.
const PROGRAM_V: f64 = 12.0;
const STORED_DELAY_S: f64 = 3.0;

pub(crate) struct ScpiSupply {
    is_rigol: bool,
    /// The rail on each channel.
    rails: Vec<Option<String>>,
    selected: usize,
    errors: Vec<&'static str>,
    /// Each function that is on: its kind, its header, and its channel or 0.
    left_on: Vec<(LeftOn, &'static str, usize)>,
    keeps_leftovers: bool,
    /// A DP832's trip levels for each channel, which it holds whether or not their protection is on.
    levels: [[f64; 2]; 3],
}

/// A function that a user can leave on.
struct Function {
    header: &'static str,
    /// The channels that each have their own; 0 where there is one for all.
    channels: &'static [usize],
    /// What it reads while off, and while on.
    reads: [&'static str; 2],
    kind: Option<LeftOn>,
}

const fn function(
    header: &'static str,
    channels: &'static [usize],
    reads: [&'static str; 2],
    kind: Option<LeftOn>,
) -> Function {
    Function {
        header,
        channels,
        reads,
        kind,
    }
}

const EACH: &[usize] = &[1, 2, 3];
const RIGOL: &[Function] = &[
    function("OUTP:TRAC", &[1, 2], ["OFF", "ON"], Some(LeftOn::Tracking)),
    function("SYST:ONOFFS", &[0], ["OFF", "ON"], Some(LeftOn::Coupling)),
    function("TIME", EACH, ["OFF", "ON"], Some(LeftOn::Timer)),
    function("DELAY", EACH, ["OFF", "ON"], Some(LeftOn::Delay)),
];
const KEYSIGHT: &[Function] = &[
    function("OUTP:TRAC", &[0], ["0", "1"], Some(LeftOn::Tracking)),
    function("OUTP:PAIR", &[0], ["OFF", "SER"], None),
    function(
        "OUTP:COUP:CHAN",
        &[0],
        ["NONE", "CH1,CH2,CH3"],
        Some(LeftOn::Coupling),
    ),
    function(
        "OUTP:DEL:RISE",
        EACH,
        ["+0.00000000E+00", "+3.00000000E+00"],
        Some(LeftOn::Delay),
    ),
    function(
        "OUTP:DEL:FALL",
        EACH,
        ["+0.00000000E+00", "+3.00000000E+00"],
        Some(LeftOn::Delay),
    ),
    function("VOLT:MODE", EACH, ["FIX", "LIST"], Some(LeftOn::Timer)),
    function("CURR:MODE", EACH, ["FIX", "LIST"], None),
    function("VOLT:SENS:SOUR", EACH, ["INT", "EXT"], None),
];

struct Command {
    /// Without its channel.
    header: String,
    channel: usize,
    value: String,
}

impl ScpiSupply {
    pub fn new(is_rigol: bool, rails: Vec<Option<String>>, setup: &Setup) -> Self {
        let mut left_on = Vec::new();
        for function in if is_rigol { RIGOL } else { KEYSIGHT } {
            if let Some(kind) = function.kind.filter(|kind| setup.left_on.contains(kind)) {
                left_on.extend(
                    function
                        .channels
                        .iter()
                        .map(|&channel| (kind, function.header, channel)),
                );
            }
        }
        let keeps_leftovers = setup.supply_faults.contains(&SupplyFault::KeepsLeftovers);
        Self {
            is_rigol,
            rails,
            selected: 1,
            errors: Vec::new(),
            left_on,
            keeps_leftovers,
            levels: [[33.0, 3.3]; 3],
        }
    }

    fn has(&self, wanted: LeftOn, channel: usize) -> bool {
        self.left_on
            .iter()
            .any(|&(kind, _, own)| kind == wanted && (own == 0 || own == channel))
    }

    fn rail(&self, channel: usize) -> Option<String> {
        self.rails.get(channel.checked_sub(1)?)?.clone()
    }

    fn parse(&self, line: &str) -> Option<Command> {
        let line = line.trim_start_matches(':');
        let (header, parameters) = line.split_once(' ').unwrap_or((line, ""));
        let mut command = Command {
            header: header.to_owned(),
            channel: self.selected,
            value: String::new(),
        };
        if self.is_rigol
            && let Some(rest) = header.strip_prefix("SOUR")
        {
            command.channel = rest.get(..1)?.parse().ok()?;
            command.header = rest.get(2..)?.to_owned();
        }
        for parameter in parameters.split(',') {
            let channel = if self.is_rigol {
                parameter.strip_prefix("CH")
            } else {
                parameter
                    .strip_prefix("(@")
                    .and_then(|rest| rest.strip_suffix(')'))
            };
            match channel {
                Some(number) => command.channel = number.parse().ok()?,
                None => command.value = parameter.to_owned(),
            }
        }
        Some(command)
    }

    /// `None` for a command that it does not know; an empty reply for one that has none.
    fn obey(&mut self, line: &str, world: &mut World) -> Option<String> {
        let command = self.parse(line)?;
        let reply = match (command.header.as_str(), self.is_rigol) {
            ("*IDN?", true) => "RIGOL TECHNOLOGIES,DP832,SIM00001,00.01.19",
            ("*IDN?", false) => "Keysight Technologies,E36312A,SIM00001,2.1.0-1.0.4-1.12",
            ("*OPT?", true) => "0,0,0,0,0,0",
            ("SYST:ERR?", _) => self.errors.pop().unwrap_or("+0,\"No error\""),
            ("SYST:LOCAL", true) | ("SYST:LOC", false) => "",
            // Other clients ask this first.
            ("SYST:BEEP:STAT?", _) => return Some("OFF".to_owned()),
            ("INST:NSEL", _) => {
                self.selected = command.value.parse().ok()?;
                ""
            }
            (header, _) => {
                let functions = if self.is_rigol { RIGOL } else { KEYSIGHT };
                match functions
                    .iter()
                    .find(|function| function.header == header.trim_end_matches('?'))
                {
                    Some(function) => self.use_function(function, &command),
                    None if header.ends_with('?') => return self.answer(&command, world),
                    None => self.set(&command, world).map(|()| "")?,
                }
            }
        };
        Some(reply.to_owned())
    }

    /// It is only ever asked for its state, or switched off.
    fn use_function(&mut self, function: &Function, command: &Command) -> &'static str {
        let is_meant = |&(_, header, channel): &(LeftOn, &str, usize)| {
            header == function.header && (channel == 0 || channel == command.channel)
        };
        if command.header.ends_with('?') {
            return function.reads[usize::from(self.left_on.iter().any(is_meant))];
        }
        if ["OFF", "0", "NONE", "FIX", "INT"].contains(&command.value.as_str())
            && !self.keeps_leftovers
        {
            self.left_on.retain(|entry| !is_meant(entry));
        }
        ""
    }

    fn answer(&self, command: &Command, world: &mut World) -> Option<String> {
        let number = |value: f64| {
            if self.is_rigol {
                format!("{value:.4}")
            } else {
                format!("{value:+.5E}")
            }
        };
        let flag = |is_set: bool, words: [&str; 2]| {
            let words = if self.is_rigol { words } else { ["0", "1"] };
            words[usize::from(is_set)].to_owned()
        };
        let rail = self.rail(command.channel)?;
        let (volts, amps) = world.measure(&rail);
        let output = world.outputs.get(&rail)?;
        let [trip_volts, trip_amps] = self.levels[command.channel - 1];
        Some(match (command.header.as_str(), self.is_rigol) {
            ("VOLT?", _) => number(output.volts),
            ("CURR?", _) => number(output.amps),
            ("MEAS:VOLT?", _) => number((volts * 1e3).round() / 1e3),
            ("MEAS:CURR?", _) => number((amps * 1e4).round() / 1e4),
            ("OUTP?", _) => flag(world.is_on(&rail), ["OFF", "ON"]),
            ("OUTP:OVP:QUES?", true) | ("VOLT:PROT:TRIP?", false) => {
                flag(output.over_volts, ["NO", "YES"])
            }
            ("OUTP:OCP:QUES?", true) | ("CURR:PROT:TRIP?", false) => {
                flag(output.over_amps, ["NO", "YES"])
            }
            ("OUTP:OVP?", true) => flag(output.trip_volts.is_some(), ["OFF", "ON"]),
            ("OUTP:OCP?", true) | ("CURR:PROT:STAT?", false) => {
                flag(output.trip_amps.is_some(), ["OFF", "ON"])
            }
            ("OUTP:OVP:VAL?", true) => number(trip_volts),
            ("OUTP:OCP:VAL?", true) => number(trip_amps),
            ("VOLT:PROT?", false) => number(output.trip_volts.unwrap_or(27.5)),
            _ => return None,
        })
    }

    fn set(&mut self, command: &Command, world: &mut World) -> Option<()> {
        let Command {
            header,
            channel,
            value,
        } = command;
        let rail = self.rail(*channel)?;
        match header.as_str() {
            "OUTP" => return self.switch(*channel, value == "ON", world),
            "VOLT" => return self.set_volts(*channel, value.parse().ok()?, world),
            _ => {}
        }
        let output = world.outputs.get_mut(&rail)?;
        let [trip_volts, trip_amps] = &mut self.levels[channel - 1];
        match (header.as_str(), self.is_rigol) {
            ("CURR", true) => output.amps = value.parse().ok()?,
            // The Keysight has no trip level: it trips on reaching the current limit.
            ("CURR", false) => {
                output.amps = value.parse().ok()?;
                output.trip_amps = output.trip_amps.and(Some(output.amps));
            }
            ("CURR:PROT:STAT", false) => output.trip_amps = (value == "1").then_some(output.amps),
            ("OUTP:OVP", true) | ("VOLT:PROT", false)
                if output.has(SupplyFault::LosesProtection) => {}
            ("VOLT:PROT", false) => output.trip_volts = Some(value.parse().ok()?),
            ("OUTP:OVP:VAL", true) => {
                *trip_volts = value.parse().ok()?;
                output.trip_volts = output.trip_volts.and(Some(*trip_volts));
            }
            ("OUTP:OCP:VAL", true) => {
                *trip_amps = value.parse().ok()?;
                output.trip_amps = output.trip_amps.and(Some(*trip_amps));
            }
            ("OUTP:OVP", true) => output.trip_volts = (value == "ON").then_some(*trip_volts),
            ("OUTP:OCP", true) => output.trip_amps = (value == "ON").then_some(*trip_amps),
            ("OUTP:OVP:CLEAR", true) | ("VOLT:PROT:CLE", false) => output.over_volts = false,
            ("OUTP:OCP:CLEAR", true) | ("CURR:PROT:CLE", false) => output.over_amps = false,
            _ => return None,
        }
        world.follow_setting(&rail);
        Some(())
    }

    fn set_volts(&self, channel: usize, volts: f64, world: &mut World) -> Option<()> {
        let pair = if self.is_rigol { [1, 2] } else { [2, 3] };
        let is_tracked = pair.contains(&channel) && self.has(LeftOn::Tracking, channel);
        let channels = if is_tracked { &pair[..] } else { &[channel] };
        for rail in channels.iter().filter_map(|&channel| self.rail(channel)) {
            world.outputs.get_mut(&rail)?.volts = volts;
            world.follow_setting(&rail);
        }
        Some(())
    }

    fn switch(&self, channel: usize, on: bool, world: &mut World) -> Option<()> {
        let channels = if self.has(LeftOn::Coupling, channel) {
            EACH
        } else {
            &[channel]
        };
        for &channel in channels {
            let Some(rail) = self.rail(channel) else {
                continue;
            };
            let output = world.outputs.get_mut(&rail)?;
            output.program_volts = self.has(LeftOn::Timer, channel).then_some(PROGRAM_V);
            output.extra_delay_s = if self.has(LeftOn::Delay, channel) {
                STORED_DELAY_S
            } else {
                0.0
            };
            world.switch(&rail, on);
        }
        Some(())
    }
}

impl Instrument for ScpiSupply {
    fn receive(&mut self, input: &mut Vec<u8>, world: &mut World) -> Option<Replies> {
        let (line, _) = take_line(input)?;
        match self.obey(&line, world) {
            Some(reply) if !reply.is_empty() => {
                return Some(vec![(REPLY_MS, format!("{reply}\n").into_bytes())]);
            }
            None if self.errors.len() < 20 => self.errors.push("-113,\"Undefined header\""),
            _ => {}
        }
        Some(Vec::new())
    }
}
