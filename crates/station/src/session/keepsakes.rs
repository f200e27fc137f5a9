//! The files beside a log: kept frames, named by their content, and pictures of the defects.
//!
//! A frame is encoded while the next is exposed, so that the verdict does not wait for it.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};

use futures_util::future::try_join_all;
use nitpick_spec::{Inspection, Kind, Manifest, Observation, Record, Shot, Verdict, evaluate};
use nitpick_vision::Frame;
use tokio::task::{JoinHandle, spawn_blocking};

use super::{Session, behind};
use crate::config::Keep;
use crate::log::{FRAMES_FOLDER, frame_name};

#[derive(Clone)]
pub(super) struct FrameFile {
    name: String,
    /// `None` once they are on the disk.
    bytes: Option<Arc<Vec<u8>>>,
}

/// A unit's frames on their way to being files.
#[derive(Default)]
pub(super) struct Keepsakes {
    /// The dark frame and the flat one, or neither.
    calibration: Vec<JoinHandle<FrameFile>>,
    shots: Vec<Shot>,
    frames: Vec<JoinHandle<FrameFile>>,
}

impl FrameFile {
    pub fn new(bytes: Vec<u8>) -> Self {
        Self { name: frame_name(&bytes), bytes: Some(Arc::new(bytes)) }
    }

    /// If this fails it is tried again at the end, and reported then.
    fn saved_early(mut self, folder: &Path) -> Self {
        self.save(folder).ok();
        self
    }

    /// Gives its name.
    pub fn save(&mut self, folder: &Path) -> io::Result<String> {
        if let Some(bytes) = &self.bytes {
            std::fs::create_dir_all(folder)?;
            let mut file = std::fs::File::create(folder.join(&self.name))?;
            file.write_all(bytes).and_then(|()| file.sync_all())?;
        }
        self.bytes = None;
        Ok(self.name.clone())
    }
}

impl Session<'_> {
    pub(super) fn frames_folder(&self) -> PathBuf {
        self.journal.path.with_file_name(FRAMES_FOLDER)
    }

    /// `None` where the station keeps no frames.
    fn file_behind(&self, make: impl FnOnce() -> FrameFile + Send + 'static) -> Option<JoinHandle<FrameFile>> {
        let keep = self.camera().ok().map(|camera| camera.keep).filter(|&keep| keep != Keep::None)?;
        let folder = self.frames_folder();
        Some(spawn_blocking(move || if keep == Keep::All { make().saved_early(&folder) } else { make() }))
    }

    /// Gives what to call with the first findings. If the unit fails whatever the dust frame shows, its frames go to
    /// the disk during the power-down. Doing so for every dusty unit would wear the disk out.
    pub(super) fn save_if_failed(&self) -> Option<impl FnOnce(&Inspection) + use<>> {
        self.camera().ok().filter(|camera| camera.keep == Keep::Failing)?;
        let (Keepsakes { calibration, frames, .. }, mut cues) = (&mut *self.keepsakes.borrow_mut(), Vec::new());
        let mut on_cue = |file| {
            let ((cue, cued), folder) = (mpsc::channel(), self.frames_folder());
            cues.push(cue);
            behind(file, move |file: FrameFile| if cued.recv().is_ok() { file.saved_early(&folder) } else { file })
        };
        for files in [calibration, frames] {
            *files = files.drain(..).map(&mut on_cue).collect();
        }
        let (profile, run) = (self.bench.profile.clone(), self.header.run.clone());
        let mut seen = self.journal.observations().to_vec();
        Some(move |inspection: &Inspection| {
            let mut certain = inspection.clone();
            certain.defects.retain(|defect| !defect.kind.may_be_dust());
            seen.push(Observation::Inspection(certain));
            if evaluate(&profile, &run, &seen).failures().next().is_some() {
                cues.iter().for_each(|cue| cue.send(()).unwrap_or_default());
            }
        })
    }

    /// Starts a unit's frames afresh.
    pub(super) fn keep_calibration(&self, files: &[FrameFile]) {
        let calibration = files.iter().cloned().filter_map(|file| self.file_behind(|| file)).collect();
        self.keepsakes.replace(Keepsakes { calibration, ..Keepsakes::default() });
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
        let Ok(camera) = self.camera() else { return Ok(()) };
        let (Keepsakes { calibration, shots, frames }, has_passed) =
            (self.keepsakes.take(), record.verdict == Verdict::Pass);
        let is_kept = !shots.is_empty() && (camera.keep == Keep::All || !has_passed);
        let folder = self.frames_folder();
        // A thread each, as they mostly wait for the disk.
        let save = |file| {
            let folder = folder.clone();
            behind(file, move |mut file: FrameFile| file.save(&folder))
        };
        let saving: Vec<_> = frames.into_iter().chain(calibration).filter(|_| is_kept).map(save).collect();
        let is_drawn = !has_passed || record.defects.iter().any(|defect| defect.kind != Kind::Dust);
        let drawn = self.album.take().findings.filter(|_| is_drawn).map(|findings| {
            findings.pictures(&record.culprits(), &self.bench.profile.panel).save(&folder.with_file_name(""))
        });
        let names = try_join_all(saving).await?;
        drawn.transpose().map_err(io::Error::other)?;
        if is_kept {
            let mut names = names.into_iter().collect::<io::Result<Vec<_>>>()?.into_iter();
            let frames = shots.into_iter().zip(&mut names).map(|(shot, file)| Shot { file, ..shot }).collect();
            let manifest = Manifest { full_scale: camera.full_scale(), dark: names.next(), flat: names.next(), frames };
            // So that `nitpick inspect` reads the folder by itself.
            std::fs::write(folder.join("frames.json"), serde_json::to_vec(&manifest)?)?;
            self.journal.observe(Observation::Frames(manifest));
        }
        Ok(())
    }
}
