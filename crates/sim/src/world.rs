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
use crate::output::Output;
use crate::{Fault, Flaw, Glitch, Options, Setup};

/// When power reached the fixture, and the serial of the module that was in it.
pub type PowerUp = (Instant, Option<String>);

/// Among what is on, a pattern box's power.
pub(crate) const BOX: &str = "box";
/// From a generator's acknowledgement to the module's first changed frame.
const FRAME_LATENCY_S: f64 = 0.025;

/// What is on, and what the module has been put through.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct State {
    /// Some rail has been told to be on.
    pub powered: bool,
    /// Each thing that could have harmed a real module.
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

pub(crate) struct World {
    /// What the module really is.
    pub profile: Profile,
    /// What the station takes it for.
    pub tested: Profile,
    pub module: Module,
    /// The serial of the module in the fixture. `None` while that is empty.
    pub seated: Option<String>,
    pub power_ups: Vec<PowerUp>,
    /// How many times the truth a meter reads here.
    pub meter_gain: f64,
    /// The relay board's first input is the lid, and its second says that a module is seated.
    pub is_lid_open: bool,
    /// Its outputs that no line is wired to.
    pub spare_relays: [bool; 8],
    /// The share of its full light that the board has the backlight give.
    pub backlight: f64,
    /// Each instrument that has at some time stopped answering for good.
    pub lost: Vec<String>,
    pub setup: Setup,
    pub rng: fastrand::Rng,
    born: Instant,
    pub outputs: HashMap<String, Output>,
    /// What has been told to be on. A rail's voltage follows later.
    pub on: Vec<String>,
    /// When each was last switched.
    pub switched_at: HashMap<String, f64>,
    violations: Vec<String>,
    pub power_downs: u32,
    pub lit_at: f64,
    /// The picture before, the picture now, and when one gives way to the other.
    pictures: (Picture, Picture, f64),
    /// The same for the probe.
    places: (Place, Place, f64),
    /// When a picture of white and black was last taken down, how long it had been up, and the picture.
    burn: (f64, f64, Picture),
    /// The same for the display mode.
    modes: (String, String, f64),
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
    pub fn new(
        profile: &Profile,
        options: &Options,
        setup: &Setup,
        outputs: HashMap<String, Output>,
    ) -> Self {
        let tested = profile.clone();
        let profile = setup.module.as_ref().unwrap_or(profile);
        let away = Place::new(-1.0, -1.0);
        let mut world = Self {
            profile: profile.clone(),
            module: Module::new(profile, "", &[]),
            seated: None,
            power_ups: Vec::new(),
            meter_gain: 1.0,
            is_lid_open: false,
            spare_relays: [false; 8],
            backlight: 1.0,
            lost: Vec::new(),
            setup: setup.clone(),
            rng: fastrand::Rng::with_seed(0),
            born: Instant::now(),
            tested,
            outputs,
            switched_at: HashMap::new(),
            on: Vec::new(),
            violations: Vec::new(),
            power_downs: 0,
            lit_at: 0.0,
            pictures: (BLACK, BLACK, 0.0),
            places: (away, away, 0.0),
            burn: (0.0, 0.0, BLACK),
            modes: Default::default(),
            pending: None,
            struck: None,
            broken: Vec::new(),
        };
        world.load("", &options.faults);
        world.module.flaws.clone_from(&setup.flaws);
        world
    }

    pub fn load(&mut self, serial: &str, faults: &[Fault]) {
        self.module = Module::new(&self.profile, serial, faults);
        self.seated = Some(serial.to_owned());
        (self.rng, self.burn) = (
            fastrand::Rng::with_seed(self.module.seed ^ u64::from(self.power_downs)),
            (0.0, 0.0, BLACK),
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
        let has_room = self.violations.len() < 100;
        if self.seated.is_some() && has_room && self.violations.last() != Some(&what) {
            self.violations.push(what);
        }
    }

    pub fn is_powered(&self) -> bool {
        self.is_on(BOX) || self.outputs.keys().any(|rail| self.is_on(rail))
    }

    pub fn is_on(&self, name: &str) -> bool {
        self.on.iter().any(|on| on == name)
    }

    pub fn enter_mode(&mut self, mode: &str) {
        self.modes = (self.modes.1.clone(), mode.to_owned(), self.now());
    }

    /// The share of full white's current that the picture and the mode took at a time.
    pub fn demand(&self, time: f64) -> f64 {
        let mode = if time >= self.modes.2 {
            &self.modes.1
        } else {
            &self.modes.0
        };
        let picture = if time >= self.pictures.2 {
            &self.pictures.1
        } else {
            &self.pictures.0
        };
        match mode.as_str() {
            "deep-standby" => 1e-5,
            "idle" => 0.04 + 0.08 * self.drive(picture, None).mean(),
            _ => 0.04 + 0.96 * self.drive(picture, None).mean(),
        }
    }

    pub fn show(&mut self, picture: Picture) {
        let is_due =
            |pending: &mut Pending| pending.glitch == Glitch::StalePicture && pending.is_due();
        let is_stale = self.pending.take_if(is_due).is_some();
        let (now, current) = (self.now(), self.picture().clone());
        if self.contrast_within(&current) > 0.9 {
            self.burn = (now, now - self.pictures.2, current.clone());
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
        is_up
            && self.seated.is_some()
            && self.modes.1 != "deep-standby"
            && !self.module.has(Fault::NoDisplay)
            && !self.module.has_flaw(Flaw::OpenLed)
    }

    /// The mean linear drive around a place, or over the whole picture.
    fn drive(&self, picture: &Picture, place: Option<Place>) -> Vector3<f64> {
        let blue_power = if self.module.has_flaw(Flaw::BlueShadows) {
            0.85
        } else {
            1.0
        };
        let linear = |rgb: Rgb| {
            let [red, green, blue] = rgb.map(|level| self.module.drive(level));
            Vector3::new(red, green, blue.powf(blue_power))
        };
        match (picture, place) {
            (Picture::Patch(patch), Some(place)) => linear(patch.at(place)),
            (Picture::Patch(patch), None) => {
                linear(patch.background).lerp(&linear(patch.colour), patch.size * patch.size)
            }
            (Picture::Pixels(pixels), None) => {
                // An odd step meets both halves of an inversion pattern.
                let sampled = pixels.iter().step_by((pixels.len() / 4000) | 1);
                let count = sampled.len() as f64;
                sampled.map(|&rgb| linear(rgb)).sum::<Vector3<f64>>() / count
            }
            (Picture::Pixels(pixels), Some(place)) => {
                let (columns, rows) = (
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

    /// The brightest drive in a picture less the darkest, by a sample of its places.
    fn contrast_within(&self, picture: &Picture) -> f64 {
        const ACROSS: u8 = 7;
        let share = |index: u8| (f64::from(index) + 0.5) / f64::from(ACROSS);
        let places = (0..ACROSS * ACROSS)
            .map(|index| Place::new(share(index % ACROSS), share(index / ACROSS)));
        let drives: Vec<f64> = places
            .map(|place| self.drive(picture, Some(place)).y)
            .collect();
        let (low, high) = nitpick_metrology::stats::range(&drives);
        high - low
    }

    /// The share of its full light that the backlight gives. An LED's follows its current.
    fn dimming(&self) -> f64 {
        let mut share = self.backlight;
        for (name, rail) in &self.profile.rails {
            if let (Some(rated_ma), Some(output)) = (rail.constant_ma, self.outputs.get(name)) {
                share *= (output.amps * 1e3 / rated_ma).min(1.0);
            }
        }
        share
    }

    /// The XYZ at a place against time, without flicker.
    pub fn light(&self, place: Place) -> impl Fn(f64) -> Vector3<f64> {
        let (module, (before, now, changed)) = (&self.module, &self.pictures);
        let is_seen = self.is_lit() && self.profile.panel.contains(place);
        let (white_left, black) = module.oblique(place);
        let mut gain = if is_seen {
            module.falloff(place)
                * white_left
                * self.dimming()
                * module.warmth(self.now() - self.lit_at)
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
        if is_seen && self.drive(&self.burn.2, Some(place)).y > 0.5 {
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
        let halo = if module.has_flaw(Flaw::Halo) {
            0.02 * self.contrast_within(now)
        } else {
            0.0
        };
        let spot = if is_seen { place } else { Place::CENTRE };
        let [from, to] = [before, now].map(|picture| {
            module.primaries
                * self
                    .drive(picture, Some(spot))
                    .map(|drive| drive + (1.0 - drive) * (black + halo))
                    .component_mul(&Vector3::new(1.0, 1.0, module.blue_gain(spot)))
                * gain
        });
        let [was_grey, is_grey] =
            [before, now].map(|picture| (0.001..0.99).contains(&self.drive(picture, Some(spot)).y));
        move |time_s| {
            let (rising, seconds) = (to.y > from.y, time_s - changed);
            let progress = if was_grey || is_grey {
                module.grey_progress(rising, is_grey, seconds)
            } else {
                module.progress(rising, seconds)
            };
            from.lerp(&to, progress).map(|light| light.max(0.0))
        }
    }

    /// The amplitude of the light's swing at half the frame rate, as a share of its mean.
    pub fn flicker(&self) -> f64 {
        let offset_v = self.outputs.get("VCOM").map_or(0.0, |output| {
            (output.level(self.now()) - self.module.best_vcom).abs()
        });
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
        let lasts_s: f64 = match glitch {
            Glitch::Unplug => 1.5,
            Glitch::Mute | Glitch::Dead => f64::INFINITY,
            _ => 0.0,
        };
        if lasts_s.is_infinite() {
            self.lost.push(instrument.to_owned());
        }
        self.broken
            .push((instrument.to_owned(), glitch, self.now() + lasts_s));
        self.struck = Some(instrument.to_owned());
        Some(glitch)
    }
}
