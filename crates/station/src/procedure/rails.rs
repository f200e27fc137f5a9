//! Reads each rail on white.

use async_trait::async_trait;
use nitpick_spec::{Datasheet, Observation, Pattern};

use super::{Phase, Procedure};

use crate::task::Done;
use crate::unit::Unit;
use crate::{Job, Step};

pub(super) struct Rails;

#[async_trait(?Send)]
impl Procedure for Rails {
    fn measurement(&self) -> &'static str {
        "rails"
    }

    fn jobs(&self, _: &Datasheet) -> Vec<(Phase, Job)> {
        vec![(Phase::OnWhite, Step::Rails.into())]
    }

    fn takes(&self, job: &Job) -> bool {
        job.is(&Step::Rails)
    }

    async fn acquire(&self, unit: &Unit<'_>, _: &Job) -> Done {
        unit.show(Pattern::WHITE).await?;
        unit.observe_rails(|name, output| Observation::Rail { name, output })
            .await
    }
}
