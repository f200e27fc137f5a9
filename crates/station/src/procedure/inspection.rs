//! Takes a unit's frames. Each is reduced on another thread while the next is exposed, and the search for
//! defects goes on behind the power-down.

use async_trait::async_trait;
use futures_util::future::{join, try_join};
use nitpick_spec::profile::Subpixels;
use nitpick_spec::{Datasheet, MARK_SIZE, Observation, Pattern, Shot, Stop, assess};
use nitpick_vision::{Aspect, Inspector, Unfit};
use tokio::task::{JoinHandle, spawn_blocking};

use super::{Phase, Procedure};
use crate::config::Need;
use crate::kept_frames::Album;
use crate::task::{Done, behind};
use crate::unit::{Exposed, Exposure, Unit};
use crate::{Job, Step};

/// The first guess at each pattern's exposure, as a multiple of white's.
const GRAY: f64 = 4.5;
const GREEN: f64 = 1.0;
const RED: f64 = 3.5;
const BLUE: f64 = 9.0;
/// Black is taken again for this much longer, to show leaks.
const LONG_BLACK: f64 = 100.0;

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

    async fn acquire(&self, unit: &Unit<'_>, job: &Job) -> Done {
        if job.is(&Step::Photograph) {
            photograph(unit).await
        } else {
            analyse(unit).await
        }
    }
}

async fn collect<T>(work: JoinHandle<Result<T, Unfit>>) -> Result<T, Stop> {
    match work.await {
        Ok(found) => found.map_err(|unfit| Stop::Error(unfit.to_string())),
        Err(error) => Err(Stop::Error(format!("internal error: {error}"))),
    }
}

fn shot(pattern: impl ToString, exposed: &Exposed) -> Shot {
    Shot {
        pattern: pattern.to_string(),
        file: String::new(),
        exposure_ms: exposed.milliseconds,
        marks: Vec::new(),
        mark_size_px: None,
    }
}

fn with_album<T>(unit: &Unit<'_>, work: impl FnOnce(&mut Album) -> T) -> Result<T, Stop> {
    unit.album
        .borrow_mut()
        .as_mut()
        .map(work)
        .ok_or_else(no_frames)
}

fn no_frames() -> Stop {
    Stop::Error("no frames have been taken".to_owned())
}

/// Any lit picture that lingers would pass for white. Once the light has been seen to change, it has gone.
async fn flush(unit: &Unit<'_>) -> Done {
    let mut light = 0.0;
    let white = unit
        .photograph(Pattern::WHITE, Exposure::USUAL, &mut light)
        .await?;
    unit.photograph(
        Pattern::BLACK,
        Exposure::Fixed(white.milliseconds),
        &mut light,
    )
    .await?;
    Ok(())
}

async fn photograph(unit: &Unit<'_>) -> Done {
    let (panel, keys) = (
        unit.profile().panel.clone(),
        unit.sheet().panel_keys().clone(),
    );
    let calibrated = unit.calibrated()?;
    unit.album.replace(Some(Album::new(
        unit.frames_folder(),
        unit.camera()?,
        unit.rack().camera_keys(),
        &calibrated.files,
    )));
    let was_plain = unit.is_white_or_black();
    try_join(unit.park(), unit.show(Pattern::WHITE)).await?;
    if !was_plain {
        flush(unit).await?;
    }

    let mut light = 0.0;
    let white = unit
        .photograph(Pattern::WHITE, Exposure::USUAL, &mut light)
        .await?;
    let white_ms = white.milliseconds;
    let marks = unit
        .photograph(Pattern::MARKS, Exposure::Fixed(white_ms), &mut light)
        .await?;
    let white_shot = shot(Pattern::WHITE, &white);
    let marks_shot = Shot {
        marks: panel.marks(),
        mark_size_px: Some(MARK_SIZE),
        ..shot(Pattern::MARKS, &marks)
    };
    let exposure = Aspect::of_exposure(&white.frame, unit.camera()?.full_scale());
    let setup = with_album(unit, |album| album.setup.clone())?;
    let marks = with_album(unit, |album| album.keep(&marks_shot, marks.frame))?;
    let white = with_album(unit, |album| album.keep(&white_shot, white.frame))?;
    let mut work = spawn_blocking(move || {
        let (inspector, mut aspects) = Inspector::begin(
            &panel,
            &keys,
            &calibrated.calibration,
            &marks_shot,
            &mut marks(),
        );
        aspects.push(exposure);
        setup.get_or_init(|| aspects);
        let mut inspector = inspector?;
        inspector.add(&white_shot, white())?;
        Ok(inspector)
    });

    let [red, green, blue] = Pattern::PRIMARIES;
    let long = Exposure::Fixed(unit.whole_frames(LONG_BLACK * white_ms)?);
    // No two in a row give the same light, so a picture that has not changed shows.
    let rest = [
        (Pattern::GRAY, Exposure::Sought(GRAY * white_ms)),
        (green, Exposure::Sought(GREEN * white_ms)),
        (red, Exposure::Sought(RED * white_ms)),
        (Pattern::BLACK, Exposure::Fixed(white_ms)),
        (Pattern::BLACK, long),
        (blue, Exposure::Sought(BLUE * white_ms)),
    ];
    let is_monochrome = unit.sheet().panel_keys().subpixels == Some(Subpixels::Monochrome);
    for (pattern, exposure) in rest
        .into_iter()
        .filter(|(pattern, _)| !is_monochrome || *pattern == Pattern::BLACK)
    {
        if exposure == long {
            light = 0.0;
        }
        let exposed = unit.photograph(pattern, exposure, &mut light).await?;
        let shot = shot(pattern, &exposed);
        let frame = with_album(unit, |album| album.keep(&shot, exposed.frame))?;
        let mut inspector = collect(work).await?;
        work = spawn_blocking(move || {
            inspector.add(&shot, frame())?;
            Ok(inspector)
        });
    }

    let fails = would_fail(unit);
    with_album(unit, |album| {
        let write = album.write_if_suspect(fails);
        album.analysis = Some(behind(work, |inspector| {
            let findings = inspector?.finish()?;
            if let Some(write) = write {
                write(&findings.inspection);
            }
            Ok(findings)
        }));
    })
}

/// Says, on any thread, whether the unit as seen so far would fail with these defects.
fn would_fail(unit: &Unit<'_>) -> impl Fn(nitpick_spec::Inspection) -> bool + use<> {
    let (sheet, run) = (unit.sheet().clone(), unit.run.clone());
    let seen = unit.observations().to_vec();
    move |inspection| {
        let seen = [&seen[..], &[Observation::Inspection(inspection)]].concat();
        assess(&sheet, &run, &seen, &[])
            .record
            .failures()
            .next()
            .is_some()
    }
}

async fn analyse(unit: &Unit<'_>) -> Done {
    let analysis = with_album(unit, |album| album.analysis.take())?.ok_or_else(no_frames)?;
    let dust = async {
        let Some(exposed) = unit.photograph_dust().await? else {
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
    with_album(unit, |album| album.findings = Some(findings))
}
