//! Before power: opens the instruments, and sees that nothing is on.

use futures_util::future::join_all;
use nitpick_instruments::Task;
use nitpick_spec::Stop;

use crate::device::Device;
use crate::power::Power;
use crate::role::Roles;
use crate::task::Done;
use crate::unit::Unit;

fn switches(device: &&Device) -> bool {
    device.name.starts_with("supplies.") || device.name == "relays"
}

/// Gives the names of those that have yet to be zeroed.
async fn open<'a>(roles: &Roles<'_>, devices: &[&'a Device]) -> Result<Vec<&'a str>, Stop> {
    let opened = join_all(
        devices
            .iter()
            .map(|device| device.logged_in(&roles.journal).open()),
    )
    .await;
    let mut fresh = Vec::new();
    for (device, is_fresh) in devices.iter().zip(opened) {
        if is_fresh? {
            fresh.push(device.name.as_str());
        }
    }
    Ok(fresh)
}

pub(crate) async fn prepare(roles: &Roles<'_>, power: &Power<'_>, unit: &Unit<'_>) -> Done {
    for device in roles.bench.devices.values() {
        device.link.lock().await.distrust();
    }
    let (first, rest): (Vec<&Device>, Vec<&Device>) =
        roles.bench.devices.values().partition(switches);
    let opened = open(roles, &first).await;
    // Even with one supply dead, the others must not be left on.
    let safe = power.make_safe().await;
    opened?;
    safe?;
    unit.douse().await?;
    let fresh = open(roles, &rest).await?;
    for meter in roles.meters()? {
        let name = &meter.mounted.key;
        roles.journal.attest(meter.mounted.accuracy());
        if !meter.mounted.keys.zero_by_hand {
            meter.zero().await?;
        } else if fresh.contains(&name.as_str()) {
            let [cover, uncover] = if meter.mounted.model.is_program() {
                [
                    format!("Cover {name}, or put it on its calibration tile."),
                    format!("Put {name} back to measure."),
                ]
            } else {
                [
                    format!("Turn the ring of {name} to 0-CAL."),
                    format!("Turn the ring of {name} to MEAS."),
                ]
            };
            unit.instruct(cover, Task::Confirm).await?;
            meter.zero().await?;
            unit.instruct(uncover, Task::Confirm).await?;
        }
    }
    Ok(())
}

/// Each thing looked at: its name, and what it is or what is wrong with it. No output is switched on.
pub(crate) async fn examine(
    roles: &Roles<'_>,
    power: &Power<'_>,
    unit: &Unit<'_>,
) -> Vec<(String, Result<String, String>)> {
    let devices = &roles.bench.devices;
    let opened = join_all(
        devices
            .values()
            .map(|device| device.logged_in(&roles.journal).open()),
    )
    .await;
    let mut found = Vec::new();
    for (device, opened) in devices.values().zip(opened) {
        let state = match opened {
            Ok(_) => Ok(device.identity().unwrap_or_default()),
            Err(stop) => Err(stop.to_string()),
        };
        found.push((device.name.clone(), state));
    }
    if !roles.rack.hand().power
        && devices
            .values()
            .filter(switches)
            .all(|device| device.identity().is_some())
    {
        let live = power.not_off().await.join(", ");
        let state = if live.is_empty() {
            Ok("all off".to_owned())
        } else {
            Err(format!(
                "{live} is on; switch it off before a module goes in"
            ))
        };
        found.push(("outputs".to_owned(), state));
    }
    if unit.camera().is_ok()
        && let Err(stop) = unit.calibrated()
    {
        found.push(("camera calibration".to_owned(), Err(stop.to_string())));
    }
    found
}
