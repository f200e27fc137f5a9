//! Reads the room, and stops a run that the datasheet's conditions do not cover.

use async_trait::async_trait;
use nitpick_spec::{CheckVerdict, Datasheet, Observation, Stop};

use super::{Phase, Procedure};
use crate::config::Need;
use crate::task::Done;
use crate::unit::Unit;
use crate::{Job, Step};

pub(super) struct Ambient;

#[async_trait(?Send)]
impl Procedure for Ambient {
    fn measurement(&self) -> &'static str {
        "ambient"
    }

    fn needs(&self, _: &Datasheet) -> Vec<Need> {
        vec![Need::Thermometer]
    }

    fn jobs(&self, _: &Datasheet) -> Vec<(Phase, Job)> {
        vec![(Phase::BeforePower, Step::Ambient.into())]
    }

    fn takes(&self, job: &Job) -> bool {
        job.is(&Step::Ambient)
    }

    fn needs_power(&self, _: &Job) -> bool {
        false
    }

    async fn acquire(&self, unit: &Unit<'_>, _: &Job) -> Done {
        let climate = unit.thermometer()?.read().await?;
        unit.observe_from(Observation::Climate(climate.value), climate.call);
        for check in unit.assess().record.checks {
            if check.id.starts_with("ambient-") && check.verdict == CheckVerdict::Incomplete {
                return Err(Stop::Incomplete(format!(
                    "{}: {}",
                    check.id,
                    check.summary()
                )));
            }
        }
        Ok(())
    }
}
