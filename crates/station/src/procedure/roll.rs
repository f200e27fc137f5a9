//! Takes a unit's frames. Each is reduced on another thread while the next is exposed, and the search for
//! defects goes on behind the power-down.

use crate::config::Keep;
use crate::kept_frames::{Album, Reel};
use crate::task::{Done, behind};
use crate::unit::{Exposed, Exposure, Unit};
use futures_util::future::try_join;
use nitpick_spec::profile::Subpixels;
use nitpick_spec::{MARK_SIZE, Observation, Pattern, Shot, Stop, assess};
use nitpick_vision::{Aspect, Inspector, Unfit};
use tokio::task::{JoinHandle, spawn_blocking};

/// The first guess at each pattern's exposure, as a multiple of white's.
const GRAY: f64 = 4.5;

const GREEN: f64 = 1.0;

const RED: f64 = 3.5;

const BLUE: f64 = 9.0;

/// For the guess at any other grey.
const GAMMA: f64 = 2.2;

/// Black is taken again for this much longer, to show leaks; less where the contrast is so low that it would clip.
const LONG_BLACK: f64 = 100.0;

pub(super) async fn collect<T>(work: JoinHandle<Result<T, Unfit>>) -> Result<T, Stop> {
    match work.await {
        Ok(found) => found.map_err(|unfit| Stop::Error(unfit.to_string())),
        Err(error) => Err(Stop::Error(format!("internal error: {error}"))),
    }
}

pub(super) fn shot(pattern: impl ToString, exposed: &Exposed) -> Shot {
    Shot {
        pattern: pattern.to_string(),
        file: String::new(),
        exposure_ms: exposed.milliseconds,
        marks: Vec::new(),
        mark_size_px: None,
    }
}

pub(super) fn with_album<T>(
    unit: &Unit<'_>,
    work: impl FnOnce(&mut Album) -> T,
) -> Result<T, Stop> {
    unit.album
        .borrow_mut()
        .as_mut()
        .map(work)
        .ok_or_else(no_frames)
}

pub(super) fn no_frames() -> Stop {
    Stop::Error("no frames have been taken".to_owned())
}

/// Any lit picture that lingers would pass for white. Once the light has been seen to change, it has gone.
async fn flush(unit: &Unit<'_>) -> Done {
    let mut light = 0.0;
    let optics = unit.optics().await?;
    let white = optics
        .photograph(Pattern::WHITE, Exposure::USUAL, &mut light)
        .await?;
    optics
        .photograph(
            Pattern::BLACK,
            Exposure::Fixed(white.milliseconds),
            &mut light,
        )
        .await?;
    Ok(())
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

/// The frames of one unit, as they are being taken.
pub(super) struct Roll(Reel);

impl Roll {
    /// Finds white's exposure, and takes the marks. It gives that frame of white, for the caller to add or take again.
    pub async fn begin(unit: &Unit<'_>) -> Result<(Self, Exposed), Stop> {
        let (panel, keys) = (
            unit.profile().panel.clone(),
            unit.sheet().panel_keys().clone(),
        );
        let calibrated = unit.calibrated()?;
        let mut camera = unit.camera()?.clone();
        if unit.planting.get().is_some() {
            camera.keep = Keep::All;
        }
        let album = Album::new(unit.frames_folder(), &camera, &calibrated.files);
        unit.album.replace(Some(album));
        let was_plain = unit.is_white_or_black();
        let optics = unit.optics().await?;
        try_join(optics.park(), unit.show(Pattern::WHITE)).await?;
        if !was_plain {
            flush(unit).await?;
        }

        let mut light = 0.0;
        let white = optics
            .photograph(Pattern::WHITE, Exposure::USUAL, &mut light)
            .await?;
        let (white_ms, white_light) = (white.milliseconds, light);
        let marks = optics
            .photograph(Pattern::MARKS, Exposure::Fixed(white_ms), &mut light)
            .await?;
        let marks_shot = Shot {
            marks: panel.marks(),
            mark_size_px: Some(MARK_SIZE),
            ..shot(Pattern::MARKS, &marks)
        };
        let exposure = Aspect::of_exposure(&white.frame, unit.camera()?.full_scale());
        let setup = with_album(unit, |album| album.setup.clone())?;
        let marks = with_album(unit, |album| album.keep(&marks_shot, marks.frame))?;
        let work = spawn_blocking(move || {
            let (inspector, mut aspects) = Inspector::begin(
                &panel,
                &keys,
                &calibrated.calibration,
                &marks_shot,
                &mut marks(),
            );
            aspects.push(exposure);
            setup.get_or_init(|| aspects);
            inspector
        });
        Ok((
            Self(Reel {
                work: Some(work),
                white_ms,
                white_light,
                light,
            }),
            white,
        ))
    }

    pub async fn add(&mut self, unit: &Unit<'_>, pattern: Pattern, exposed: Exposed) -> Done {
        let shot = shot(pattern, &exposed);
        let frame = with_album(unit, |album| album.keep(&shot, exposed.frame))?;
        let mut inspector = collect(self.0.work.take().ok_or_else(no_frames)?).await?;
        self.0.work = Some(spawn_blocking(move || {
            inspector.add(&shot, frame())?;
            Ok(inspector)
        }));
        Ok(())
    }

    async fn take(&mut self, unit: &Unit<'_>, pattern: Pattern, exposure: Exposure) -> Done {
        let optics = unit.optics().await?;
        let exposed = optics
            .photograph(pattern, exposure, &mut self.0.light)
            .await?;
        self.add(unit, pattern, exposed).await
    }

    /// White, grey or a primary. A monochrome module has only the first.
    pub async fn take_lit(&mut self, unit: &Unit<'_>, pattern: Pattern) -> Done {
        let [red, green, blue] = Pattern::PRIMARIES;
        let guesses = [
            (Pattern::GRAY, GRAY),
            (red, RED),
            (green, GREEN),
            (blue, BLUE),
        ];
        let guess = guesses
            .into_iter()
            .find(|(own, _)| *own == pattern)
            .map(|(_, guess)| guess);
        if guess.is_some() && unit.sheet().panel_keys().subpixels == Some(Subpixels::Monochrome) {
            return Ok(());
        }
        self.take(
            unit,
            pattern,
            Exposure::Sought(guess.unwrap_or(1.0) * self.0.white_ms),
        )
        .await
    }

    /// Mid grey, and then the profile's further ones.
    pub async fn take_greys(&mut self, unit: &Unit<'_>) -> Done {
        self.take_lit(unit, Pattern::GRAY).await?;
        if unit.sheet().panel_keys().subpixels == Some(Subpixels::Monochrome) {
            return Ok(());
        }
        for level in unit.sheet().further_greys() {
            let guess = (255.0 / f64::from(level)).powf(GAMMA) * self.0.white_ms;
            self.take(unit, Pattern::gray(level), Exposure::Sought(guess))
                .await?;
        }
        Ok(())
    }

    /// A short exposure and a long one, for the caller to add or take again.
    pub async fn expose_blacks(&self, unit: &Unit<'_>) -> Result<[Exposed; 2], Stop> {
        let (optics, mut light) = (unit.optics().await?, self.0.light);
        let short = optics
            .photograph(Pattern::BLACK, Exposure::Fixed(self.0.white_ms), &mut light)
            .await?;
        let contrast = unit.profile().nominal("contrast").unwrap_or(f64::MAX);
        let longer = LONG_BLACK.min(contrast / 3.0).max(1.0);
        let long_ms = unit.whole_frames(longer * self.0.white_ms)?;
        Ok([
            short,
            optics
                .photograph(Pattern::BLACK, Exposure::Fixed(long_ms), &mut 0.0)
                .await?,
        ])
    }

    pub async fn add_blacks(&mut self, unit: &Unit<'_>, blacks: [Exposed; 2]) -> Done {
        self.0.light = 0.0;
        for black in blacks {
            self.add(unit, Pattern::BLACK, black).await?;
        }
        Ok(())
    }

    /// White after black, for the caller to add or take again.
    pub async fn expose_white(&self, unit: &Unit<'_>) -> Result<Exposed, Stop> {
        unit.optics()
            .await?
            .photograph(Pattern::WHITE, Exposure::Sought(self.0.white_ms), &mut 0.0)
            .await
    }

    /// White has been shown since the last frame, and may linger into the next.
    pub fn after_white(&mut self) {
        self.0.light = self.0.white_light;
    }

    /// For a later job to go on with.
    pub fn set_aside(self, unit: &Unit<'_>) -> Done {
        with_album(unit, |album| album.reel = Some(self.0))
    }

    pub fn resume(unit: &Unit<'_>) -> Result<Self, Stop> {
        with_album(unit, |album| album.reel.take())?
            .map(Self)
            .ok_or_else(no_frames)
    }

    /// Starts the search.
    pub fn finish(self, unit: &Unit<'_>) -> Done {
        let (work, fails) = (self.0.work.ok_or_else(no_frames)?, would_fail(unit));
        let usual = unit.usual();
        with_album(unit, |album| {
            let write = album.write_if_suspect(fails);
            album.analysis = Some(behind(work, move |inspector| {
                let findings = inspector?.search(&usual)?;
                if let Some(write) = write {
                    write(&findings.inspection);
                }
                Ok(findings)
            }));
        })
    }
}
