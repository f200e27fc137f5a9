//! Reads grey before and after a white box has been held on black.

use async_trait::async_trait;
use nitpick_spec::{BESIDE_BOX, Datasheet, Figure, Pattern, Place, Purpose};

use super::{Phase, Procedure};
use crate::config::Need;
use crate::task::{Done, sleep_s};
use crate::unit::Unit;
use crate::{Job, Step};

pub(super) struct Afterimage;

#[async_trait(?Send)]
impl Procedure for Afterimage {
    fn measurement(&self) -> &'static str {
        "afterimage"
    }

    fn needs(&self, _: &Datasheet) -> Vec<Need> {
        vec![Need::Meter(Place::CENTRE), Need::Meter(BESIDE_BOX[0])]
    }

    fn jobs(&self, _: &Datasheet) -> Vec<(Phase, Job)> {
        vec![(Phase::Last, Step::Afterimage.into())]
    }

    fn takes(&self, job: &Job) -> bool {
        job.is(&Step::Afterimage)
    }

    async fn acquire(&self, unit: &Unit<'_>, _: &Job) -> Done {
        let [hold_s, rest_s] = unit.profile().method.afterimage_s;
        for place in [BESIDE_BOX[0], Place::CENTRE] {
            unit.read(Pattern::GRAY, place, Purpose::BeforeBurn).await?;
        }
        unit.confirm(Pattern::Figure(Figure::WhiteOnBlack)).await?;
        sleep_s(hold_s).await;
        unit.show(Pattern::GRAY).await?;
        sleep_s(rest_s).await;
        for place in [Place::CENTRE, BESIDE_BOX[0]] {
            unit.read(Pattern::GRAY, place, Purpose::AfterBurn).await?;
        }
        Ok(())
    }
}
