//! Reads grey before and after a picture has been held.

use async_trait::async_trait;
use nitpick_spec::{Datasheet, Picture, Purpose, Stop};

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

    fn needs(&self, sheet: &Datasheet) -> Vec<Need> {
        sheet.burn().map_or(Vec::new(), |burn| {
            vec![
                Need::Meter(burn.places[0]),
                Need::Meter(burn.places[1]),
                Need::Picture(burn.held),
            ]
        })
    }

    fn jobs(&self, _: &Datasheet) -> Vec<(Phase, Job)> {
        vec![(Phase::Last, Step::Afterimage.into())]
    }

    fn takes(&self, job: &Job) -> bool {
        job.is(&Step::Afterimage)
    }

    fn pictures(&self, sheet: &Datasheet) -> Vec<Picture> {
        sheet
            .burn()
            .map_or(Vec::new(), |burn| vec![burn.pattern.into(), burn.held])
    }

    async fn acquire(&self, unit: &Unit<'_>, _: &Job) -> Done {
        let [hold_s, rest_s] = unit.profile().method.afterimage_s;
        let burn = unit
            .sheet()
            .burn()
            .map_err(|mistake| Stop::Error(mistake.cause))?;
        let [first, second] = burn.places;
        let optics = unit.optics().await?;
        for place in [second, first] {
            optics
                .read(burn.pattern, place, Purpose::BeforeBurn)
                .await?;
        }
        optics.confirm_picture(burn.held, first).await?;
        sleep_s(hold_s).await;
        unit.show(burn.pattern).await?;
        sleep_s(rest_s).await;
        for place in [first, second] {
            optics.read(burn.pattern, place, Purpose::AfterBurn).await?;
        }
        Ok(())
    }
}
