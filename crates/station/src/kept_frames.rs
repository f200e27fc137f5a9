//! The files beside a log: kept frames, and pictures of the defects.
//!
//! Frames are encoded while the next is exposed or during the power-down, so that the verdict does not wait for them.

use std::io;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock, mpsc};

use futures_util::future::try_join_all;
use nitpick_spec::profile::Panel;
use nitpick_spec::{Inspection, Kind, Manifest, Record, Shot, Verdict};
use nitpick_vision::{Aspect, Findings, Frame, Inspector, Unfit};
use tokio::task::{JoinHandle, spawn_blocking};

use crate::config::{CameraKeys, CameraSettings, Keep};
use crate::frame_file::FrameFile;
use crate::task::behind;

/// Frames that are being taken.
pub(crate) struct Reel {
    /// Reduces the last of them.
    pub work: Option<JoinHandle<Result<Inspector, Unfit>>>,
    pub white_ms: f64,
    /// What white gave in a millisecond, and what the picture before the next did.
    pub white_light: f64,
    pub light: f64,
}

/// One unit's frames, on their way to being findings and files.
pub(crate) struct Album {
    folder: PathBuf,
    keep: Keep,
    full_scale: u16,
    keys: CameraKeys,
    /// The dark frame and the flat one, or neither.
    calibration: Vec<JoinHandle<FrameFile>>,
    shots: Vec<Shot>,
    frames: Vec<JoinHandle<FrameFile>>,
    /// Whether they are being written ahead of the verdict.
    is_suspect: Arc<AtomicBool>,
    pub reel: Option<Reel>,
    /// Under way on another thread.
    pub analysis: Option<JoinHandle<Result<Findings, Unfit>>>,
    pub findings: Option<Findings>,
    /// What the marks and white show of the camera's set-up, even where the frames are unfit.
    pub setup: Arc<OnceLock<Vec<Aspect>>>,
}

impl Album {
    pub fn new(folder: PathBuf, camera: &CameraSettings, calibration: &[FrameFile]) -> Self {
        let mut album = Self {
            folder,
            keep: camera.keep,
            full_scale: camera.full_scale(),
            keys: CameraKeys::of(camera),
            calibration: Vec::new(),
            shots: Vec::new(),
            frames: Vec::new(),
            is_suspect: Arc::default(),
            reel: None,
            analysis: None,
            findings: None,
            setup: Arc::default(),
        };
        for file in calibration.iter().cloned() {
            album.calibration.extend(album.file_behind(|| file));
        }
        album
    }

    /// `None` where the station keeps no frames.
    fn file_behind(
        &self,
        make: impl FnOnce() -> FrameFile + Send + 'static,
    ) -> Option<JoinHandle<FrameFile>> {
        let folder = self.folder.clone();
        match self.keep {
            Keep::None => None,
            Keep::Failing => Some(spawn_blocking(make)),
            Keep::All => Some(spawn_blocking(move || make().early(&folder, true))),
        }
    }

    /// Gives the frame back: itself where it need not be kept, else a copy.
    pub fn keep(&mut self, shot: &Shot, frame: Frame) -> impl FnOnce() -> Frame + use<> {
        let frame = Arc::new(frame);
        let shared = frame.clone();
        let is_sure = self.keep == Keep::All;
        let make = move || {
            if is_sure {
                FrameFile::new(shared.png())
            } else {
                FrameFile::for_now(&shared)
            }
        };
        if let Some(file) = self.file_behind(make) {
            self.shots.push(shot.clone());
            self.frames.push(file);
        }
        move || Arc::unwrap_or_clone(frame)
    }

    /// Gives what to call with the first findings. If they fail the unit, its frames are written during the
    /// power-down. While the dust frame may yet clear it they are not synced, so that dusty units do not wear the disk.
    pub fn write_if_suspect<F: Fn(Inspection) -> bool>(
        &mut self,
        fails: F,
    ) -> Option<impl FnOnce(&Inspection) + use<F>> {
        if self.keep != Keep::Failing {
            return None;
        }
        let mut cues = Vec::new();
        for files in [&mut self.calibration, &mut self.frames] {
            for file in std::mem::take(files) {
                let (cue, cued) = mpsc::channel();
                let folder = self.folder.clone();
                cues.push(cue);
                files.push(behind(file, move |file: FrameFile| match cued.recv() {
                    Ok(is_certain) => file.early(&folder, is_certain),
                    Err(_) => file,
                }));
            }
        }
        let is_suspect = self.is_suspect.clone();
        Some(move |inspection: &Inspection| {
            if !fails(inspection.clone()) {
                return;
            }
            let mut certain = inspection.clone();
            certain.defects.retain(|defect| !defect.kind.may_be_dust());
            let is_certain = fails(certain);
            is_suspect.store(true, Ordering::Relaxed);
            for cue in cues {
                let _ = cue.send(is_certain);
            }
        })
    }

    /// Saves what the verdict calls for, and gives the list of frames if they were kept.
    pub async fn save(self, record: &Record, panel: &Panel) -> io::Result<Option<Manifest>> {
        let has_passed = record.verdict == Verdict::Pass;
        let is_kept = !self.shots.is_empty() && (self.keep == Keep::All || !has_passed);
        let folder = self.folder;
        let files = self.frames.into_iter().chain(self.calibration);
        let mut saving = Vec::new();
        if is_kept {
            // A thread each, as they mostly wait for the disk.
            for file in files {
                let folder = folder.clone();
                saving.push(behind(file, move |mut file: FrameFile| file.save(&folder)));
            }
        } else if self.is_suspect.load(Ordering::Relaxed) {
            for file in try_join_all(files).await? {
                file.discard(&folder);
            }
        }
        let is_drawn = !has_passed
            || record
                .defects
                .iter()
                .any(|defect| defect.kind != Kind::Dust);
        let drawn = match self.findings {
            Some(findings) if is_drawn => findings
                .pictures(&record.culprits(), panel)
                .save(&folder.with_file_name("")),
            _ => Ok(()),
        };
        let names = try_join_all(saving).await?;
        drawn.map_err(io::Error::other)?;
        if !is_kept {
            return Ok(None);
        }
        let mut names = names
            .into_iter()
            .collect::<io::Result<Vec<_>>>()?
            .into_iter();
        let frames = self
            .shots
            .into_iter()
            .zip(&mut names)
            .map(|(shot, file)| Shot { file, ..shot })
            .collect();
        let manifest = Manifest {
            full_scale: self.full_scale,
            dark: names.next(),
            flat: names.next(),
            frames,
        };
        // So that `nitpick inspect` reads the folder by itself.
        std::fs::write(
            folder.join("frames.json"),
            serde_json::to_vec(&self.keys.frame_list(manifest.clone()))?,
        )?;
        Ok(Some(manifest))
    }
}
