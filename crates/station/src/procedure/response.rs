//! Captures the light as the picture goes from white to black, and back.

use async_trait::async_trait;
use nitpick_spec::{Datasheet, Observation, Pattern, Stop};

use super::{Phase, Procedure};
use crate::config::Need;
use crate::task::Done;
use crate::unit::{Reach, Unit};
use crate::{Job, Step};

pub(super) struct Response;

#[async_trait(?Send)]
impl Procedure for Response {
    fn measurement(&self) -> &'static str {
        "response-time"
    }

    fn needs(&self, _: &Datasheet) -> Vec<Need> {
        vec![Need::Scope]
    }

    fn jobs(&self, _: &Datasheet) -> Vec<(Phase, Job)> {
        vec![(Phase::AtCentre, Step::Response.into())]
    }

    fn takes(&self, job: &Job) -> bool {
        job.is(&Step::Response)
    }

    async fn acquire(&self, unit: &Unit<'_>, _: &Job) -> Done {
        let mut reach = unit.reach(&["response-time"])?;
        let rises_first = unit.pattern() != Some(Pattern::WHITE);
        for rising in [rises_first, !rises_first] {
            edge(unit, rising, &mut reach).await?;
        }
        Ok(())
    }
}

pub(super) async fn edge(unit: &Unit<'_>, rising: bool, reach: &mut Reach) -> Done {
    let levels = if rising { [0, 255] } else { [255, 0] };
    let optics = unit.optics().await?;
    let taken = optics.capture_edge(levels, reach).await?;
    unit.observe_from(
        Observation::Edge {
            rising,
            capture: taken.value,
        },
        taken.call,
    );
    Ok(())
}

/// Changes from white to black or back, and does `work` there while the scope is still busy with the edge. `work` is given
/// the seconds that the edge may still take. It is done again where the edge came later than that.
pub(super) async fn edge_during<T>(
    unit: &Unit<'_>,
    rising: bool,
    reach: Option<&mut Reach>,
    mut work: impl AsyncFnMut(f64) -> Result<T, Stop>,
) -> Result<T, Stop> {
    let levels = if rising { [0, 255] } else { [255, 0] };
    if let Some(reach) = reach {
        let optics = unit.optics().await?;
        if let Some((taken, done)) = optics
            .capture_edge_during(levels, *reach, work(reach.span_s))
            .await?
        {
            unit.observe_from(
                Observation::Edge {
                    rising,
                    capture: taken.value,
                },
                taken.call,
            );
            return Ok(done);
        }
        edge(unit, rising, reach).await?;
    }
    unit.show(Pattern::gray(levels[1])).await?;
    work(0.0).await
}
