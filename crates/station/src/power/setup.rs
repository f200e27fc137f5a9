//! Before each power-up: puts every supply into a known state, and reads that back.

use futures_util::future::join_all;
use indexmap::IndexMap;
use nitpick_instruments::{Channel, Setpoint, Settings};
use nitpick_spec::profile::Rail;
use nitpick_spec::{Evidence, RailAccuracy, Stop};

use super::circuit::{Circuit, millis};
use crate::role::Roles;

/// Every supply can set a trip level this finely, so none rounds one up past an absolute maximum.
const TRIP_STEPS_PER_VOLT: f64 = 100.0;

/// Every voltage that goes to a supply comes through here.
pub(super) fn setpoint(name: &str, rail: &Rail, volts: f64) -> Result<Setpoint, Stop> {
    rail.admit(name, volts).map_err(Stop::Error)?;
    let rounded = (rail.trip_v() * TRIP_STEPS_PER_VOLT + 1e-6).floor() / TRIP_STEPS_PER_VOLT;
    Ok(Setpoint {
        volts: volts.abs(),
        amps: rail.constant_ma.unwrap_or(rail.trip_ma) / 1e3,
        trip_volts: if rounded > volts.abs() {
            rounded
        } else {
            rail.trip_v()
        },
        trip_amps: rail.trip_ma / 1e3,
    })
}

/// Call it only while every output is off. It gives the circuit, with what the supplies said of themselves.
pub(super) async fn set_up(roles: &Roles<'_>) -> Result<Circuit, Stop> {
    let profile = &roles.sheet.profile;
    if !roles.rack.has_supplies() {
        return Ok(Circuit::new(profile, &roles.rack));
    }
    let mut supplies: IndexMap<&str, Vec<Channel>> = IndexMap::new();
    for (name, rail) in &profile.rails {
        let (_, number) = roles.feed(name)?;
        let channel = Channel::new(number, setpoint(name, rail, rail.volts)?);
        supplies
            .entry(&roles.rack.settings().rails[name].supply)
            .or_default()
            .push(channel);
    }
    let mut circuit = Circuit::new(profile, &roles.rack);
    let states = join_all(
        supplies
            .iter()
            .map(|(name, channels)| set_up_one(roles, name, channels)),
    )
    .await;
    for (name, state) in supplies.keys().zip(states) {
        let state = state?;
        let key = roles.supply(name)?.name().to_owned();
        let keys = &roles.rack.settings().supplies[*name];
        let voltmeter = keys.voltmeter.unwrap_or(keys.model.voltmeter);
        for (rail, fed) in circuit
            .rails
            .iter_mut()
            .filter(|(_, fed)| fed.supply == key)
        {
            if let Some(settle_ms) = keys.settle_ms.or(state.settle_ms) {
                fed.settle = millis(settle_ms);
            }
            fed.ammeter = keys.ammeter.or(state.ammeter).unwrap_or(fed.ammeter);
            let accuracy = RailAccuracy::new(rail, &key, voltmeter, fed.ammeter);
            roles.journal.attest(Evidence::RailAccuracy(accuracy));
        }
    }
    Ok(circuit)
}

async fn set_up_one(roles: &Roles<'_>, name: &str, channels: &[Channel]) -> Result<Settings, Stop> {
    let supply = roles.supply(name)?;
    let disarmed = supply.disarm(channels).await?;
    if !disarmed.changed.is_empty() {
        roles.journal.warn(format!(
            "{} had been left with {} set, which was undone",
            supply.name(),
            disarmed.changed.join(", ")
        ));
    }
    for &channel in channels {
        supply.configure(channel).await?;
    }
    // Only now, since setting one output may have changed another.
    let state = supply.read_back(channels).await?;
    let mut settings = disarmed.values;
    settings.extend(state.values.clone());
    roles.journal.attest(Evidence::Settings {
        device: supply.name().to_owned(),
        settings,
    });
    Ok(state)
}

/// The first rail that reads as on. Setting a supply up can switch an output, as clearing a trip does on some.
pub(super) async fn found_on(roles: &Roles<'_>) -> Result<Option<String>, Stop> {
    let rails = &roles.sheet.profile.rails;
    let is_on = async |name: &String| match roles.switch(name) {
        Some(switch) => switch.is_on().await,
        None => Ok(false),
    };
    let states = join_all(rails.keys().map(is_on)).await;
    if let Some(index) = states.iter().position(|state| *state == Ok(true)) {
        return Ok(rails.keys().nth(index).cloned());
    }
    states
        .into_iter()
        .find_map(Result::err)
        .map_or(Ok(None), Err)
}
