//! Before power: opens the instruments, and sees that nothing is on.

use futures_util::future::join_all;
use nitpick_spec::RunKind;

use crate::fixture::{Contacts, Fixture};
use crate::power::Power;
use crate::role::Roles;
use crate::task::Done;
use crate::unit::Unit;

pub(crate) async fn prepare(
    roles: &Roles<'_>,
    power: &Power<'_>,
    fixture: &Fixture<'_>,
    unit: &Unit<'_>,
) -> Done {
    let bench = roles.bench;
    let is_switch = |name: &str| roles.rack.is_switch(name);
    for device in bench
        .devices
        .values()
        .filter(|device| !bench.waits_for(&device.name))
    {
        device.link.lock().await.distrust();
    }
    let opened = unit.open_own(is_switch).await;
    // Even with one supply dead, the others must not be left on.
    let safe = power.make_safe().await;
    opened?;
    safe?;
    unit.douse().await?;
    fixture.begin().await?;
    // A meter is zeroed in the dark. An engineer may move the probe with the lid open.
    if unit.run.kind != RunKind::Manual {
        fixture.close().await?;
    }
    unit.open_own(|name| !is_switch(name)).await
}

/// Each thing looked at: its name, and what it is or what is wrong with it. No output is switched on.
pub(crate) async fn examine(
    roles: &Roles<'_>,
    power: &Power<'_>,
    unit: &Unit<'_>,
) -> Vec<(String, Result<String, String>)> {
    let _turn = unit.reserve_optics().await;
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
    if !roles.rack.is_powered_by_hand()
        && devices
            .values()
            .filter(|device| roles.rack.is_switch(&device.name))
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
    if let Some(keys) = &roles.rack.settings().fixture {
        let contacts = roles
            .inputs()
            .await
            .map(|inputs| Contacts::new(keys, &inputs).to_string());
        found.push((
            "fixture".to_owned(),
            contacts.map_err(|stop| stop.to_string()),
        ));
    }
    if unit.camera().is_ok()
        && let Err(stop) = unit.calibrated()
    {
        found.push(("camera calibration".to_owned(), Err(stop.to_string())));
    }
    found
}
