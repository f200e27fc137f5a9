//! Reads each rail on white.

use async_trait::async_trait;
use nitpick_spec::{CheckVerdict, Datasheet, Observation, Pattern, Stop};

use super::{Phase, Procedure};

use crate::config::Need;
use crate::task::Done;
use crate::unit::Unit;
use crate::{Job, Step};

pub(super) struct Rails;

#[async_trait(?Send)]
impl Procedure for Rails {
    fn measurement(&self) -> &'static str {
        "rails"
    }

    fn needs(&self, _: &Datasheet) -> Vec<Need> {
        vec![Need::Supplies]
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
            .await?;
        // A supply that reads its own setting out of range is not left to go on.
        let record = unit.assess().record;
        for (name, rail) in &unit.profile().rails {
            let id = format!("{}-voltage", name.to_lowercase().replace('_', "-"));
            if let Some(check) = record.check(&id)
                && check.verdict == CheckVerdict::Incomplete
                && rail.constant_ma.is_none()
            {
                return Err(Stop::Error(format!("{id}: {}", check.summary())));
            }
        }
        Ok(())
    }
}
