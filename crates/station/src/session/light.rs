//! Patterns, the probe's place, and meter readings.

use futures_util::future::try_join;
use nitpick_instruments::{Request, Task};
use nitpick_spec::profile::Warming;
use nitpick_spec::{Observation, Pattern, Place, Purpose, Reading, Stop, WarmUp, WarmedBy};
use tokio::time::Instant;

use super::freshness::{Doubt, Expectation};
use super::{Done, Session, sleep_s};
use crate::config::Mover;

/// A doubtful reading is taken again this often, after ever longer waits.
const RETAKES: i32 = 4;

/// What is on the module and where the probe is. `None` is unknown.
#[derive(Default)]
pub(super) struct View {
    pattern: Option<Pattern>,
    /// What was up before, until a reading has shown the change.
    before: Option<Pattern>,
    changed: Option<Instant>,
    pub place: Option<Place>,
    /// The last reading that stood.
    last: Option<(Pattern, Place, Reading)>,
    white: Option<f64>,
}

impl View {
    /// Whether the module can only be showing white or black, however late the generator is.
    pub fn is_white_or_black(&self) -> bool {
        let is_plain = |pattern: Pattern| pattern == Pattern::WHITE || pattern == Pattern::BLACK;
        self.pattern.is_some_and(is_plain) && self.before.is_none_or(is_plain)
    }

    pub fn change(&mut self, pattern: Option<Pattern>) {
        self.before = self.pattern.or(self.before);
        (self.pattern, self.changed) = (pattern, Some(Instant::now()));
    }
}

impl Session<'_> {
    pub fn looking_at(&self) -> (Option<Pattern>, Option<Place>) {
        let view = self.view.borrow();
        (view.pattern, view.place)
    }

    pub(super) async fn show(&self, pattern: Pattern) -> Done {
        if self.looking_at().0 == Some(pattern) {
            Ok(())
        } else {
            self.show_again(pattern).await
        }
    }

    pub(super) async fn show_again(&self, pattern: Pattern) -> Done {
        let before = self
            .view
            .borrow()
            .pattern
            .filter(|&shown| shown != pattern)
            .or(self.view.borrow().before);
        self.view.borrow_mut().change(None);
        self.bench
            .device("patterns")?
            .tell(&self.journal, Request::Show(pattern))
            .await?;
        let mut view = self.view.borrow_mut();
        view.change(Some(pattern));
        view.before = before;
        Ok(())
    }

    pub(super) fn settle_s(&self) -> f64 {
        self.bench.station.patterns.settle_ms / 1e3
    }

    pub(super) async fn settle(&self) {
        let changed = self.view.borrow().changed;
        sleep_s(changed.map_or(0.0, |changed| {
            self.settle_s() - changed.elapsed().as_secs_f64()
        }))
        .await;
    }

    /// Brings a stage to the centre while the module powers up.
    pub(super) async fn lead(&self) -> Done {
        let is_moved = ["stage", "turntable"]
            .iter()
            .any(|name| self.bench.devices.contains_key(*name))
            && self
                .bench
                .station
                .meter_for(&self.bench.profile, Place::CENTRE)
                .is_some();
        if is_moved {
            self.aim(Place::CENTRE).await
        } else {
            Ok(())
        }
    }

    pub(super) async fn aim(&self, place: Place) -> Done {
        let from = self.view.borrow_mut().place.take();
        try_join(self.shift(from, place), self.turn(from, place)).await?;
        self.view.borrow_mut().place = Some(place);
        Ok(())
    }

    async fn turn(&self, from: Option<Place>, place: Place) -> Done {
        match &self.bench.station.turntable {
            _ if from.is_some_and(|from| from.tilt == place.tilt) => Ok(()),
            Some(table) if table.driver == Mover::Grbl => {
                self.bench
                    .device("turntable")?
                    .tell(&self.journal, Request::MoveTo(table.coordinates(place)))
                    .await
            }
            Some(_) if place.is_tilted() || from.is_some() => {
                self.instruct(
                    format!(
                        "Turn the module so that the probe sees {}.",
                        self.bench.profile.name_of(place)
                    ),
                    Task::Aim(place),
                )
                .await
            }
            _ => Ok(()),
        }
    }

    async fn shift(&self, from: Option<Place>, place: Place) -> Done {
        let (profile, station) = (&self.bench.profile, &self.bench.station);
        let meter = station
            .meter_for(profile, place)
            .filter(|_| profile.panel.contains(place));
        match (meter, &station.stage) {
            (None, _) => {
                return Err(Stop::Error(format!(
                    "no meter of this station reaches {}",
                    profile.name_of(place)
                )));
            }
            _ if from.is_some_and(|from| {
                Place {
                    tilt: place.tilt,
                    ..from
                }
                .is(place)
            }) => {}
            (Some((name, _)), Some(stage)) if name == "meter" && stage.driver == Mover::Grbl => {
                self.bench
                    .device("stage")?
                    .tell(
                        &self.journal,
                        Request::MoveTo(stage.coordinates(profile, place)),
                    )
                    .await?;
            }
            (Some((name, _)), Some(_)) if name == "meter" => {
                self.instruct(
                    format!("Put the probe on {}.", profile.name_of(place)),
                    Task::Aim(place),
                )
                .await?;
            }
            _ => {}
        }
        Ok(())
    }

    /// Changes the pattern and moves the probe side by side, and waits for both.
    pub(super) async fn look(&self, pattern: Pattern, place: Place) -> Done {
        try_join(self.show(pattern), self.aim(place)).await?;
        self.settle().await;
        Ok(())
    }

    pub(super) async fn ask_meter(
        &self,
        place: Place,
        request: Request,
    ) -> Result<(Reading, Option<u64>), Stop> {
        let missing = || Stop::Error("the station has no meter there".to_owned());
        let (name, meter) = self
            .bench
            .station
            .meter_for(&self.bench.profile, place)
            .ok_or_else(missing)?;
        let (reading, call) = self
            .bench
            .device(&name)?
            .ask(&self.journal, request)
            .await?;
        Ok((meter.adjust(reading, &self.bench.profile), call))
    }

    /// A reading that is of this pattern, and not of the one before.
    pub(super) async fn read(
        &self,
        pattern: Pattern,
        place: Place,
        purpose: Purpose,
    ) -> Result<Reading, Stop> {
        self.look(pattern, place).await?;
        let expectation = {
            let view = self.view.borrow();
            Expectation::new(
                &self.bench.profile,
                view.white,
                (pattern, place),
                view.before,
                view.last.clone(),
            )
        };
        let (mut retake, mut earlier) = (0, None);
        loop {
            let (reading, call) = self.ask_meter(place, Request::Measure).await?;
            let doubt = expectation.doubt(&reading, earlier.as_ref());
            // A module that stays dark is the module's fault; a picture that stays lit may be the generator's.
            let stands = doubt == Doubt::None || retake == RETAKES && doubt != Doubt::Unchanged;
            let purpose = if stands { purpose } else { Purpose::Stale };
            self.journal.observe_from(
                Observation::Light {
                    pattern,
                    place,
                    purpose,
                    reading: reading.clone(),
                },
                call,
            );
            if stands {
                let mut view = self.view.borrow_mut();
                if pattern == Pattern::WHITE && place.is(Place::CENTRE) && doubt == Doubt::None {
                    view.white = reading
                        .luminance
                        .map(|luminance| luminance.value)
                        .filter(|&white| white > 5.0)
                        .or(view.white);
                }
                (view.before, view.last) = (None, Some((pattern, place, reading.clone())));
                return Ok(reading);
            } else if retake == RETAKES {
                return Err(Stop::Error(format!(
                    "the picture did not change to {pattern}; check the pattern generator and its cable"
                )));
            }
            self.show_again(pattern).await?;
            sleep_s(self.settle_s().max(0.1) * 2f64.powi(retake)).await;
            (retake, earlier) = (retake + 1, Some(reading));
        }
    }

    pub(super) async fn warm_up(&self) -> Done {
        let profile = &self.bench.profile;
        let Some(plan) = self
            .header
            .run
            .plan
            .as_ref()
            .and_then(|name| profile.plans.get(name))
        else {
            return Ok(());
        };
        self.show(Pattern::WHITE).await?;
        let began = Instant::now();
        let has_meter = self
            .bench
            .station
            .meter_for(profile, Place::CENTRE)
            .is_some();
        let (seconds, ended_by) = match (plan.warm_up, profile.conditions.warm_up_min) {
            (Warming::Datasheet, Some(minutes)) => (minutes * 60.0, WarmedBy::DatasheetTime),
            (Warming::Datasheet | Warming::Stable, _) if has_meter => (
                0.0,
                self.until_stable(plan.stable_percent, plan.warm_up_s)
                    .await?,
            ),
            _ => (plan.warm_up_s, WarmedBy::FixedTime),
        };
        self.is_soaking.set(seconds > 60.0);
        sleep_s(seconds).await;
        self.journal.observe(Observation::WarmUp(WarmUp {
            seconds: began.elapsed().as_millis() as f64 / 1e3,
            ended_by,
        }));
        Ok(())
    }

    async fn until_stable(&self, percent_per_s: f64, most_s: f64) -> Result<WarmedBy, Stop> {
        let (began, mut previous) = (Instant::now(), None::<(Instant, f64)>);
        loop {
            let luminance = self
                .read(Pattern::WHITE, Place::CENTRE, Purpose::Watched)
                .await?
                .luminance
                .map_or(0.0, |l| l.value);
            match previous {
                // Over a shorter time the drift is lost in the noise.
                Some((then, _)) if then.elapsed().as_secs_f64() < 0.5 => continue,
                Some((then, was))
                    if (luminance - was).abs()
                        <= was * percent_per_s / 100.0 * then.elapsed().as_secs_f64() =>
                {
                    return Ok(WarmedBy::StableReading);
                }
                _ if began.elapsed().as_secs_f64() >= most_s => return Ok(WarmedBy::TimeLimit),
                _ => previous = Some((Instant::now(), luminance)),
            }
        }
    }

    pub(super) async fn raw(&self, command: &str) -> Done {
        let device = self.bench.device("meter")?;
        // It may change the unit or the calibration channel.
        self.deviate(format!("the meter was sent {command:?} by hand"));
        device
            .tell_within(&self.journal, Request::Raw(command.to_owned()), 1)
            .await
    }
}
