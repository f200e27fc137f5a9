//! Takes a unit's frames. Each is reduced on another thread while the next is exposed.

use std::collections::HashMap;
use std::sync::Arc;

use futures_util::future::{join, try_join};
use nitpick_instruments::{Request, Task};
use nitpick_spec::document::{Problem, read_file};
use nitpick_spec::{MARK_SIZE, Observation, Pattern, Place, Shot, Stop};
use nitpick_vision::{Calibration, Findings, Frame, Inspector, Unfit};
use tokio::task::{JoinHandle, spawn_blocking};

use super::frame_file::FrameFile;
use super::{Done, Session, behind, sleep_s};
use crate::config::{Camera, Mover};
use crate::device::ATTEMPTS;

pub(super) const SIDE_LIGHT: &str = "side-light";

/// What a bench remembers of its camera from one unit to the next.
#[derive(Default)]
pub(crate) struct Optics {
    exposures_ms: HashMap<Pattern, f64>,
    /// With the files of its dark and its flat frame.
    calibration: Option<(Arc<Calibration>, Vec<FrameFile>)>,
}

/// What has come of a unit's frames.
#[derive(Default)]
pub(super) struct Album {
    analysis: Option<JoinHandle<Result<Findings, Unfit>>>,
    pub findings: Option<Findings>,
    is_side_lit: bool,
}

async fn collect<T>(work: JoinHandle<Result<T, Unfit>>) -> Result<T, Stop> {
    work.await
        .map_err(|error| Stop::Error(format!("internal error: {error}")))?
        .map_err(|unfit| Stop::Error(unfit.to_string()))
}

fn shot(pattern: impl ToString, exposure_ms: f64) -> Shot {
    Shot {
        pattern: pattern.to_string(),
        file: String::new(),
        exposure_ms,
        marks: Vec::new(),
        mark_size_px: None,
    }
}

impl Session<'_> {
    pub(super) fn camera(&self) -> Result<&Camera, Stop> {
        self.bench
            .station
            .camera
            .as_ref()
            .ok_or_else(|| Stop::Error("the station has no [camera]".to_owned()))
    }

    pub(super) async fn expose(&self, milliseconds: f64) -> Result<Frame, Stop> {
        Ok(self
            .bench
            .device("camera")?
            .ask(&self.journal, Request::Expose { milliseconds })
            .await?
            .0)
    }

    /// Reads the calibration once for the bench, before any power.
    pub(super) fn load_calibration(&self) -> Result<(Arc<Calibration>, Vec<FrameFile>), Stop> {
        if let Some(known) = self.bench.optics.borrow().calibration.clone() {
            return Ok(known);
        }
        let (camera, mut files) = (self.camera()?, Vec::new());
        let read = |name| {
            let Some(path) = camera.calibration.as_ref().map(|folder| folder.join(name)) else {
                return Ok(None);
            };
            let bytes = read_file(&path, 1 << 30)?;
            let frame = Frame::decode(&path.display().to_string(), &bytes)?;
            files.push(FrameFile::new(bytes));
            Ok(Some(frame))
        };
        let unusable = |problem: Problem| {
            Stop::Error(format!(
                "{}: {}; run `nitpick calibrate camera`",
                problem.file, problem.cause
            ))
        };
        let [dark, flat] = ["dark.png", "flat.png"]
            .map(read)
            .map(|frame| frame.map_err(unusable));
        let calibration = Arc::new(Calibration::new(camera.full_scale(), dark?, flat?));
        Ok(self
            .bench
            .optics
            .borrow_mut()
            .calibration
            .insert((calibration, files))
            .clone())
    }

    /// Whole frames of the module, so that its refresh leaves no bands.
    fn whole_frames(&self, milliseconds: f64, longest: f64) -> f64 {
        let (period, milliseconds) = (
            1e3 / self.bench.profile.video.frame_hz,
            milliseconds.clamp(0.05, longest),
        );
        if milliseconds < 0.8 * period {
            milliseconds
        } else {
            (milliseconds / period + 0.25).floor() * period
        }
    }

    /// Exposes until the brightest pixels are well up the scale and not at its top.
    pub(super) async fn expose_well(&self, guess_ms: f64) -> Result<(Frame, f64), Stop> {
        let camera = self.camera()?;
        let (mut milliseconds, mut tries) =
            (self.whole_frames(guess_ms, camera.longest_exposure_ms), 0);
        loop {
            let frame = self.expose(milliseconds).await?;
            let top = f64::from(frame.quantile(0.999)) / f64::from(camera.full_scale());
            let next = self.whole_frames(
                milliseconds
                    * if top > 0.97 {
                        0.4
                    } else {
                        (0.72 / top).min(12.0)
                    },
                camera.longest_exposure_ms,
            );
            tries += 1;
            if (0.35..0.93).contains(&top) || next == milliseconds || tries == 8 {
                return Ok((frame, milliseconds));
            }
            milliseconds = next;
        }
    }

    pub(super) async fn park(&self) -> Done {
        let (Some(stage), from) = (
            &self.bench.station.stage,
            self.view.borrow_mut().place.take(),
        ) else {
            return Ok(());
        };
        match (stage.driver, stage.park_mm) {
            (Mover::Grbl, Some(park)) => {
                self.bench
                    .device("stage")?
                    .tell(&self.journal, Request::MoveTo(park))
                    .await
            }
            (Mover::Operator, _) if from.is_some() => {
                self.instruct(
                    "Take the probe out of the camera's view.".to_owned(),
                    Task::Aim(Place::new(-1.0, -1.0)),
                )
                .await
            }
            _ => Ok(()),
        }
    }

    /// A frame of this pattern and not of the one before, whose light a millisecond was `before`.
    async fn frame_of(
        &self,
        pattern: Pattern,
        fixed_ms: Option<f64>,
        guess_ms: f64,
        before: &mut f64,
    ) -> Result<(Shot, Frame), Stop> {
        self.show(pattern).await?;
        self.settle().await;
        let guess_ms = self
            .bench
            .optics
            .borrow()
            .exposures_ms
            .get(&pattern)
            .copied()
            .unwrap_or(guess_ms);
        for retake in 0.. {
            let (frame, milliseconds) = match fixed_ms {
                Some(milliseconds) => (self.expose(milliseconds).await?, milliseconds),
                None => self.expose_well(guess_ms).await?,
            };
            let fill = f64::from(frame.quantile(0.9) - frame.quantile(0.01))
                / f64::from(self.camera()?.full_scale());
            let light = fill / milliseconds;
            // A black that lingers glows once the exposure has been stretched, so darkness is judged at the guess.
            let is_dark = light * fixed_ms.unwrap_or(guess_ms.min(milliseconds)) < 0.02;
            let is_unchanged = !is_dark && (light / *before - 1.0).abs() < 0.1;
            if is_unchanged && retake == 3 {
                break;
            } else if retake == 3 || !is_unchanged && (!is_dark || fixed_ms.is_some()) {
                *before = light;
                self.bench
                    .optics
                    .borrow_mut()
                    .exposures_ms
                    .extend((fill > 0.1).then_some((pattern, milliseconds)));
                return Ok((shot(pattern, milliseconds), frame));
            }
            self.show_again(pattern).await?;
            sleep_s(self.settle_s().max(0.2) * 2_f64.powi(retake)).await;
        }
        Err(Stop::Error(format!(
            "the picture did not change to {pattern}; check the pattern generator and its cable"
        )))
    }

    pub(super) async fn photograph(&self) -> Done {
        let (camera, panel, (calibration, files)) = (
            self.camera()?,
            self.bench.profile.panel.clone(),
            self.load_calibration()?,
        );
        self.album.take();
        self.keep_calibration(&files);
        let (is_plain, mut before) = (self.view.borrow().is_white_or_black(), 0.0);
        try_join(self.park(), self.show(Pattern::WHITE)).await?;
        if !is_plain {
            // Any lit picture that lingers would pass for white. Once the light has been seen to change, it has gone.
            let exposure_ms = self
                .frame_of(Pattern::WHITE, None, 20.0, &mut before)
                .await?
                .0
                .exposure_ms;
            self.frame_of(Pattern::BLACK, Some(exposure_ms), 0.0, &mut before)
                .await?;
            before = 0.0;
        }
        let (white_shot, white) = self
            .frame_of(Pattern::WHITE, None, 20.0, &mut before)
            .await?;
        let white_ms = white_shot.exposure_ms;
        let (marks_shot, marks) = self
            .frame_of(Pattern::MARKS, Some(white_ms), 0.0, &mut before)
            .await?;
        let marks_shot = Shot {
            marks: panel.marks(),
            mark_size_px: Some(MARK_SIZE),
            ..marks_shot
        };
        let (marks, white) = (self.keep(&marks_shot, marks), self.keep(&white_shot, white));
        let mut work = spawn_blocking(move || {
            let mut inspector = Inspector::new(&panel, &calibration, &marks_shot, &mut marks())?;
            inspector.add(&white_shot, white()).map(|_| inspector)
        });
        let ([red, green, blue], long_ms) = (
            Pattern::PRIMARIES,
            self.whole_frames(100.0 * white_ms, camera.longest_exposure_ms),
        );
        // No two in a row give the same light, so a picture that has not changed shows.
        let rest = [
            (Pattern::GRAY, None, 4.5),
            (green, None, 1.0),
            (red, None, 3.5),
            (Pattern::BLACK, Some(white_ms), 0.0),
            (Pattern::BLACK, Some(long_ms), 0.0),
            (blue, None, 9.0),
        ];
        for (pattern, fixed_ms, factor) in rest {
            before = if fixed_ms == Some(long_ms) {
                0.0
            } else {
                before
            };
            let (shot, frame) = self
                .frame_of(pattern, fixed_ms, factor * white_ms, &mut before)
                .await?;
            let (frame, mut inspector) = (self.keep(&shot, frame), collect(work).await?);
            work = spawn_blocking(move || inspector.add(&shot, frame()).map(|_| inspector));
        }
        let write = self.write_if_suspect();
        self.album.borrow_mut().analysis = Some(behind(work, |inspector| {
            inspector?
                .finish()
                .inspect(|findings| write.map_or((), |write| write(&findings.inspection)))
        }));
        Ok(())
    }

    /// Switches the side light off, if it may be on.
    pub(super) async fn douse(&self) -> Done {
        if self.album.borrow().is_side_lit {
            self.switch_output(SIDE_LIGHT, false, ATTEMPTS).await?;
            self.album.borrow_mut().is_side_lit = false;
        }
        Ok(())
    }

    /// `None` without a side light, or with the module lit.
    async fn dust_frame(&self) -> Result<Option<impl FnOnce() -> Frame>, Stop> {
        if self.bench.output(SIDE_LIGHT).is_none() || self.is_powered() {
            return Ok(None);
        } else if self.looking_at().1.is_some() {
            self.park().await?;
        }
        self.album.borrow_mut().is_side_lit = true;
        self.switch_output(SIDE_LIGHT, true, ATTEMPTS).await?;
        let milliseconds = self
            .bench
            .optics
            .borrow()
            .exposures_ms
            .get(&Pattern::WHITE)
            .copied()
            .unwrap_or(20.0);
        let frame = self
            .expose(milliseconds)
            .await
            .map(|frame| self.keep(&shot("dust", milliseconds), frame));
        self.douse().await?;
        frame.map(Some)
    }

    pub(super) async fn analyse(&self) -> Done {
        let analysis = self
            .album
            .borrow_mut()
            .analysis
            .take()
            .ok_or(Stop::Error("no frames have been taken".to_owned()))?;
        let (dust, findings) = join(self.dust_frame(), collect(analysis)).await;
        let (dust, mut findings) = (dust?, findings?);
        dust.into_iter()
            .try_for_each(|dust| findings.dust(&dust()))
            .map_err(|unfit| Stop::Error(unfit.to_string()))?;
        self.journal
            .observe(Observation::Inspection(findings.inspection.clone()));
        self.album.borrow_mut().findings = Some(findings);
        Ok(())
    }

    /// One well-exposed frame of whatever is up, as a file beside the log.
    pub(super) async fn snapshot(&self) -> Done {
        self.park().await?;
        let (frame, milliseconds) = self.expose_well(20.0).await?;
        let file = FrameFile::new(frame.png())
            .save(&self.frames_folder())
            .map_err(|error| Stop::Error(format!("the frame could not be saved: {error}")))?;
        self.journal.observe(Observation::Warning(format!(
            "a frame of {milliseconds:.1} ms was saved by hand as frames/{file}"
        )));
        Ok(())
    }

    /// The mean of several frames: dark if no exposure is sought. The module stays unpowered.
    pub async fn calibration_frame(&self, is_flat: bool, count: usize) -> Result<Frame, Stop> {
        self.bench.device("camera")?.open(&self.journal).await?;
        let milliseconds = if is_flat {
            self.expose_well(20.0).await?.1
        } else {
            20.0
        };
        let mut frames = Vec::new();
        for _ in 0..count {
            frames.push(self.expose(milliseconds).await?);
        }
        Frame::mean(&frames).ok_or(Stop::Error("the camera's frames differ in size".to_owned()))
    }
}
