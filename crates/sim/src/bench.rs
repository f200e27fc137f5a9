//! Chooses a bench for a profile.

use std::collections::HashMap;

use nitpick_instruments::meter::MeterModel;
use nitpick_instruments::supply::SupplyModel;
use nitpick_spec::Profile;
use nitpick_spec::profile::{Rail, Technology, VIDEO};

use crate::instruments::{self, Instrument, stage};
use crate::output::Output;
use crate::{Generator, LeftOn, Options, Positioning, Setup, SupplyFault};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Connector {
    Serial,
    Tcp,
    /// It connects to the station.
    Caller,
}

pub(crate) fn meter(profile: &Profile, options: &Options) -> MeterModel {
    let named = [
        ("CA-3", MeterModel::Ca310),
        ("CA-4", MeterModel::Ca410),
        ("CS-2", MeterModel::Cs2000),
    ];
    options
        .meter
        .or(named
            .into_iter()
            .find(|(name, _)| profile.conditions.meter.contains(name))
            .map(|(_, model)| model))
        .unwrap_or(MeterModel::Bm7)
}

pub(crate) struct Supply {
    pub name: String,
    pub model: SupplyModel,
    /// The rail on each of its channels.
    pub rails: Vec<Option<String>>,
}

impl Supply {
    /// The first channel that can feed the rail.
    fn free_channel(&self, profile: &Profile, rail: &Rail) -> Option<usize> {
        let is_strong =
            |&(volts, amps): &(f64, f64)| rail.trip_v() <= volts && rail.trip_ma <= amps * 1e3;
        // A DP832's second and third channels share a ground, so neither can be reversed beside the other.
        let is_shorted = |channel: usize| {
            let is_reversed = |twin: &String| rail.volts < 0.0 || profile.rails[twin].volts < 0.0;
            self.model == SupplyModel::Dp832
                && channel > 0
                && self.rails[3 - channel].as_ref().is_some_and(is_reversed)
        };
        (0..self.rails.len()).find(|&channel| {
            self.rails[channel].is_none()
                && is_strong(&self.model.ratings()[channel])
                && !is_shorted(channel)
        })
    }
}

/// What an engineer would choose for the rail that is `index`th in its profile.
fn usual_model(profile: &Profile, index: usize, name: &str, rail: &Rail) -> SupplyModel {
    use SupplyModel::{Dp832, Dps, E36312a, Riden};
    let is_timed = profile
        .power
        .on
        .iter()
        .any(|step| step.switch == name && step.within_ms.is_some());
    if profile.panel.technology == Technology::Oled {
        // It alone resolves the few milliamps of an idle mode.
        E36312a
    } else if is_timed {
        Dp832
    } else if rail.backlight {
        Riden
    } else {
        [Dp832, Dp832, E36312a, E36312a, Dps][index % 5]
    }
}

pub(crate) fn supplies(profile: &Profile, options: &Options, setup: &Setup) -> Vec<Supply> {
    let mut supplies: Vec<Supply> = Vec::new();
    if setup.has_box {
        return supplies;
    }
    for (index, (name, rail)) in profile.rails.iter().enumerate() {
        let wanted = options
            .supply
            .unwrap_or(usual_model(profile, index, name, rail));
        for model in [wanted, SupplyModel::Riden] {
            let fresh = Supply {
                name: format!("{model}-{}", supplies.len() + 1),
                model,
                rails: vec![None; model.ratings().len()],
            };
            let is_free = |supply: &Supply| {
                supply.model == model && supply.free_channel(profile, rail).is_some()
            };
            if !supplies.iter().any(is_free) && is_free(&fresh) {
                supplies.push(fresh);
            }
            if let Some(supply) = supplies.iter_mut().find(|supply| is_free(supply))
                && let Some(channel) = supply.free_channel(profile, rail)
            {
                supply.rails[channel] = Some(name.clone());
                break;
            }
        }
    }
    supplies
}

/// The output behind each rail.
pub(crate) fn outputs(
    profile: &Profile,
    options: &Options,
    setup: &Setup,
) -> HashMap<String, Output> {
    let last_logic = profile
        .rails
        .iter()
        .rfind(|(_, rail)| !rail.backlight)
        .map(|(name, _)| name);
    let mut outputs = HashMap::new();
    for supply in supplies(profile, options, setup) {
        for name in supply.rails.into_iter().flatten() {
            let mut faults = setup.supply_faults.clone();
            if Some(&name) != last_logic {
                faults.retain(|fault| !matches!(fault, SupplyFault::Stuck | SupplyFault::Dead));
            }
            let seed = profile.rails.get_index_of(&name).unwrap_or(0) as u64;
            outputs.insert(name, Output::new(supply.model, faults, seed));
        }
    }
    outputs
}

/// Relay channels from 1. The video signal passes a relay too, as a PGenerator cannot stop it.
pub(crate) fn lines(profile: &Profile, setup: &Setup) -> Vec<String> {
    if setup.has_box {
        return vec!["side-light".to_owned()];
    }
    profile
        .power
        .lines
        .iter()
        .cloned()
        .chain([VIDEO, "side-light"].map(str::to_owned))
        .collect()
}

pub(crate) fn instruments(
    profile: &Profile,
    options: &Options,
    setup: &Setup,
) -> Vec<(String, Box<dyn Instrument>)> {
    let mut all: Vec<(String, Box<dyn Instrument>)> = vec![
        (
            "fixture".to_owned(),
            Box::new(instruments::FixtureBus::new(lines(profile, setup))),
        ),
        (
            "scope".to_owned(),
            Box::new(instruments::Scope::new(
                setup.left_on.contains(&LeftOn::Inverted),
            )),
        ),
    ];
    for Supply { name, model, rails } in supplies(profile, options, setup) {
        let supply: Box<dyn Instrument> =
            match model {
                SupplyModel::Riden | SupplyModel::Dps => Box::new(instruments::ModbusSupply::new(
                    model == SupplyModel::Riden,
                    rails.into_iter().flatten().collect(),
                    setup,
                )),
                SupplyModel::Dp832 | SupplyModel::E36312a => Box::new(
                    instruments::ScpiSupply::new(model == SupplyModel::Dp832, rails, setup),
                ),
            };
        all.push((name, supply));
    }
    match options.generator {
        _ if setup.has_box => all.push(("patterns".to_owned(), Box::new(instruments::Gecs))),
        Generator::PGenerator => all.push((
            "patterns".to_owned(),
            Box::new(instruments::PGenerator::new(
                setup.left_on.contains(&LeftOn::Hdr),
            )),
        )),
        Generator::Resolve => all.push(("patterns".to_owned(), Box::new(instruments::Resolve))),
        Generator::Framebuffer | Generator::Command => {}
    }
    if options.positioning != Positioning::Operator {
        all.push(("turntable".to_owned(), Box::new(stage::Grbl::new(true))));
    }
    let meter = |place| instruments::meter(meter(profile, options), place, &setup.left_on);
    match options.positioning {
        Positioning::Fixed => all.extend(
            (1..)
                .zip(profile.points())
                .map(|(number, place)| (format!("probe-{number}"), meter(Some(place)))),
        ),
        Positioning::Operator => all.push(("meter".to_owned(), meter(None))),
        Positioning::Grbl => all.extend([
            ("meter".to_owned(), meter(None)),
            ("stage".to_owned(), Box::new(stage::Grbl::new(false)) as _),
        ]),
    }
    all
}

pub(crate) fn connector(name: &str, options: &Options) -> Connector {
    match name {
        "patterns" if options.generator == Generator::Resolve => Connector::Caller,
        "patterns" | "scope" => Connector::Tcp,
        _ if name.starts_with("dp832") || name.starts_with("e36312a") => Connector::Tcp,
        _ => Connector::Serial,
    }
}
