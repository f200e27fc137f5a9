//! Captures the light as the picture goes from white to black, and back.

use async_trait::async_trait;
use nitpick_spec::{Datasheet, Observation, Pattern};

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
