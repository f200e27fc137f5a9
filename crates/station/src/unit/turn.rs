//! Opens the instruments: before power or, where slots share them, when this unit's turn comes.

use futures_util::future::join_all;
use nitpick_instruments::Task;
use nitpick_spec::Stop;

use super::Unit;
use crate::task::Done;

impl Unit<'_> {
    /// Opens those whose names `is_due` picks, and zeroes the meters among them.
    pub async fn open(&self, is_due: impl Fn(&str) -> bool) -> Done {
        let roles = &self.roles;
        let devices = Vec::from_iter(
            roles
                .bench
                .devices
                .values()
                .filter(|device| is_due(&device.name)),
        );
        let opened = join_all(
            devices
                .iter()
                .map(|device| device.logged_in(&roles.journal).open()),
        )
        .await;
        let mut fresh = Vec::new();
        for (device, is_fresh) in devices.iter().zip(opened) {
            if is_fresh? {
                fresh.push(&device.name);
            }
        }
        for meter in roles
            .meters()?
            .into_iter()
            .filter(|meter| is_due(&meter.mounted.key))
        {
            let name = &meter.mounted.key;
            roles.journal.attest(meter.mounted.accuracy());
            if !meter.mounted.keys.zero_by_hand {
                meter.zero().await?;
            } else if fresh.contains(&name) {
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
                self.instruct(cover, Task::Confirm).await?;
                meter.zero().await?;
                self.instruct(uncover, Task::Confirm).await?;
            }
        }
        Ok(())
    }

    /// Waits until no other slot has the optics. This unit then keeps them to its end.
    pub async fn take_turn(&self) -> Done {
        let bench = self.roles.bench;
        if !bench.is_sharing() {
            return Ok(());
        }
        let take = async || {
            let turn = bench.turn.clone().lock_owned().await;
            for device in bench
                .devices
                .values()
                .filter(|device| bench.waits_for(&device.name))
            {
                device.link.lock().await.distrust();
            }
            Box::pin(self.open(|name| bench.waits_for(name))).await?;
            Ok::<_, Stop>(turn)
        };
        self.turn.get_or_try_init(take).await.map(drop)
    }
}
