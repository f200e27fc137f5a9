//! The state of the bench: what is on, what is shown, where the probe is, and what abuse it has seen.

use std::collections::HashMap;
use std::sync::Arc;

use nalgebra::Vector3;
use nitpick_spec::profile::{INIT, VIDEO};
use nitpick_spec::{Patch, Place, Profile, Rgb};
use serde::Serialize;
use tokio::time::Instant;

use crate::fault::Pending;
use crate::module::Module;
use crate::{Fault, Glitch, Options};

/// From a generator's acknowledgement to the module's first changed frame.
const FRAME_LATENCY_S: f64 = 0.025;

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct State {
    pub powered: bool,
    pub violations: Vec<String>,
    /// The rails and lines that are on.
    pub on: Vec<String>,
    /// How often the last rail has gone off.
    pub power_downs: u32,
}

#[derive(Clone)]
pub(crate) enum Picture {
    Patch(Patch),
    Pixels(Arc<Vec<Rgb>>),
}

/// One output of a supply.
#[derive(Debug, Clone, Default)]
pub(crate) struct Output {
    pub volts: f64,
    pub amps: f64,
    pub trip_volts: Option<f64>,
    pub trip_amps: Option<f64>,
    pub over_volts: bool,
    pub over_amps: bool,
}

pub(crate) struct World {
    pub profile: Profile,
    pub module: Module,
    pub rng: fastrand::Rng,
    born: Instant,
    pub outputs: HashMap<String, Output>,
    on: Vec<String>,
    violations: Vec<String>,
    power_downs: u32,
    lit_at: f64,
    /// The picture before, the picture now, and when one gives way to the other.
    pictures: (Picture, Picture, f64),
    /// The same for the probe.
    places: (Place, Place, f64),
    /// When a white box on black was last taken down, and how long it had been up.
    burn: (f64, f64),
    pub mode: String,
    pub pending: Option<Pending>,
    pub struck: Option<String>,
    /// Instrument, glitch, and until when.
    pub broken: Vec<(String, Glitch, f64)>,
}

const BLACK: Picture = Picture::Patch(Patch {
    colour: [0; 3],
    background: [0; 3],
    size: 1.0,
});

impl World {
    pub fn new(profile: &Profile, options: &Options) -> Self {
        let away = Place::new(-1.0, -1.0);
        let mut world = Self {
            profile: profile.clone(),
            module: Module::new(profile, "", &[]),
            rng: fastrand::Rng::with_seed(0),
            born: Instant::now(),
            outputs: profile
                .rails
                .keys()
                .map(|name| (name.clone(), Output::default()))
                .collect(),
            on: Vec::new(),
            violations: Vec::new(),
            power_downs: 0,
            lit_at: 0.0,
            pictures: (BLACK, BLACK, 0.0),
            places: (away, away, 0.0),
            burn: (0.0, 0.0),
            mode: String::new(),
            pending: None,
            struck: None,
            broken: Vec::new(),
        };
        world.load("", &options.faults);
        world
    }

    pub fn load(&mut self, serial: &str, faults: &[Fault]) {
        self.module = Module::new(&self.profile, serial, faults);
        (self.rng, self.burn) = (
            fastrand::Rng::with_seed(self.module.seed ^ u64::from(self.power_downs)),
            (0.0, 0.0),
        );
    }

    pub fn now(&self) -> f64 {
        self.born.elapsed().as_secs_f64()
    }

    /// Near enough to a unit Gaussian.
    pub fn noise(&mut self) -> f64 {
        (self.rng.f64() + self.rng.f64() + self.rng.f64() - 1.5) * 2.0
    }

    pub fn state(&self) -> State {
        let on: Vec<String> = self
            .on
            .iter()
            .filter(|name| *name != INIT)
            .cloned()
            .collect();
        State {
            powered: self.is_powered(),
            violations: self.violations.clone(),
            on,
            power_downs: self.power_downs,
        }
    }

    pub fn violate(&mut self, what: String) {
        if self.violations.len() < 100 {
            self.violations.push(what);
        }
    }

    fn is_powered(&self) -> bool {
        self.profile.rails.keys().any(|rail| self.is_on(rail))
    }

    pub fn is_on(&self, name: &str) -> bool {
        self.on.iter().any(|on| on == name)
    }

    fn has_tripped(&self, name: &str) -> bool {
        self.outputs
            .get(name)
            .is_some_and(|output| output.over_amps || output.over_volts)
    }

    /// Switches a rail, a line or the video, and notes any step that should have come first.
    pub fn switch(&mut self, name: &str, on: bool) {
        if self.is_on(name) == on {
            return;
        }
        let sequence = if on {
            &self.profile.power.on
        } else {
            &self.profile.power.off
        };
        let earlier = &sequence[..sequence
            .iter()
            .position(|step| step.switch == name)
            .unwrap_or(0)];
        // A supply that has tripped is no fault of the controller's order.
        if let Some(skipped) = earlier
            .iter()
            .find(|step| self.is_on(&step.switch) != on && !self.has_tripped(&step.switch))
        {
            self.violate(format!(
                "{name} went {} before {}",
                if on { "on" } else { "off" },
                skipped.switch
            ));
        }
        if on {
            self.on.push(name.to_owned());
            self.lit_at = self.now();
            self.check(name);
        } else {
            self.drop_out(name);
        }
    }

    fn drop_out(&mut self, name: &str) {
        let is_rail = self.outputs.contains_key(name);
        self.on.retain(|on| on != name && !(is_rail && on == INIT));
        if is_rail && !self.is_powered() {
            self.power_downs += 1;
            self.mode.clear();
        }
    }

    /// Notes a setting that could harm the module.
    pub fn check(&mut self, name: &str) {
        let (Some(rail), Some(output)) = (self.profile.rails.get(name), self.outputs.get(name))
        else {
            return;
        };
        let rating = rail.absolute_max_v.map_or(rail.range_v().1, f64::abs);
        if output.volts > rating + 1e-9 {
            self.violate(format!(
                "{name} was set to {} V, past its rating of {rating} V",
                output.volts
            ));
        } else if self.is_on(name) && output.trip_volts.is_none() {
            self.violate(format!("{name} is on without over-voltage protection"));
        } else if self.is_on(name)
            && rail
                .constant_ma
                .is_some_and(|rated| output.amps * 1e3 > rated * 1.01)
        {
            self.violate(format!(
                "{name} is on at {} A, past its rated current",
                output.amps
            ));
        }
    }

    /// Volts and amps at an output. Protection that is due trips here.
    pub fn measure(&mut self, name: &str) -> (f64, f64) {
        let Some((index, _, rail)) = self
            .profile
            .rails
            .get_full(name)
            .filter(|_| self.is_on(name))
        else {
            return (0.0, 0.0);
        };
        let (output, (low, high)) = (&self.outputs[name], rail.range_v());
        let load = match self.mode.as_str() {
            "deep-standby" => 1e-5,
            mode => {
                0.04 + self.drive(&self.pictures.1, None).mean()
                    * if mode == "idle" { 0.08 } else { 0.96 }
            }
        };
        let wanted = self.module.current(rail, index == 0, load);
        let (volts, amps) = match rail.constant_ma {
            Some(_) if wanted < 100.0 => (((low + high) / 2.0).min(output.volts), output.amps),
            _ if wanted >= output.amps => (output.volts * output.amps / wanted, output.amps),
            _ => (output.volts, wanted),
        };
        let (over_volts, over_amps) = (
            output.trip_volts.is_some_and(|trip| volts > trip),
            output.trip_amps.is_some_and(|trip| amps >= trip),
        );
        if over_volts || over_amps {
            self.outputs.insert(
                name.to_owned(),
                Output {
                    over_volts,
                    over_amps,
                    ..output.clone()
                },
            );
            self.drop_out(name);
            return (0.0, 0.0);
        }
        (volts, amps)
    }

    pub fn show(&mut self, picture: Picture) {
        let is_due =
            |pending: &mut Pending| pending.glitch == Glitch::StalePicture && pending.is_due();
        let is_stale = self.pending.take_if(is_due).is_some();
        let (now, current) = (self.now(), self.picture().clone());
        if matches!(
            current,
            Picture::Patch(Patch {
                colour: [255, 255, 255],
                background: [0, 0, 0],
                size: 0.5
            })
        ) {
            self.burn = (now, now - self.pictures.2);
        }
        // A picture that is on its way holds up those behind it.
        let due = (now + if is_stale { 1.0 } else { FRAME_LATENCY_S }).max(self.pictures.2);
        self.pictures = (current, picture, due);
    }

    pub fn picture(&self) -> &Picture {
        if self.now() >= self.pictures.2 {
            &self.pictures.1
        } else {
            &self.pictures.0
        }
    }

    pub fn aim(&mut self, place: Place, after_s: f64) {
        self.places = (self.place(), place, self.now() + after_s);
    }

    pub fn place(&self) -> Place {
        if self.now() >= self.places.2 {
            self.places.1
        } else {
            self.places.0
        }
    }

    pub fn target(&self) -> Place {
        self.places.1
    }

    pub fn is_lit(&self) -> bool {
        let is_up = self
            .profile
            .power
            .on
            .iter()
            .all(|step| self.is_on(&step.switch))
            && self.is_on(VIDEO);
        is_up && self.mode != "deep-standby" && !self.module.has(Fault::NoDisplay)
    }

    /// The mean linear drive around a place, or over the whole picture.
    fn drive(&self, picture: &Picture, place: Option<Place>) -> Vector3<f64> {
        let linear = |rgb: Rgb| Vector3::from(rgb.map(|level| self.module.drive(level)));
        match (picture, place) {
            (Picture::Patch(patch), Some(place)) => linear(patch.at(place)),
            (Picture::Patch(patch), None) => {
                linear(patch.background).lerp(&linear(patch.colour), patch.size * patch.size)
            }
            (Picture::Pixels(pixels), place) => {
                let (place, columns, rows) = (
                    place.unwrap_or(Place::CENTRE),
                    self.profile.panel.columns as usize,
                    self.profile.panel.rows as usize,
                );
                let first = ((place.y * rows as f64) as usize).min(rows - 2) * columns
                    + ((place.x * columns as f64) as usize).min(columns - 2);
                [0, 1, columns, columns + 1]
                    .into_iter()
                    .map(|offset| linear(pixels[first + offset]))
                    .sum::<Vector3<f64>>()
                    / 4.0
            }
        }
    }

    /// The XYZ at a place against time, without flicker.
    pub fn light(&self, place: Place) -> impl Fn(f64) -> Vector3<f64> {
        let (module, (before, now, changed)) = (&self.module, &self.pictures);
        let is_seen = self.is_lit() && self.profile.panel.contains(place);
        let (white_left, black) = module.oblique(place);
        let mut gain = if is_seen {
            module.falloff(place) * white_left * module.warmth(self.now() - self.lit_at)
        } else {
            0.0
        };
        let is_boxed = (place.x - 0.5).abs().max((place.y - 0.5).abs()) <= 0.25;
        if let Picture::Patch(patch) = now
            && patch.colour != patch.background
            && !is_boxed
        {
            // A bright box loads the lines that run through it, the columns more than the rows.
            let share = if (place.x - 0.5).abs() < 0.25 {
                1.0
            } else {
                0.2
            };
            gain *= 1.0
                + share
                    * (f64::from(patch.colour[1]) / 127.5 - 1.0)
                    * if module.has(Fault::Crosstalk) {
                        0.2
                    } else {
                        0.004
                    };
        }
        if is_boxed {
            let (depth, fading_s) = if module.has(Fault::Afterimage) {
                (0.15, 120.0)
            } else {
                (0.01, 1.0)
            };
            gain *= 1.0
                + depth
                    * (1.0 - (-self.burn.1 / 5.0).exp())
                    * ((self.burn.0 - self.now()) / fading_s).exp();
        }
        let spot = if is_seen { place } else { Place::CENTRE };
        let [from, to] = [before, now].map(|picture| {
            module.primaries
                * self
                    .drive(picture, Some(spot))
                    .map(|drive| drive + (1.0 - drive) * black)
                * gain
        });
        move |time_s| from.lerp(&to, module.progress(to.y > from.y, time_s - changed))
    }

    /// The amplitude of the light's swing at half the frame rate, as a share of its mean.
    pub fn flicker(&self) -> f64 {
        let offset_v = self
            .outputs
            .get("VCOM")
            .map_or(0.0, |output| (output.volts - self.module.best_vcom).abs());
        // On an LCD, neighbouring pixels cancel each other unless the pattern matches the inversion scheme.
        let shows = if self.module.is_oled || matches!(self.picture(), Picture::Pixels(_)) {
            1.0
        } else {
            0.02
        };
        shows
            * (0.003
                + 0.25 * offset_v
                + if self.module.has(Fault::Flicker) {
                    0.15
                } else {
                    0.0
                })
    }

    pub fn glitch_of(&self, instrument: &str) -> Option<Glitch> {
        let is_dead = instrument == "meter" && self.module.has(Fault::DeadMeter);
        let broken = self
            .broken
            .iter()
            .find(|(name, _, until)| name == instrument && self.now() < *until);
        broken
            .map(|(_, glitch, _)| *glitch)
            .or(is_dead.then_some(Glitch::Mute))
    }

    pub fn is_unplugged(&self, instrument: &str) -> bool {
        matches!(
            self.glitch_of(instrument),
            Some(Glitch::Unplug | Glitch::Dead)
        )
    }

    /// The injected glitch, if this is the reply that it strikes.
    pub fn strike(&mut self, instrument: &str) -> Option<Glitch> {
        let is_aimed = |pending: &&mut Pending| {
            pending.glitch != Glitch::StalePicture
                && pending
                    .instrument
                    .as_ref()
                    .is_none_or(|name| name == instrument)
        };
        if !self.pending.as_mut().filter(is_aimed)?.is_due() {
            return None;
        }
        let glitch = self.pending.take()?.glitch;
        let lasts_s = match glitch {
            Glitch::Unplug => 1.5,
            Glitch::Mute | Glitch::Dead => f64::INFINITY,
            _ => 0.0,
        };
        self.broken
            .push((instrument.to_owned(), glitch, self.now() + lasts_s));
        self.struck = Some(instrument.to_owned());
        Some(glitch)
    }
}
