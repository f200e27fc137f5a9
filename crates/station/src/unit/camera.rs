//! Frames from the camera, and the side light that shows dust.

use std::ops::Range;
use std::path::PathBuf;

use nitpick_spec::{Pattern, Stop};
use nitpick_vision::Frame;

use super::Unit;
use super::light::unchanged;
use super::optics::Optics;
use crate::camera_memory::Calibrated;
use crate::config::CameraSettings;
use crate::device::ATTEMPTS;
use crate::log::FRAMES_FOLDER;
use crate::role::missing;
use crate::task::{Done, sleep_s};

const SIDE_LIGHT: &str = "side-light";
/// Where the search for an exposure starts, and the least that it may come to.
const USUAL_MS: f64 = 20.0;
const SHORTEST_MS: f64 = 0.05;
/// The brightest pixels, as a share of full scale: what will do, what is aimed at, and what may be clipped.
const WELL_EXPOSED: Range<f64> = 0.35..0.93;
const AIM: f64 = 0.72;
const CLIPPED: f64 = 0.97;
const MOST_EXPOSURES: usize = 8;
/// A frame that may be of the pattern before is taken again this often.
const RETAKES: i32 = 3;
/// A frame that fills less of the scale than this is dark, and one within this share of the last is the same.
const DARK_FILL: f64 = 0.02;
const SAME_LIGHT: f64 = 0.1;

/// How a frame is to be exposed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Exposure {
    /// For just so many milliseconds.
    Fixed(f64),
    /// For as long as fills the scale, starting from this guess.
    Sought(f64),
}

impl Exposure {
    pub const USUAL: Self = Self::Sought(USUAL_MS);
}

pub(crate) struct Exposed {
    pub frame: Frame,
    pub milliseconds: f64,
}

impl Unit<'_> {
    pub fn camera(&self) -> Result<&CameraSettings, Stop> {
        self.rack()
            .settings()
            .camera
            .as_ref()
            .ok_or_else(|| missing("camera"))
    }

    pub fn calibrated(&self) -> Result<Calibrated, Stop> {
        self.roles
            .bench
            .camera_memory
            .borrow_mut()
            .calibrated(self.camera()?)
    }

    pub fn frames_folder(&self) -> PathBuf {
        self.roles.journal.path.with_file_name(FRAMES_FOLDER)
    }

    /// Whole frames of the module, so that its refresh leaves no bands.
    pub fn whole_frames(&self, milliseconds: f64) -> Result<f64, Stop> {
        let period = 1e3 / self.profile().video.frame_hz;
        let milliseconds = milliseconds.clamp(SHORTEST_MS, self.camera()?.longest_exposure_ms);
        if milliseconds < 0.8 * period {
            return Ok(milliseconds);
        }
        Ok((milliseconds / period + 0.25).floor() * period)
    }

    /// The side light's name, if it may be on.
    pub fn side_light(&self) -> Option<&'static str> {
        self.is_side_lit.get().then_some(SIDE_LIGHT)
    }

    /// Switches the side light off. Left on, it would add to every reading.
    pub async fn douse(&self) -> Done {
        if let Some(side_light) = self.roles.switch(SIDE_LIGHT) {
            side_light.set(false, ATTEMPTS).await?;
        }
        self.is_side_lit.set(false);
        Ok(())
    }
}

impl Optics<'_> {
    /// A frame of whatever is there.
    pub async fn expose(&self, exposure: Exposure) -> Result<Exposed, Stop> {
        let unit = self.unit;
        let camera = unit.roles.camera(self.turn)?;
        let mut milliseconds = match exposure {
            Exposure::Fixed(milliseconds) => {
                return Ok(Exposed {
                    frame: camera.expose(milliseconds).await?,
                    milliseconds,
                });
            }
            Exposure::Sought(guess_ms) => unit.whole_frames(guess_ms)?,
        };
        let mut tries = 0;
        loop {
            let frame = camera.expose(milliseconds).await?;
            let top = f64::from(frame.quantile(0.999)) / f64::from(unit.camera()?.full_scale());
            let factor = if top > CLIPPED {
                0.4
            } else {
                (AIM / top).min(12.0)
            };
            let next = unit.whole_frames(milliseconds * factor)?;
            tries += 1;
            if WELL_EXPOSED.contains(&top) || next == milliseconds || tries == MOST_EXPOSURES {
                return Ok(Exposed {
                    frame,
                    milliseconds,
                });
            }
            milliseconds = next;
        }
    }

    /// A frame of this pattern and not of the one before. `light` is how much that one gave in a millisecond, or 0
    /// if it does not matter; it is left with this one's.
    pub async fn photograph(
        &self,
        pattern: Pattern,
        exposure: Exposure,
        light: &mut f64,
    ) -> Result<Exposed, Stop> {
        let unit = self.unit;
        unit.show(pattern).await?;
        unit.settle().await;
        let memory = &unit.roles.bench.camera_memory;
        let exposure = match (exposure, memory.borrow().exposures_ms.get(&pattern)) {
            (Exposure::Sought(_), Some(&last_ms)) => Exposure::Sought(last_ms),
            _ => exposure,
        };
        for retake in 0..=RETAKES {
            let exposed = self.expose(exposure).await?;
            let span = exposed.frame.quantile(0.9) - exposed.frame.quantile(0.01);
            let fill = f64::from(span) / f64::from(unit.camera()?.full_scale());
            let found = fill / exposed.milliseconds;
            // A black that lingers glows once the exposure has been stretched, so darkness is judged at the guess.
            let (Exposure::Fixed(asked_ms) | Exposure::Sought(asked_ms)) = exposure;
            let is_dark = found * asked_ms.min(exposed.milliseconds) < DARK_FILL;
            let is_unchanged = !is_dark && (found / *light - 1.0).abs() < SAME_LIGHT;
            let may_be_dark = retake == RETAKES || matches!(exposure, Exposure::Fixed(_));
            if !is_unchanged && (!is_dark || may_be_dark) {
                *light = found;
                if fill > 0.1 {
                    memory
                        .borrow_mut()
                        .exposures_ms
                        .insert(pattern, exposed.milliseconds);
                }
                return Ok(exposed);
            }
            if retake < RETAKES {
                unit.show_again(pattern).await?;
                sleep_s(unit.settle_s().max(0.2) * 2_f64.powi(retake)).await;
            }
        }
        Err(unchanged(pattern))
    }

    /// The unlit module under side light. `None` without such a light, or with the module on.
    pub async fn photograph_dust(&self) -> Result<Option<Exposed>, Stop> {
        let unit = self.unit;
        let Some(side_light) = unit
            .roles
            .switch(SIDE_LIGHT)
            .filter(|_| !unit.power.is_on())
        else {
            return Ok(None);
        };
        if unit.place().is_some() {
            self.park().await?;
        }
        unit.is_side_lit.set(true);
        side_light.set(true, ATTEMPTS).await?;
        let white_ms = unit
            .roles
            .bench
            .camera_memory
            .borrow()
            .exposures_ms
            .get(&Pattern::WHITE)
            .copied();
        let exposed = self
            .expose(Exposure::Fixed(white_ms.unwrap_or(USUAL_MS)))
            .await;
        unit.douse().await?;
        unit.fixture.vouch().await?;
        exposed.map(Some)
    }

    /// The mean of several frames: dark if no exposure is sought.
    pub async fn calibration_frame(&self, is_flat: bool, count: usize) -> Result<Frame, Stop> {
        let camera = self.unit.roles.camera(self.turn)?;
        camera.open().await?;
        let milliseconds = if is_flat {
            self.expose(Exposure::USUAL).await?.milliseconds
        } else {
            USUAL_MS
        };
        let mut frames = Vec::new();
        for _ in 0..count {
            frames.push(camera.expose(milliseconds).await?);
        }
        Frame::mean(&frames).ok_or(Stop::Error("the camera's frames differ in size".to_owned()))
    }
}
