//! The files beside a log: kept frames, and pictures of the defects.
//!
//! A frame is encoded while the next is exposed, so that the verdict does not wait for it.

use std::io;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};

use futures_util::future::try_join_all;
use nitpick_spec::{Inspection, Kind, Manifest, Observation, Record, Shot, Verdict, evaluate};
use nitpick_vision::Frame;
use tokio::task::{JoinHandle, spawn_blocking};

use super::frame_file::FrameFile;
use super::{Session, behind};
use crate::config::Keep;
use crate::log::FRAMES_FOLDER;

/// A unit's frames on their way to being files.
#[derive(Default)]
pub(super) struct Keepsakes {
    /// The dark frame and the flat one, or neither.
    calibration: Vec<JoinHandle<FrameFile>>,
    shots: Vec<Shot>,
    frames: Vec<JoinHandle<FrameFile>>,
    /// Whether they are being written ahead of the verdict.
    is_suspect: Arc<AtomicBool>,
}

impl Session<'_> {
    pub(super) fn frames_folder(&self) -> PathBuf {
        self.journal.path.with_file_name(FRAMES_FOLDER)
    }

    /// `None` where the station keeps no frames.
    fn file_behind(
        &self,
        make: impl FnOnce() -> FrameFile + Send + 'static,
    ) -> Option<JoinHandle<FrameFile>> {
        let keep = self
            .camera()
            .ok()
            .map(|camera| camera.keep)
            .filter(|&keep| keep != Keep::None)?;
        let folder = self.frames_folder();
        Some(spawn_blocking(move || {
            if keep == Keep::All {
                make().early(&folder, true)
            } else {
                make()
            }
        }))
    }

    /// Gives what to call with the first findings. If they fail the unit, its frames are written during the power-down.
    /// While the dust frame may yet clear it they are not synced, so that dusty units do not wear the disk.
    pub(super) fn write_if_suspect(&self) -> Option<impl FnOnce(&Inspection) + use<>> {
        self.camera()
            .ok()
            .filter(|camera| camera.keep == Keep::Failing)?;
        let (keepsakes, mut cues) = (&mut *self.keepsakes.borrow_mut(), Vec::new());
        let mut on_cue = |file| {
            let ((cue, cued), folder) = (mpsc::channel(), self.frames_folder());
            cues.push(cue);
            behind(file, move |file: FrameFile| match cued.recv() {
                Ok(is_certain) => file.early(&folder, is_certain),
                Err(_) => file,
            })
        };
        for files in [&mut keepsakes.calibration, &mut keepsakes.frames] {
            *files = files.drain(..).map(&mut on_cue).collect();
        }
        let (profile, run) = (self.bench.profile.clone(), self.header.run.clone());
        let (seen, is_suspect) = (
            self.journal.observations().to_vec(),
            keepsakes.is_suspect.clone(),
        );
        let fails = move |inspection| {
            let seen = [&seen[..], &[Observation::Inspection(inspection)]].concat();
            evaluate(&profile, &run, &seen).failures().next().is_some()
        };
        Some(move |inspection: &Inspection| {
            if fails(inspection.clone()) {
                let mut certain = inspection.clone();
                certain.defects.retain(|defect| !defect.kind.may_be_dust());
                let is_certain = fails(certain);
                is_suspect.store(true, Ordering::Relaxed);
                cues.iter()
                    .for_each(|cue| cue.send(is_certain).unwrap_or_default());
            }
        })
    }

    /// Starts a unit's frames afresh.
    pub(super) fn keep_calibration(&self, files: &[FrameFile]) {
        let calibration = files
            .iter()
            .cloned()
            .filter_map(|file| self.file_behind(|| file))
            .collect();
        self.keepsakes.replace(Keepsakes {
            calibration,
            ..Keepsakes::default()
        });
    }

    /// Gives the frame back: itself where it need not be kept, else a copy.
    pub(super) fn keep(&self, shot: &Shot, frame: Frame) -> impl FnOnce() -> Frame + use<> {
        let frame = Arc::new(frame);
        let shared = frame.clone();
        if let Some(file) = self.file_behind(move || FrameFile::new(shared.png())) {
            let keepsakes = &mut *self.keepsakes.borrow_mut();
            keepsakes.shots.push(shot.clone());
            keepsakes.frames.push(file);
        }
        move || Arc::unwrap_or_clone(frame)
    }

    pub(super) async fn save_keepsakes(&self, record: &Record) -> io::Result<()> {
        let Ok(camera) = self.camera() else {
            return Ok(());
        };
        let (
            Keepsakes {
                calibration,
                shots,
                frames,
                is_suspect,
            },
            has_passed,
        ) = (self.keepsakes.take(), record.verdict == Verdict::Pass);
        let is_kept = !shots.is_empty() && (camera.keep == Keep::All || !has_passed);
        let folder = self.frames_folder();
        let mut files: Vec<_> = frames.into_iter().chain(calibration).collect();
        if !is_kept && is_suspect.load(Ordering::Relaxed) {
            try_join_all(files.drain(..))
                .await?
                .into_iter()
                .for_each(|file| file.discard(&folder));
        }
        // A thread each, as they mostly wait for the disk.
        let save = |file| {
            let folder = folder.clone();
            behind(file, move |mut file: FrameFile| file.save(&folder))
        };
        let saving: Vec<_> = files.into_iter().filter(|_| is_kept).map(save).collect();
        let is_drawn = !has_passed
            || record
                .defects
                .iter()
                .any(|defect| defect.kind != Kind::Dust);
        let drawn = self
            .album
            .take()
            .findings
            .filter(|_| is_drawn)
            .map(|findings| {
                findings
                    .pictures(&record.culprits(), &self.bench.profile.panel)
                    .save(&folder.with_file_name(""))
            });
        let names = try_join_all(saving).await?;
        drawn.transpose().map_err(io::Error::other)?;
        if is_kept {
            let mut names = names
                .into_iter()
                .collect::<io::Result<Vec<_>>>()?
                .into_iter();
            let frames = shots
                .into_iter()
                .zip(&mut names)
                .map(|(shot, file)| Shot { file, ..shot })
                .collect();
            let manifest = Manifest {
                full_scale: camera.full_scale(),
                dark: names.next(),
                flat: names.next(),
                frames,
            };
            // So that `nitpick inspect` reads the folder by itself.
            std::fs::write(folder.join("frames.json"), serde_json::to_vec(&manifest)?)?;
            self.journal.observe(Observation::Frames(manifest));
        }
        Ok(())
    }
}
