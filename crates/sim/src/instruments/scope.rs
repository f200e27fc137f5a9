//! A Rigol DS1054Z with a photodiode over the module's centre.

use std::collections::HashMap;
use std::f64::consts::PI;

use nitpick_spec::Place;

use super::{Instrument, Replies, take_line};
use crate::world::World;

const POINTS: usize = 12_000;
const DARK_V: f64 = 0.004;

#[derive(Default)]
pub(crate) struct Scope {
    settings: HashMap<String, f64>,
    armed_at: Option<f64>,
    triggered_at: Option<f64>,
    errors: u32,
    is_inverted: bool,
}

impl Scope {
    pub fn new(is_inverted: bool) -> Self {
        Self {
            is_inverted,
            ..Self::default()
        }
    }

    fn get(&self, header: &str) -> f64 {
        self.settings.get(header).copied().unwrap_or(1.0)
    }

    /// The seconds before the trigger, and after it.
    fn window(&self) -> (f64, f64) {
        let (half, offset) = (6.0 * self.get(":TIM:MAIN:SCAL"), self.get(":TIM:MAIN:OFFS"));
        (half - offset, half + offset)
    }

    fn state(&self, now: f64) -> &'static str {
        match (self.armed_at, self.triggered_at) {
            (Some(armed), None) if now < armed + self.window().0 => "RUN",
            (Some(_), None) => "WAIT",
            (_, Some(triggered)) if now < triggered + self.window().1 => "TD",
            _ => "STOP",
        }
    }

    /// Seconds a sample, volts a code, and the offset in codes.
    fn scales(&self) -> (f64, f64, f64) {
        let step = self.get(":CHAN1:SCAL") / 25.0;
        (
            12.0 * self.get(":TIM:MAIN:SCAL") / POINTS as f64,
            step,
            (self.get(":CHAN1:OFFS") / step).round(),
        )
    }

    fn block(&self, world: &mut World) -> Vec<u8> {
        let (start, (interval, step, origin)) = (
            self.triggered_at.unwrap_or(0.0) - self.window().0,
            self.scales(),
        );
        let noise: Vec<f64> = (0..POINTS).map(|_| world.noise()).collect();
        let (light, flicker, frame_hz) = (
            world.light(Place::CENTRE),
            world.flicker(),
            world.profile.video.frame_hz,
        );
        let volts_per_candela = 1.0 / world.profile.nominal("luminance").unwrap_or(400.0);
        let code = |(index, noise): (usize, f64)| {
            let time = start + index as f64 * interval;
            // Flicker is a matter of mid greys; full white hardly shows it.
            let share = light(time).y * volts_per_candela;
            let swing = flicker * (1.0 - share / 0.5).max(0.0) * (PI * frame_hz * time).sin();
            let sign = if self.is_inverted { -1.0 } else { 1.0 };
            (sign * (DARK_V + share * (1.0 + swing)) / step + origin + 127.0 + 0.6 * noise).round()
                as u8
        };
        format!("#9{POINTS:09}")
            .bytes()
            .chain(noise.into_iter().enumerate().map(code))
            .chain([b'\n'])
            .collect()
    }
}

impl Instrument for Scope {
    fn receive(&mut self, input: &mut Vec<u8>, world: &mut World) -> Option<Replies> {
        let (line, _) = take_line(input)?;
        let (header, value) = line.split_once(' ').unwrap_or((&line, ""));
        let say = |text: &str| Some(vec![(2.0, format!("{text}\n").into_bytes())]);
        match header {
            "*IDN?" => return say("RIGOL TECHNOLOGIES,DS1054Z,SIM00001,00.04.02.SP4"),
            ":SYST:ERR?" => {
                return say(if std::mem::take(&mut self.errors) > 0 {
                    "-113,\"Undefined header\""
                } else {
                    "0,\"No error\""
                });
            }
            "*OPC?" => return say("1"),
            ":TIM:MODE?" => return say("MAIN"),
            ":TIM:DEL:ENAB?" => return say("0"),
            ":CHAN1:INV?" => return say(if self.is_inverted { "1" } else { "0" }),
            ":CHAN1:INV" => self.is_inverted = value == "ON",
            ":TRIG:STAT?" => return say(self.state(world.now())),
            ":WAV:PRE?" => {
                // This firmware says 1200 points whatever the depth.
                let (interval, step, origin) = self.scales();
                return say(&format!(
                    "0,2,1200,1,{interval:.6e},{:.6e},0,{step:.6e},{origin},127",
                    -self.window().0
                ));
            }
            ":WAV:DATA?" => return Some(vec![(40.0, self.block(world))]),
            ":SING" => (self.armed_at, self.triggered_at) = (Some(world.now()), None),
            ":TFOR" if self.state(world.now()) == "WAIT" => self.triggered_at = Some(world.now()),
            ":CHAN1:SCAL" | ":CHAN1:OFFS" | ":TIM:MAIN:SCAL" | ":TIM:MAIN:OFFS" => self
                .settings
                .extend(value.parse().ok().map(|v| (header.to_owned(), v))),
            ":RUN" | ":TFOR" | ":TIM:MODE" | ":TIM:DEL:ENAB" => {}
            _ if !value.is_empty()
                && [":CHAN", ":ACQ:", ":TRIG:", ":WAV:"]
                    .iter()
                    .any(|group| header.starts_with(group)) => {}
            _ => self.errors += 1,
        }
        Some(Vec::new())
    }
}
