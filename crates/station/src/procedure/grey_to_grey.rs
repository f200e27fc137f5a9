//! Captures the light as the picture goes from each grey to each other.

use async_trait::async_trait;
use nitpick_spec::{Datasheet, Evidence, GREY_TO_GREY, Pattern, Picture};

use super::Procedure;
use crate::Job;
use crate::config::Need;
use crate::task::Done;
use crate::unit::{Reach, Unit};

/// The scope is scaled for the brighter grey of a usual ramp, with this much room for overshoot.
const ROOM: f64 = 1.4;
const USUAL_GAMMA: f64 = 2.2;
const LEAST_SHARE: f64 = 0.02;

pub(super) struct GreyToGrey;

#[async_trait(?Send)]
impl Procedure for GreyToGrey {
    fn measurement(&self) -> &'static str {
        GREY_TO_GREY
    }

    fn needs(&self, _: &Datasheet) -> Vec<Need> {
        vec![Need::Scope]
    }

    fn pictures(&self, sheet: &Datasheet) -> Vec<Picture> {
        let levels = sheet.grey_steps().into_iter().flatten();
        levels.map(|level| Pattern::gray(level).into()).collect()
    }

    async fn acquire(&self, unit: &Unit<'_>, _: &Job) -> Done {
        let mut reach = unit.reach(&["grey-to-grey-worst", GREY_TO_GREY])?;
        let white_v = reach.volts;
        let optics = unit.optics().await?;
        for levels @ [from, to] in unit.sheet().grey_steps() {
            let share = (f64::from(from.max(to)) / 255.0)
                .powf(USUAL_GAMMA)
                .max(LEAST_SHARE);
            reach = Reach {
                volts: ROOM * share * white_v,
                ..reach
            };
            // A grey that came late would be timed as another.
            optics.confirm(Pattern::gray(from)).await?;
            let taken = optics.capture_edge(levels, &mut reach).await?;
            let capture = taken.value;
            unit.attest_from(Evidence::Transition { levels, capture }, taken.call);
        }
        Ok(())
    }
}
