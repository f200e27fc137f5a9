//! Frames, readings and edges at once, where the meter does not hide the module from the camera. Each pattern is
//! shown once for all instruments, and the first frames fill the warm-up.

use async_trait::async_trait;
use futures_util::future::{try_join, try_join3};
use nitpick_spec::{Datasheet, PHOTOMETRY, Pattern, Place, Purpose, Stop};

use super::rails::Rails;
use super::response::edge_during;
use super::warm_up::Watch;
use super::{Phase, Procedure, roll};
use crate::task::{Done, sleep_s};
use crate::unit::{Exposed, Reach, Unit};
use crate::{Job, Step};

const FIRST: Job = Job::Procedure("white and black, by all instruments");
const SECOND: Job = Job::Procedure("colours, by all instruments");

/// Takes the place of each job that it does itself. `is_watched` says that the warm-up is until white is stable.
pub(crate) fn fold_in(jobs: &mut Vec<Job>, is_watched: bool) {
    let is_shown = |pattern| {
        [Pattern::WHITE, Pattern::BLACK].contains(&pattern) || Pattern::PRIMARIES.contains(&pattern)
    };
    jobs.retain(|job| match job {
        Job::Step(Step::Rails | Step::Response | Step::Photograph) => false,
        Job::Step(Step::WarmUp) => !is_watched,
        Job::Step(Step::Read(pattern, place)) => !(place.is(Place::CENTRE) && is_shown(*pattern)),
        _ => true,
    });
    if let Some(lit) = jobs
        .iter()
        .rposition(|job| job.is(&Step::PowerOn) || job.is(&Step::WarmUp))
    {
        jobs.splice(lit + 1..lit + 1, [FIRST, SECOND]);
    }
}

pub(super) struct Sweep;

#[async_trait(?Send)]
impl Procedure for Sweep {
    fn measurement(&self) -> &'static str {
        PHOTOMETRY
    }

    fn jobs(&self, _: &Datasheet) -> Vec<(Phase, Job)> {
        Vec::new()
    }

    fn takes(&self, job: &Job) -> bool {
        [FIRST, SECOND].contains(job)
    }

    async fn acquire(&self, unit: &Unit<'_>, job: &Job) -> Done {
        if *job == FIRST {
            Box::pin(white_and_black(unit)).await
        } else {
            Box::pin(colours(unit)).await
        }
    }
}

async fn read_if_due(unit: &Unit<'_>, wanted: Pattern) -> Done {
    let sheet = unit
        .sheet()
        .for_plan(unit.run.plan.as_deref().unwrap_or_default());
    let mut readings = unit.due().into_iter().flat_map(|name| sheet.readings(name));
    if readings.any(|(pattern, place)| pattern == wanted && place.is(Place::CENTRE)) {
        unit.optics()
            .await?
            .read(wanted, Place::CENTRE, Purpose::Judged)
            .await?;
    }
    Ok(())
}

/// `None` where no edges are due.
fn reach(unit: &Unit<'_>) -> Result<Option<Reach>, Stop> {
    unit.due()
        .contains(&"response-time")
        .then(|| unit.reach(&["response-time"]))
        .transpose()
}

/// White's frame, its reading and the rails.
async fn take_white(unit: &Unit<'_>, roll: &roll::Roll) -> Result<Exposed, Stop> {
    let rails = async {
        if unit.due().contains(&"rails") {
            Rails.acquire(unit, &Step::Rails.into()).await?;
        }
        Ok(())
    };
    Ok(try_join3(
        roll.expose_white(unit),
        read_if_due(unit, Pattern::WHITE),
        rails,
    )
    .await?
    .0)
}

async fn read_black(unit: &Unit<'_>, edge_s: f64) -> Done {
    sleep_s(edge_s).await;
    read_if_due(unit, Pattern::BLACK).await
}

async fn white_and_black(unit: &Unit<'_>) -> Done {
    let mut watch = Watch::begin(unit);
    let prime = async {
        match reach(unit)? {
            Some(reach) => unit.optics().await?.prime(reach).await,
            None => Ok(()),
        }
    };
    let ((mut roll, _), ()) = try_join(roll::Roll::begin(unit), prime).await?;
    roll.take_greys(unit).await?;
    if let Some(watch) = &mut watch {
        watch.read(unit).await?;
    }
    roll.after_white();
    let mut reach = reach(unit)?;
    let black = async |edge_s| try_join(roll.expose_blacks(unit), read_black(unit, edge_s)).await;
    let (blacks, ()) = Box::pin(edge_during(unit, false, reach.as_mut(), black)).await?;
    roll.add_blacks(unit, blacks).await?;

    // Black and the edges stand only if white was the same before and after them.
    let white_if_stable = async |edge_s| {
        sleep_s(edge_s).await;
        if let Some(watch) = &mut watch
            && !watch.is_stable(unit).await?
        {
            return Ok(None);
        }
        take_white(unit, &roll).await.map(Some)
    };
    let mut white = Box::pin(edge_during(unit, true, reach.as_mut(), white_if_stable)).await?;
    if let Some(watch) = watch
        && !watch.finish(unit).await?
    {
        edge_during(unit, false, reach.as_mut(), async |edge_s| {
            read_black(unit, edge_s).await
        })
        .await?;
        edge_during(unit, true, reach.as_mut(), async |_| Ok(())).await?;
        white = None;
    }
    let white = match white {
        Some(white) => white,
        None => take_white(unit, &roll).await?,
    };
    roll.add(unit, Pattern::WHITE, white).await?;
    roll.after_white();
    roll.set_aside(unit)
}

async fn colours(unit: &Unit<'_>) -> Done {
    let mut roll = roll::Roll::resume(unit)?;
    // In this order no two in a row give the same light.
    for pattern in Pattern::PRIMARIES {
        unit.show(pattern).await?;
        try_join(roll.take_lit(unit, pattern), read_if_due(unit, pattern)).await?;
    }
    roll.finish(unit)
}
