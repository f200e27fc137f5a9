//! Supplies as their makers describe them, written apart from the model files. Each starts as a last user might
//! have left it, and gives no reply to a query that it does not have.

use std::collections::{HashMap, HashSet};

pub trait Instrument: Send + 'static {
    fn identity(&self) -> &str;
    /// Takes one line, parted at its first blank.
    fn hear(&mut self, header: &str, value: &str) -> Option<String>;
}

fn flag(is_on: bool) -> Option<String> {
    Some(u8::from(is_on).to_string())
}

fn is_on(value: &str) -> bool {
    ["ON", "1"].contains(&value)
}

/// Settings that read back as they were written.
pub struct Panel(pub HashMap<String, String>);

impl Panel {
    fn new(settings: &[(&str, &str)]) -> Self {
        let own = |&(name, state): &(&str, &str)| (name.to_owned(), state.to_owned());
        Self(settings.iter().map(own).collect())
    }

    fn hear(&mut self, header: &str, value: &str) -> Option<String> {
        if let Some(name) = header.strip_suffix('?') {
            return self.0.get(name).cloned();
        }
        let state = match value {
            "ON" => "1",
            "OFF" => "0",
            other => other,
        };
        *self.0.get_mut(header)? = state.to_owned();
        None
    }

    pub fn is(&self, name: &str, state: &str) -> bool {
        self.0[name] == state
    }
}

/// A Keithley 2400, with a load on its front terminals and no sense leads.
pub struct SourceMeter {
    pub panel: Panel,
    functions: HashSet<String>,
    /// The load draws the whole compliance current at this voltage, as an LED string does.
    pub clamps_at: f64,
    /// The most that the load has had.
    pub peak: f64,
    /// A command that it ignores.
    pub is_deaf_to: &'static str,
}

impl SourceMeter {
    pub fn new() -> Self {
        Self {
            panel: Panel::new(&[
                ("OUTP", "0"),
                ("SOUR:FUNC", "CURR"),
                ("SOUR:VOLT", "0"),
                ("SOUR:VOLT:MODE", "LIST"),
                ("SOUR:VOLT:RANG:AUTO", "0"),
                ("SENS:CURR:PROT", "0.000105"),
                ("SENS:FUNC:CONC", "0"),
                ("SYST:RSEN", "1"),
                ("ROUT:TERM", "REAR"),
                ("ARM:COUN", "2"),
                ("TRIG:COUN", "10"),
            ]),
            functions: HashSet::from(["'RES'".to_owned()]),
            clamps_at: f64::MAX,
            peak: 0.0,
            is_deaf_to: "",
        }
    }

    fn read(&mut self) -> Option<String> {
        let panel = &self.panel;
        let set: f64 = panel.0["SOUR:VOLT"].parse().ok()?;
        let mut volts = set.min(self.clamps_at);
        if panel.is("SYST:RSEN", "1") || self.functions.contains("'RES'") {
            volts = 21.0;
        } else if !panel.is("SOUR:VOLT:MODE", "FIX") {
            volts = 12.0;
        }
        if panel.is("ROUT:TERM", "FRON") {
            self.peak = self.peak.max(volts);
        }
        let first = if self.functions.contains("'VOLT'") {
            volts
        } else {
            set
        };
        let is_single = panel.is("ARM:COUN", "1") && panel.is("TRIG:COUN", "1");
        (is_single && panel.is("OUTP", "1"))
            .then(|| format!("{first:+E},+2.0E-02,+9.91E+37,+1.0E+02,+2.1508E+04"))
    }
}

impl Instrument for SourceMeter {
    fn identity(&self) -> &str {
        "KEITHLEY INSTRUMENTS INC.,MODEL 2400,000001,C30"
    }

    fn hear(&mut self, header: &str, value: &str) -> Option<String> {
        match header {
            _ if header == self.is_deaf_to => {}
            "READ?" => return self.read(),
            "SENS:FUNC:STAT?" => return flag(self.functions.contains(value)),
            "SENS:FUNC:OFF" => _ = self.functions.remove(value),
            "SENS:FUNC" => {
                for function in value.split(',') {
                    if self.panel.is("SENS:FUNC:CONC", "0") {
                        self.functions.clear();
                    }
                    self.functions.insert(function.to_owned());
                }
            }
            _ => return self.panel.hear(header, value),
        }
        None
    }
}

/// An HMP, an NGE100 or an HMC804x. A channel is live while it is active and the general switch is closed.
pub struct RohdeSchwarz {
    identity: String,
    pub active: Vec<bool>,
    pub general: bool,
    selected: usize,
}

impl RohdeSchwarz {
    pub fn new(model: &str, channels: usize) -> Self {
        Self {
            identity: format!("Rohde&Schwarz,{model},000001,1.0"),
            active: vec![true; channels],
            general: false,
            selected: 0,
        }
    }

    pub fn live(&self) -> Vec<usize> {
        (1..=self.active.len())
            .filter(|channel| self.general && self.active[channel - 1])
            .collect()
    }
}

impl Instrument for RohdeSchwarz {
    fn identity(&self) -> &str {
        &self.identity
    }

    fn hear(&mut self, header: &str, value: &str) -> Option<String> {
        let is_hmc = self.identity.contains("HMC");
        let active = self.active[self.selected];
        match (header, is_hmc) {
            ("INST:NSEL", _) => {
                let channel: usize = value.parse().ok()?;
                if channel <= self.active.len() {
                    self.selected = channel - 1;
                }
            }
            ("INST:NSEL?", _) => return Some((self.selected + 1).to_string()),
            ("OUTP", _) => {
                self.active[self.selected] = is_on(value);
                self.general |= is_on(value);
            }
            ("OUTP?", _) => return flag(active && self.general),
            ("OUTP:SEL", false) | ("OUTP:CHAN", true) => self.active[self.selected] = is_on(value),
            ("OUTP:SEL?", false) | ("OUTP:CHAN?", true) => return flag(active),
            ("OUTP:GEN?", false) | ("OUTP:MAST?", true) => return flag(self.general),
            ("VOLT:AINP?" | "POW:PROT?", true) => return flag(false),
            _ => {}
        }
        None
    }
}

/// An SPD3303X in series, with both timers on.
pub struct Siglent {
    pub status: u32,
}

impl Instrument for Siglent {
    fn identity(&self) -> &str {
        "Siglent Technologies,SPD3303X,000001,1.01"
    }

    fn hear(&mut self, header: &str, value: &str) -> Option<String> {
        match (header, value) {
            ("SYST:STAT?", _) => return Some(format!("{:#06x}", self.status)),
            ("OUTP:TRACK", "0") => self.status = self.status & !0x0C | 0x04,
            ("TIMER", "CH1,OFF") => self.status &= !0x40,
            ("TIMER", "CH2,OFF") => self.status &= !0x80,
            _ => {}
        }
        None
    }
}

/// A GPP, by the mode of each channel that has one.
pub struct Instek {
    pub identity: &'static str,
    pub modes: Vec<&'static str>,
    /// The headers of the sequences and the monitors that are running.
    pub running: Vec<&'static str>,
}

impl Instrument for Instek {
    fn identity(&self) -> &str {
        self.identity
    }

    fn hear(&mut self, header: &str, value: &str) -> Option<String> {
        for (channel, mode) in (1..).zip(&mut self.modes) {
            if header == format!("MODE{channel}?") {
                return Some((*mode).to_owned());
            }
            if header == "TRACK0" && ["SER", "PAR"].contains(mode)
                || header == format!("LOAD{channel}:{mode}") && value == "OFF"
            {
                *mode = "IND";
            }
        }
        self.running.retain(|&own| (own, "OFF") != (header, value));
        None
    }
}

/// A Keithley 2230. In series it takes a select of channel 2 as channel 1.
pub struct Triple {
    pub combined: Option<&'static str>,
    pub timers: [bool; 3],
    pub selected: usize,
}

impl Instrument for Triple {
    fn identity(&self) -> &str {
        "Keithley instruments, 2231A-30-3, 000001, 1.04-1.04"
    }

    fn hear(&mut self, header: &str, value: &str) -> Option<String> {
        match header {
            "INST:NSEL" if value == "2" && self.combined == Some("OUTP:SER?") => self.selected = 1,
            "INST:NSEL" => self.selected = value.parse().ok()?,
            "INST:NSEL?" => return Some(self.selected.to_string()),
            "INST:COM:OFF" => self.combined = None,
            "OUTP:SER?" | "OUTP:PARALLEL?" | "OUTP:TRAC?" => {
                return flag(self.combined == Some(header));
            }
            "OUTP:TIM:STAT" => self.timers[self.selected - 1] = is_on(value),
            "OUTP:TIM:STAT?" => return flag(self.timers[self.selected - 1]),
            _ => {}
        }
        None
    }
}
