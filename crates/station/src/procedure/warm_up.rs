//! Leaves the module on white, for a time or until it is stable. Every plan does this.

use nitpick_instruments::Task;
use nitpick_spec::profile::Warming;
use nitpick_spec::{Observation, Pattern, Place, Purpose, Stop, WarmUp, WarmedBy};
use tokio::time::Instant;

use crate::task::{Done, sleep_s};
use crate::unit::Unit;

/// A warm-up that is longer than this is a soak.
const SOAK_S: f64 = 60.0;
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
    let began = Instant::now();
    let (seconds, ended_by) = match (plan.warm_up, profile.conditions.warm_up_min) {
        (Warming::Datasheet, Some(minutes)) => (minutes * 60.0, WarmedBy::DatasheetTime),
        (Warming::Datasheet | Warming::Stable, _) if unit.has_meter_at(Place::CENTRE) => (
            0.0,
            until_stable(unit, plan.stable_percent, plan.warm_up_s).await?,
        ),
        (Warming::Datasheet | Warming::Stable, _) if unit.rack().hand().meter => {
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
    sleep_s(seconds).await;
    let seconds = began.elapsed().as_millis() as f64 / 1e3;
    unit.observe(Observation::WarmUp(WarmUp { seconds, ended_by }));
    Ok(())
}

async fn until_stable(unit: &Unit<'_>, percent_per_s: f64, most_s: f64) -> Result<WarmedBy, Stop> {
    let began = Instant::now();
    let mut previous: Option<(Instant, f64)> = None;
    loop {
        let reading = unit
            .read(Pattern::WHITE, Place::CENTRE, Purpose::Watched)
            .await?;
        let luminance = reading.luminance.map_or(0.0, |luminance| luminance.value);
        if let Some((then, was)) = previous {
            let span_s = then.elapsed().as_secs_f64();
            if span_s < SHORTEST_SPAN_S {
                continue;
            }
            if (luminance - was).abs() <= was * percent_per_s / 100.0 * span_s {
                return Ok(WarmedBy::StableReading);
            }
        }
        if began.elapsed().as_secs_f64() >= most_s {
            return Ok(WarmedBy::TimeLimit);
        }
        previous = Some((Instant::now(), luminance));
    }
}
