//! Before power: open the instruments, see that nothing is on, and check the room.

use futures_util::future::join_all;
use nitpick_instruments::{Answer, Prompt, Request, Task};
use nitpick_spec::{CheckVerdict, Observation, Stop};

use super::{Done, Session};
use crate::device::Device;

fn switches(device: &&Device) -> bool {
    device.name.starts_with("supplies.") || device.name == "relays"
}

impl Session<'_> {
    pub(super) async fn prepare(&self) -> Done {
        let open = async |device: &Device| device.open(&self.journal).await;
        for device in self.bench.devices.values() {
            device.link.lock().await.distrust();
        }
        let (first, rest): (Vec<&Device>, Vec<&Device>) =
            self.bench.devices.values().partition(switches);
        let opened = join_all(first.into_iter().map(open)).await;
        // Even with one supply dead, the others must not be left on.
        let safe = self.make_safe().await;
        opened.into_iter().try_for_each(|opened| opened.map(drop))?;
        safe?;
        // Left on by a run that was cut short, it would add to every reading.
        self.switch_output(super::camera::SIDE_LIGHT, false, crate::device::ATTEMPTS)
            .await?;
        let opened = join_all(rest.iter().copied().map(open)).await;
        let fresh = opened.into_iter().collect::<Result<Vec<bool>, Stop>>()?;
        for (name, meter) in self.bench.station.meters() {
            let is_fresh = rest
                .iter()
                .zip(&fresh)
                .any(|(device, &fresh)| fresh && device.name == name);
            if meter.zero_by_hand && !is_fresh {
                continue;
            }
            let turn = async |to: &str| match meter.zero_by_hand {
                true => {
                    self.instruct(format!("Turn the ring of {name} to {to}."), Task::Confirm)
                        .await
                }
                false => Ok(()),
            };
            turn("0-CAL").await?;
            self.bench
                .device(&name)?
                .set_up(&self.journal, Request::Zero)
                .await?;
            turn("MEAS").await?;
        }
        if self.steps().contains(&crate::Step::Photograph) {
            self.load_calibration()?;
        }
        self.prepared.set(true);
        Ok(())
    }

    /// Identifies every instrument and looks for what would stop a run, with no output switched on.
    pub async fn examine(&self) -> Vec<(String, Result<String, String>)> {
        let identify = async |device: &Device| {
            (
                device.name.clone(),
                device
                    .open(&self.journal)
                    .await
                    .map(|_| device.identity().unwrap_or_default()),
            )
        };
        let mut found = join_all(self.bench.devices.values().map(identify)).await;
        if self
            .bench
            .devices
            .values()
            .filter(switches)
            .all(|device| device.identity().is_some())
        {
            let live = self.not_off().await.join(", ");
            found.push((
                "outputs".to_owned(),
                if live.is_empty() {
                    Ok("all off".to_owned())
                } else {
                    Err(Stop::Error(format!(
                        "{live} is on; switch it off before a module goes in"
                    )))
                },
            ));
        }
        let uncalibrated = self
            .camera()
            .ok()
            .and_then(|_| self.load_calibration().err());
        found.extend(uncalibrated.map(|stop| ("camera calibration".to_owned(), Err(stop))));
        found
            .into_iter()
            .map(|(name, state)| (name, state.map_err(|stop| stop.to_string())))
            .collect()
    }

    /// Has the operator do something that the run cannot go on without.
    pub(super) async fn instruct(&self, text: String, task: Task) -> Done {
        match self
            .context
            .operator
            .ask(&Prompt {
                id: String::new(),
                text: text.clone(),
                task,
            })
            .await
        {
            Some(Answer::Yes) => Ok(()),
            Some(_) => Err(Stop::Aborted(format!("the operator declined: {text}"))),
            None => Err(Stop::Error(format!("nobody is there to do this: {text}"))),
        }
    }

    pub(super) async fn ambient(&self) -> Done {
        let (climate, call) = self
            .bench
            .device("ambient")?
            .ask(&self.journal, Request::ReadClimate)
            .await?;
        self.journal
            .observe_from(Observation::Climate(climate), call);
        let mut checks = self.record().checks.into_iter();
        match checks.find(|check| {
            check.id.starts_with("ambient-") && check.verdict == CheckVerdict::Incomplete
        }) {
            Some(check) => Err(Stop::Incomplete(format!(
                "{}: {}",
                check.id,
                check.summary()
            ))),
            None => Ok(()),
        }
    }
}
