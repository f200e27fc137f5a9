//! Proves a supply's model file on an empty fixture: each output takes its own setting, and switches alone.

use nitpick_instruments::{Channel, Setpoint};
use nitpick_spec::Stop;
use tokio::time::sleep;

use super::circuit::millis;
use crate::device::ATTEMPTS;
use crate::role::Roles;
use crate::task::Done;

/// So little that a module which was left in after all is unlikely to mind: the first output's voltage, and how
/// much higher each next one is.
const FIRST_V: f64 = 0.6;
const APART_V: f64 = 0.2;
const LIMIT_A: f64 = 0.05;

/// Whatever it finds, every output that it used is switched off again.
pub(crate) async fn prove(roles: &Roles<'_>, supply: &str) -> Done {
    let mut rails = Vec::new();
    for (name, feed) in &roles.rack.settings().rails {
        if feed.supply == supply && roles.sheet.profile.rails.contains_key(name) {
            let volts = FIRST_V + APART_V * rails.len() as f64;
            let setpoint = Setpoint {
                volts,
                amps: LIMIT_A,
                trip_volts: volts + 1.0,
                trip_amps: 2.0 * LIMIT_A,
            };
            rails.push((name.as_str(), Channel::new(feed.channel, setpoint)));
        }
    }
    let mut outcome = exercise(roles, supply, &rails).await;
    for switch in rails.iter().filter_map(|(name, _)| roles.switch(name)) {
        outcome = outcome.and(switch.set(false, ATTEMPTS).await);
    }
    outcome
}

async fn exercise(roles: &Roles<'_>, name: &str, rails: &[(&str, Channel)]) -> Done {
    let supply = roles.supply(name)?;
    let Some(model) = roles.rack.supply_model(name) else {
        return Ok(());
    };
    let channels: Vec<Channel> = rails.iter().map(|&(_, channel)| channel).collect();
    supply.disarm(&channels).await?;
    for &channel in &channels {
        supply.configure(channel).await?;
    }
    supply.read_back(&channels).await?;
    for &(rail, lit) in rails {
        let Some(switch) = roles.switch(rail) else {
            continue;
        };
        for on in [true, false] {
            switch.set(on, ATTEMPTS).await?;
            sleep(millis(model.rise_ms + model.settle_ms)).await;
            for channel in &channels {
                let output = supply.read(channel.number).await?.value;
                let is_due = on && channel.number == lit.number;
                if output.on != is_due
                    || is_due && (output.volts - lit.setpoint.volts).abs() > APART_V / 2.0
                {
                    let [asked, found] = [on, output.on].map(|on| if on { "on" } else { "off" });
                    return Err(Stop::Error(format!(
                        "with channel {} switched {asked} at {:.1} V, channel {} is {found} at {} V; correct the model file",
                        lit.number, lit.setpoint.volts, channel.number, output.volts
                    )));
                }
            }
        }
    }
    Ok(())
}
