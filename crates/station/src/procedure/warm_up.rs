//! Leaves the module on white, for a time or until it is stable. Every plan does this.

use std::time::Duration;

use nitpick_instruments::Task;
use nitpick_spec::internal::WARM_UP_CURVE;
use nitpick_spec::profile::Warming;
use nitpick_spec::{Observation, Pattern, Place, Profile, Purpose, Stop, WarmUp, WarmedBy};
use tokio::time::Instant;

use crate::task::{Done, sleep_s};
use crate::unit::{Curve, Unit};

/// A warm-up that is longer than this is a soak.
const SOAK_S: f64 = 60.0;
/// A warm-up by the clock is read about so often, and no oftener than the second figure.
const CURVE_READINGS: f64 = 60.0;
const LEAST_PERIOD_S: f64 = 5.0;
/// Over a shorter time the drift is lost in the noise.
const SHORTEST_SPAN_S: f64 = 0.5;

pub(crate) async fn warm_up(unit: &Unit<'_>) -> Done {
    let profile = unit.profile();
    let Some(plan) = unit
        .run
        .plan
        .as_ref()
        .and_then(|name| profile.plans.get(name))
    else {
        return Ok(());
    };
    unit.show(Pattern::WHITE).await?;
    if let Some(watch) = Watch::begin(unit) {
        return watch.finish(unit).await.map(drop);
    }
    let began = Instant::now();
    let (seconds, ended_by) = match (plan.warm_up, profile.conditions.warm_up_min) {
        (Warming::Datasheet, Some(minutes)) => (minutes * 60.0, WarmedBy::DatasheetTime),

        (Warming::Datasheet | Warming::Stable, _) if unit.rack().is_read_by_hand() => {
            unit.instruct(
                "Wait until the meter's reading of white is steady.".to_owned(),
                Task::Confirm,
            )
            .await?;
            (0.0, WarmedBy::StableReading)
        }
        _ => (plan.warm_up_s, WarmedBy::FixedTime),
    };
    if seconds > SOAK_S {
        unit.soak();
    }
    follow(unit, seconds).await?;
    observe(unit, began.elapsed(), ended_by);
    Ok(())
}

/// Waits, and keeps white's curve meanwhile where that holds nobody up.
async fn follow(unit: &Unit<'_>, seconds: f64) -> Done {
    let began = Instant::now();
    let left_s = || seconds - began.elapsed().as_secs_f64();
    let period_s = (seconds / CURVE_READINGS).max(LEAST_PERIOD_S);
    if seconds >= 2.0 * period_s && unit.has_meter_at(Place::CENTRE) && !unit.shares_optics() {
        let mut curve = Curve::begin(unit, WARM_UP_CURVE.to_owned(), None, false, None);
        while left_s() >= period_s / 2.0 {
            let next = Instant::now() + Duration::from_secs_f64(period_s.min(left_s()));
            let optics = unit.optics().await?;
            let reading = optics
                .read(Pattern::WHITE, Place::CENTRE, Purpose::Watched)
                .await?;
            curve.add(None, &reading, &Default::default());
            tokio::time::sleep_until(next).await;
        }
    }
    sleep_s(left_s()).await;
    Ok(())
}

/// Whether a plan's warm-up lasts until white is stable.
pub(crate) fn is_watched(profile: &Profile, plan: &str) -> bool {
    profile
        .plans
        .get(plan)
        .is_some_and(|plan| match plan.warm_up {
            Warming::Stable => true,
            Warming::Datasheet => profile.conditions.warm_up_min.is_none(),
            _ => false,
        })
}

/// Readings of white, until two agree.
pub(super) struct Watch<'a> {
    curve: Curve<'a>,
    began: Instant,
    percent_per_s: f64,
    most_s: f64,
    previous: Option<(Instant, f64)>,
    /// Whether any two have not.
    has_drifted: bool,
    /// What has ended it and when, if a reading by [`Self::is_stable`] has.
    ended: Option<(WarmedBy, Duration)>,
}

impl<'a> Watch<'a> {
    /// `None` where the plan warms up by the clock, or no meter can watch.
    pub fn begin(unit: &'a Unit<'a>) -> Option<Self> {
        let name = unit
            .run
            .plan
            .as_deref()
            .filter(|name| is_watched(unit.profile(), name))?;
        let plan = unit
            .profile()
            .plans
            .get(name)
            .filter(|_| unit.has_meter_at(Place::CENTRE))?;
        Some(Self {
            curve: Curve::begin(unit, WARM_UP_CURVE.to_owned(), None, false, None),
            began: Instant::now(),
            percent_per_s: plan.stable_percent,
            most_s: plan.warm_up_s,
            previous: None,
            has_drifted: false,
            ended: None,
        })
    }

    /// Reads once, and says what has ended the warm-up if anything has.
    pub async fn read(&mut self, unit: &Unit<'_>) -> Result<Option<WarmedBy>, Stop> {
        let optics = unit.optics().await?;
        let reading = optics
            .read(Pattern::WHITE, Place::CENTRE, Purpose::Watched)
            .await?;
        self.curve.add(None, &reading, &Default::default());
        let luminance = reading.luminance.map_or(0.0, |luminance| luminance.value);
        if let Some((then, was)) = self.previous {
            let span_s = then.elapsed().as_secs_f64();
            if span_s < SHORTEST_SPAN_S {
                return Ok(None);
            }
            if (luminance - was).abs() <= was * self.percent_per_s / 100.0 * span_s {
                return Ok(Some(WarmedBy::StableReading));
            }
            self.has_drifted = true;
        }
        self.previous = Some((Instant::now(), luminance));
        Ok((self.began.elapsed().as_secs_f64() >= self.most_s).then_some(WarmedBy::TimeLimit))
    }

    /// Reads once, and says whether that ends a warm-up in which white never drifted.
    pub async fn is_stable(&mut self, unit: &Unit<'_>) -> Result<bool, Stop> {
        self.ended = self
            .read(unit)
            .await?
            .map(|ended_by| (ended_by, self.began.elapsed()));
        Ok(self.ended.is_some() && !self.has_drifted)
    }

    /// Reads to the end, and says whether white was stable from the first reading on.
    pub async fn finish(mut self, unit: &Unit<'_>) -> Result<bool, Stop> {
        loop {
            if let Some((ended_by, length)) = self.ended {
                observe(unit, length, ended_by);
                return Ok(!self.has_drifted);
            }
            self.is_stable(unit).await?;
        }
    }
}

fn observe(unit: &Unit<'_>, length: Duration, ended_by: WarmedBy) {
    let seconds = length.as_millis() as f64 / 1e3;
    unit.observe(Observation::WarmUp(WarmUp { seconds, ended_by }));
}
