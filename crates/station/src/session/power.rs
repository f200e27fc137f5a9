//! Power sequencing and the protection of rails.

use std::collections::HashSet;
use std::panic::AssertUnwindSafe;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::{join, join_all, try_join_all};
use nitpick_instruments::{Request, Setpoint};
use nitpick_spec::profile::{INIT, Rail, Switch, VIDEO};
use nitpick_spec::{Observation, Output, Pattern, Stop, Switched};
use tokio::time::{Instant, sleep_until, timeout};

use super::{Done, Session, sleep_s};
use crate::device::{ATTEMPTS, Device};

/// How long a rail may take to come up and show in its supply's reading.
const RISE: Duration = Duration::from_millis(600);

fn after(since: Instant, milliseconds: f64) -> Instant {
    since + Duration::from_secs_f64(milliseconds / 1e3)
}

impl Session<'_> {
    fn output(&self, name: &str) -> Result<(&Device, u8), Stop> {
        self.bench
            .output(name)
            .ok_or_else(|| Stop::Error(format!("nothing is wired to {name}")))
    }

    fn rail(&self, name: &str) -> Result<&Rail, Stop> {
        let rails = &self.bench.profile.rails;
        rails.get(name).ok_or_else(|| {
            Stop::Error(format!(
                "no rail is called `{name}`; {}",
                nitpick_spec::text::suggest(name, rails.keys())
            ))
        })
    }

    /// Every voltage that goes to a supply comes through here.
    fn setpoint(&self, name: &str, volts: f64) -> Result<Setpoint, Stop> {
        let rail = self.rail(name)?;
        rail.admit(name, volts).map_err(Stop::Error)?;
        let amps = rail.constant_ma.unwrap_or(rail.trip_ma) / 1e3;
        Ok(Setpoint {
            volts: volts.abs(),
            amps,
            trip_volts: rail.trip_v(),
            trip_amps: rail.trip_ma / 1e3,
        })
    }

    /// The relay or output of this name, if one is wired.
    pub(super) async fn switch_output(&self, name: &str, on: bool, attempts: u32) -> Done {
        let Some((device, channel)) = self.bench.output(name) else {
            return Ok(());
        };
        device
            .tell_within(&self.journal, Request::Switch { channel, on }, attempts)
            .await
    }

    async fn switch_video(&self, on: bool) -> Done {
        let board = async {
            let Some(board) = self.bench.devices.get("board") else {
                return Ok(());
            };
            board
                .tell(
                    &self.journal,
                    Request::Raw(if on { "video-on" } else { "video-off" }.to_owned()),
                )
                .await
        };
        self.view.borrow_mut().change(None);
        let (generator, board) = join(
            self.bench
                .device("patterns")?
                .tell(&self.journal, Request::Video(on)),
            board,
        )
        .await;
        self.view.borrow_mut().change(on.then_some(Pattern::BLACK));
        generator.and(board)
    }

    fn note_switch(&self, step: &Switch, on: bool, since: Option<Instant>) {
        let delay_ms = since.map_or(step.after_ms, |since| {
            since.elapsed().as_micros() as f64 / 1e3
        });
        self.journal.observe(Observation::Switched(Switched {
            name: step.switch.clone(),
            on,
            delay_ms,
            min_ms: step.after_ms,
            max_ms: step.within_ms,
        }));
    }

    pub(super) async fn power_on(&self) -> Done {
        if self.powered.get() {
            return Ok(());
        }
        // Not only at the start: a power-down earlier in this session may have left something on.
        if self
            .journal
            .observations()
            .iter()
            .any(|seen| matches!(seen, Observation::PoweredDown { .. }))
        {
            self.make_safe().await?;
        }
        let (power, _access) = (&self.bench.profile.power, self.rail_access.lock().await);
        let configure = async |(name, rail): (&String, &Rail)| {
            let ((device, channel), setpoint) =
                (self.output(name)?, self.setpoint(name, rail.volts)?);
            device
                .tell(&self.journal, Request::Configure { channel, setpoint })
                .await
        };
        try_join_all(self.bench.profile.rails.iter().map(configure)).await?;
        sleep_until(after(self.bench.off_since.get(), power.rest_ms)).await;
        self.powered.set(true);
        let (mut previous, mut unchecked) = (None, Vec::new());
        for (index, step) in power.on.iter().enumerate() {
            sleep_until(after(previous.unwrap_or_else(Instant::now), step.after_ms)).await;
            match step.switch.as_str() {
                INIT => {
                    self.bench
                        .device("board")?
                        .tell(&self.journal, Request::Raw(INIT.to_owned()))
                        .await?
                }
                VIDEO => {
                    let (video, relay) = join(
                        self.switch_video(true),
                        self.switch_output(VIDEO, true, ATTEMPTS),
                    )
                    .await;
                    video.and(relay)?;
                }
                name => self.switch_output(name, true, ATTEMPTS).await?,
            }
            self.note_switch(step, true, previous);
            previous = Some(Instant::now());
            unchecked.extend(self.bench.profile.rails.get_key_value(&step.switch));
            // A rail is checked before the next goes on, unless that would overrun a tight window.
            if power
                .on
                .get(index + 1)
                .is_none_or(|next| next.within_ms.is_none_or(|most| most >= 300.0))
            {
                for (name, rail) in unchecked.drain(..) {
                    self.check_rail(name, Instant::now() + RISE).await?;
                    self.live.borrow_mut().insert(name.clone(), rail.volts);
                }
            }
        }
        Ok(())
    }

    /// Until `rising_until`, a rail that is merely low is given time.
    async fn check_rail(
        &self,
        name: &str,
        rising_until: Instant,
    ) -> Result<(Output, Option<u64>), Stop> {
        let ((device, channel), rail) = (self.output(name)?, self.rail(name)?);
        loop {
            let (output, call): (Output, _) = device
                .ask(&self.journal, Request::ReadOutput { channel })
                .await?;
            let is_rising = !output.tripped
                && Instant::now() < rising_until
                && output.amps.value * 1e3 < rail.trip_ma * 0.98
                && output.volts <= rail.trip_v();
            match rail.breach(&output) {
                None if output.on => return Ok((output, call)),
                _ if is_rising => sleep_s(0.02).await,
                Some(why) if output.on || output.tripped => {
                    self.journal.observe_from(
                        Observation::Warning(format!(
                            "{name} read {} V and {} A when power was cut",
                            output.volts, output.amps.value
                        )),
                        None,
                    );
                    return Err(Stop::Protection(format!("{name} {why}")));
                }
                _ => {
                    return Err(Stop::Error(format!(
                        "{} has {name} switched off, and reports no trip",
                        device.name
                    )));
                }
            }
        }
    }

    pub(super) async fn check_rails(
        &self,
        keep: impl Fn(String, Output) -> Option<Observation>,
    ) -> Done {
        let check = async |name: String| {
            let (output, call) = self.check_rail(&name, Instant::now()).await?;
            keep(name, output)
                .into_iter()
                .for_each(|observation| self.journal.observe_from(observation, call));
            Ok(())
        };
        let names: Vec<String> = self.live.borrow().keys().cloned().collect();
        try_join_all(names.into_iter().map(check)).await.map(drop)
    }

    pub(super) async fn read_rails(&self) -> Done {
        self.show(Pattern::WHITE).await?;
        self.settle().await;
        self.log_rails(|name, output| Observation::Rail { name, output })
            .await
    }

    pub(super) async fn log_rails(
        &self,
        observation: impl Fn(String, Output) -> Observation,
    ) -> Done {
        let _access = self.rail_access.lock().await;
        self.check_rails(|name, output| Some(observation(name, output)))
            .await
    }

    pub(super) async fn set_rail(&self, name: &str, volts: f64) -> Done {
        let (setpoint, (device, channel)) = (self.setpoint(name, volts)?, self.output(name)?);
        device
            .tell(
                &self.journal,
                Request::SetVolts {
                    channel,
                    volts: setpoint.volts,
                },
            )
            .await?;
        self.live.borrow_mut().insert(name.to_owned(), volts);
        Ok(())
    }

    pub(super) async fn set_rail_by_hand(&self, name: &str, volts: f64) -> Done {
        self.setpoint(name, volts)?;
        if self.rail(name)?.constant_ma.is_some() {
            return Err(Stop::Error(format!(
                "{name} is driven by current, so its voltage cannot be set"
            )));
        }
        self.deviate(format!("{name} was set to {volts} V by hand"));
        self.set_rail(name, volts).await
    }

    /// What is on, or cannot be asked.
    pub(super) async fn not_off(&self) -> Vec<&str> {
        let names = self
            .bench
            .profile
            .power
            .off
            .iter()
            .map(|step| step.switch.as_str());
        let ask = async |name| {
            let (device, channel) = self.bench.output(name)?;
            (!matches!(
                device.ask(&self.journal, Request::IsOn { channel }).await,
                Ok((false, _))
            ))
            .then_some(name)
        };
        join_all(names.map(ask))
            .await
            .into_iter()
            .flatten()
            .collect()
    }

    /// Powers down whatever an earlier run, or anyone else, left on.
    pub async fn make_safe(&self) -> Result<(), Stop> {
        let found = self.not_off().await.join(", ");
        if found.is_empty() {
            return Ok(());
        }
        self.journal.observe(Observation::Warning(format!(
            "{found} did not read as off at the start, so the power-down was run"
        )));
        self.force_off().await
    }

    /// The power-down, whatever this session believes about the bench.
    pub(crate) async fn force_off(&self) -> Done {
        self.powered.set(true);
        self.power_off(false, None).await
    }

    /// The datasheet's power-down, once for each power-up. `at_once` keeps its order and drops its delays.
    pub(super) async fn power_off(&self, at_once: bool, place: Option<(usize, usize)>) -> Done {
        if !self.powered.replace(false) {
            return Ok(());
        }
        self.live.borrow_mut().clear();
        let _ =
            std::panic::catch_unwind(AssertUnwindSafe(|| self.journal.step("power off", place)));
        let hurried = async || {
            if !at_once {
                self.context.interrupt.raised(2).await;
            }
        };
        let (mut previous, mut dead) = (None, HashSet::new());
        for step in &self.bench.profile.power.off {
            tokio::select! {
                () = sleep_until(after(previous.unwrap_or_else(Instant::now), step.after_ms)) => {}
                () = hurried() => {}
            }
            let device = self
                .bench
                .output(&step.switch)
                .map(|(device, _)| &device.name);
            let attempts = if dead.contains(&device) { 1 } else { ATTEMPTS };
            // A generator that hangs must not hold the rails up.
            let video = async {
                tokio::select! {
                    _ = timeout(Duration::from_secs(1), self.switch_video(false)), if step.switch == VIDEO => {}
                    () = async { hurried().await; sleep_s(0.1).await }, if step.switch == VIDEO => {}
                    else => {}
                }
            };
            let switched = async {
                let (_, outcome) =
                    join(video, self.switch_output(&step.switch, false, attempts)).await;
                // No window applies to an emergency cut.
                let cut = Switch {
                    switch: step.switch.clone(),
                    after_ms: 0.0,
                    within_ms: None,
                };
                outcome.inspect(|()| {
                    self.note_switch(if at_once { &cut } else { step }, false, previous)
                })
            };
            if !matches!(AssertUnwindSafe(switched).catch_unwind().await, Ok(Ok(()))) {
                dead.insert(device);
            }
            previous = Some(Instant::now());
        }
        let mut unconfirmed = self.not_off().await;
        if !unconfirmed.is_empty() {
            for name in unconfirmed {
                self.switch_output(name, false, 1).await.ok();
            }
            unconfirmed = self.not_off().await;
        }
        self.bench.off_since.set(Instant::now());
        self.journal.observe(Observation::PoweredDown {
            unconfirmed: unconfirmed.iter().map(|&name| name.to_owned()).collect(),
        });
        if unconfirmed.is_empty() {
            Ok(())
        } else {
            Err(Stop::Error(format!(
                "{} may still be on",
                unconfirmed.join(", ")
            )))
        }
    }
}
