//! Searches each direction for the angle at which contrast is lost.

use async_trait::async_trait;
use nitpick_spec::{Datasheet, Direction, Pattern, Place, Purpose, Stop};

use super::{Phase, Procedure};
use crate::config::Need;
use crate::task::Done;
use crate::unit::Unit;
use crate::{Job, Step};

/// The search ends when the angle is bracketed this closely; the rest is interpolated.
const BRACKET_DEG: f64 = 3.0;
/// Each trial is this far toward the bracket's far end, where modules' limits lie.
const LEAN: f64 = 0.7;

pub(super) struct ViewingAngle;

#[async_trait(?Send)]
impl Procedure for ViewingAngle {
    fn measurement(&self) -> &'static str {
        "viewing-angle"
    }

    fn needs(&self, _: &Datasheet) -> Vec<Need> {
        vec![Need::Turntable]
    }

    fn jobs(&self, _: &Datasheet) -> Vec<(Phase, Job)> {
        let directions = Direction::ALL.iter();
        directions
            .map(|&direction| (Phase::AtCentre, Step::ViewingAngle(direction).into()))
            .collect()
    }

    fn takes(&self, job: &Job) -> bool {
        matches!(job, Job::Step(Step::ViewingAngle(_)))
    }

    async fn acquire(&self, unit: &Unit<'_>, job: &Job) -> Done {
        let &Job::Step(Step::ViewingAngle(direction)) = job else {
            return Ok(());
        };
        let Some(table) = &unit.rack().settings().turntable else {
            return Err(Stop::Error("the station has no [turntable]".to_owned()));
        };
        let mut lost = table.reach_deg;
        let mut kept = if holds(unit, direction, lost).await? {
            lost
        } else {
            0.0
        };
        while lost - kept > BRACKET_DEG {
            // Whole degrees, which an operator can set.
            let degrees = (kept + LEAN * (lost - kept)).floor();
            if holds(unit, direction, degrees).await? {
                kept = degrees;
            } else {
                lost = degrees;
            }
        }
        if direction == Direction::Down {
            unit.optics().await?.aim(Place::CENTRE).await?;
        }
        Ok(())
    }
}

/// Whether the contrast from this angle still meets the profile's threshold.
async fn holds(unit: &Unit<'_>, direction: Direction, degrees: f64) -> Result<bool, Stop> {
    let mut patterns = [Pattern::WHITE, Pattern::BLACK];
    patterns.sort_by_key(|&pattern| unit.pattern() != Some(pattern));
    let optics = unit.optics().await?;
    for pattern in patterns {
        optics
            .read(pattern, direction.place(degrees), Purpose::Judged)
            .await?;
    }
    let threshold = unit.profile().method.viewing_contrast;
    let curve = direction.contrasts(&unit.observations());
    Ok(curve
        .iter()
        .any(|&(angle, contrast)| angle == degrees && contrast.value >= threshold))
}
