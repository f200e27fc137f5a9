//! Photographs a unit, and collects the defects that were found.

use super::roll::{Roll, collect, no_frames, shot, with_album};
use async_trait::async_trait;
use futures_util::future::join;
use nitpick_spec::{Datasheet, Observation, Pattern, Picture, Stop};

use super::{Phase, Procedure};
use crate::config::Need;
use crate::task::Done;
use crate::unit::Unit;
use crate::{Job, Step};

pub(super) struct Inspection;

#[async_trait(?Send)]
impl Procedure for Inspection {
    fn measurement(&self) -> &'static str {
        "defects"
    }

    fn needs(&self, _: &Datasheet) -> Vec<Need> {
        vec![Need::Camera, Need::Pixels, Need::Park]
    }

    fn jobs(&self, _: &Datasheet) -> Vec<(Phase, Job)> {
        vec![
            (Phase::Last, Step::Photograph.into()),
            (Phase::AfterPower, Step::Analyse.into()),
        ]
    }

    fn takes(&self, job: &Job) -> bool {
        job.is(&Step::Photograph) || job.is(&Step::Analyse)
    }

    fn needs_power(&self, job: &Job) -> bool {
        job.is(&Step::Photograph)
    }

    fn pictures(&self, sheet: &Datasheet) -> Vec<Picture> {
        let mut patterns = vec![Pattern::MARKS, Pattern::GRAY];
        patterns.extend(sheet.further_greys().into_iter().map(Pattern::gray));
        patterns.extend(Pattern::PRIMARIES);
        patterns.into_iter().map(Picture::from).collect()
    }

    async fn acquire(&self, unit: &Unit<'_>, job: &Job) -> Done {
        if job.is(&Step::Photograph) {
            photograph(unit).await
        } else {
            analyse(unit).await
        }
    }
}

async fn photograph(unit: &Unit<'_>) -> Done {
    let (mut roll, white) = Roll::begin(unit).await?;
    roll.add(unit, Pattern::WHITE, white).await?;
    // No two in a row give the same light, so a picture that has not changed shows.
    let [red, green, blue] = Pattern::PRIMARIES;
    roll.take_greys(unit).await?;
    for pattern in [green, red] {
        roll.take_lit(unit, pattern).await?;
    }
    let blacks = roll.expose_blacks(unit).await?;
    roll.add_blacks(unit, blacks).await?;
    roll.take_lit(unit, blue).await?;
    roll.finish(unit)
}

async fn analyse(unit: &Unit<'_>) -> Done {
    let analysis = with_album(unit, |album| album.analysis.take())?.ok_or_else(no_frames)?;
    let dust = async {
        let Some(exposed) = unit.optics().await?.photograph_dust().await? else {
            return Ok(None);
        };
        with_album(unit, |album| {
            Some(album.keep(&shot("dust", &exposed), exposed.frame))
        })
    };
    let (dust, findings) = join(dust, collect(analysis)).await;
    let dust = dust?;
    let mut findings = findings?;
    if let Some(dust) = dust {
        findings
            .dust(&dust())
            .map_err(|unfit| Stop::Error(unfit.to_string()))?;
    }
    unit.observe(Observation::Inspection(findings.inspection.clone()));
    if let Some(why) = findings.doubt() {
        unit.observe(Observation::Deviation(why.to_owned()));
    }
    let read = unit.read_maps(&findings);
    with_album(unit, |album| album.findings = Some(findings))?;
    read
}
