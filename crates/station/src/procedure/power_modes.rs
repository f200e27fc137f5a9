//! Reads every rail in each display mode.

use async_trait::async_trait;
use nitpick_spec::{Datasheet, Observation, Picture, Place};

use super::{Phase, Procedure};
use crate::config::Need;
use crate::task::Done;
use crate::unit::Unit;
use crate::{Job, Step};

pub(super) struct PowerModes;

#[async_trait(?Send)]
impl Procedure for PowerModes {
    fn measurement(&self) -> &'static str {
        "power"
    }

    fn needs(&self, sheet: &Datasheet) -> Vec<Need> {
        if sheet.profile.modes.values().any(|mode| mode.commanded) {
            vec![Need::Supplies, Need::Board]
        } else {
            vec![Need::Supplies]
        }
    }

    fn jobs(&self, sheet: &Datasheet) -> Vec<(Phase, Job)> {
        let modes = sheet.profile.modes.keys();
        modes
            .map(|mode| (Phase::AtCentre, Step::Power(mode.clone()).into()))
            .collect()
    }

    fn takes(&self, job: &Job) -> bool {
        matches!(job, Job::Step(Step::Power(_)))
    }

    fn pictures(&self, sheet: &Datasheet) -> Vec<Picture> {
        let modes = sheet.profile.modes.keys();
        modes.filter_map(|mode| sheet.mode_picture(mode)).collect()
    }

    async fn acquire(&self, unit: &Unit<'_>, job: &Job) -> Done {
        let Job::Step(Step::Power(name)) = job else {
            return Ok(());
        };
        let Some((mode, picture)) = unit
            .profile()
            .modes
            .get(name)
            .zip(unit.sheet().mode_picture(name))
        else {
            return Ok(());
        };
        if let Picture::Plain(pattern) = picture {
            unit.show(pattern).await?;
        }
        let optics = unit.optics().await?;
        optics.confirm_picture(picture, Place::CENTRE).await?;
        if mode.commanded {
            unit.board()?.enter_mode(name).await?;
        }
        unit.observe_rails(|rail, output| Observation::Draw {
            mode: name.clone(),
            name: rail,
            output,
        })
        .await?;
        if mode.commanded {
            unit.board()?.leave_mode().await?;
        }
        Ok(())
    }
}
