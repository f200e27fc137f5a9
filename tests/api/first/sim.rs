//! The public items of `nitpick-sim`.

use nitpick_instruments::meter::MeterModel;
use nitpick_instruments::supply::SupplyModel;
use nitpick_instruments::{Operator, Wiring};
use nitpick_sim::{Fault, Generator, Glitch, Options, Positioning, Sim, State};
use nitpick_spec::profile::Profile;
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::str::FromStr;

use crate::is;

fn match_generator(this: Generator) {
    match this {
        Generator::PGenerator
        | Generator::Resolve
        | Generator::Framebuffer
        | Generator::Command => {}
    }
}

fn generator_name(this: Generator) {
    is::<&'static str>(Generator::name(this));
}

implements!(Generator: Clone, Copy, Debug, Default, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn build_options(
    meter: Option<MeterModel>,
    supply: Option<SupplyModel>,
    generator: Generator,
    positioning: Positioning,
    no_camera: bool,
    faults: Vec<Fault>,
) {
    is(Options {
        meter,
        supply,
        generator,
        positioning,
        no_camera,
        faults,
    });
}

implements!(Options: Clone, Debug, Default, Send, Sync);

fn match_positioning(this: Positioning) {
    match this {
        Positioning::Grbl | Positioning::Operator | Positioning::Fixed => {}
    }
}

fn positioning_name(this: Positioning) {
    is::<&'static str>(Positioning::name(this));
}

implements!(Positioning: Clone, Copy, Debug, Default, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn match_fault(this: Fault) {
    match this {
        Fault::Dim
        | Fault::Uneven
        | Fault::Tinted
        | Fault::LeakyBlack
        | Fault::Slow
        | Fault::Short
        | Fault::Hungry
        | Fault::NoDisplay
        | Fault::BrightDots
        | Fault::DarkDots
        | Fault::Particles
        | Fault::Mura
        | Fault::LightLeak
        | Fault::DeadLine
        | Fault::CrushedShadows
        | Fault::Flicker
        | Fault::VcomOffset
        | Fault::Crosstalk
        | Fault::Afterimage
        | Fault::Murky
        | Fault::NarrowView
        | Fault::Cracked
        | Fault::DeadMeter => {}
    }
}

fn fault_name(this: Fault) {
    is::<&'static str>(Fault::name(this));
}

implements!(Fault: Clone, Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn match_glitch(this: Glitch) {
    match this {
        Glitch::Late
        | Glitch::Twice
        | Glitch::Pieces
        | Glitch::Garbage
        | Glitch::Corrupt
        | Glitch::Silent
        | Glitch::Babble
        | Glitch::Unplug
        | Glitch::StalePicture
        | Glitch::Mute
        | Glitch::Dead => {}
    }
}

implements!(Glitch: Clone, Copy, Debug, Eq, PartialEq, Send, Sync);

fn call_call_hook(address: &str, words: &[String]) {
    is::<std::io::Result<()>>(nitpick_sim::call_hook(address, words));
}

async fn call_serve(sim: Sim, hook: Vec<String>, watcher: impl Fn(&State) + Send + Sync + 'static) {
    is::<std::io::Result<String>>(nitpick_sim::serve(sim, hook, watcher).await);
}

fn build_state(powered: bool, violations: Vec<String>, on: Vec<String>, power_downs: u32) {
    is(State {
        powered,
        violations,
        on,
        power_downs,
    });
}

implements!(State: Clone, Debug, Default, PartialEq, Send, Serialize, Sync);

fn sim_new(profile: &Profile, options: Options) {
    is::<Sim>(Sim::new(profile, options));
}

fn sim_station(this: &Sim) {
    is::<String>(Sim::station(this));
}

fn sim_load(this: &Sim, serial: &str, faults: &[Fault]) {
    Sim::load(this, serial, faults);
}

fn sim_state(this: &Sim) {
    is::<State>(Sim::state(this));
}

fn sim_inject(this: &Sim, glitch: Glitch, instrument: Option<&str>, skip: u32) {
    Sim::inject(this, glitch, instrument, skip);
}

fn sim_struck(this: &Sim) {
    is::<Option<String>>(Sim::struck(this));
}

fn sim_repair(this: &Sim) {
    Sim::repair(this);
}

fn sim_damage(this: &Sim, fault: Fault) {
    Sim::damage(this, fault);
}

implements!(Sim: Clone, Send, Sync, Operator, Wiring);

fn constants() {
    is::<&[Generator]>(Generator::ALL);
    is::<&[Positioning]>(Positioning::ALL);
    is::<&[Fault]>(Fault::ALL);
    is::<[Glitch; 11]>(Glitch::ALL);
}
