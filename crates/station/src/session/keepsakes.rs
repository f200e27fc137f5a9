//! The files beside a log: kept frames, named by their content, and pictures of the defects.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use nitpick_spec::{Manifest, Observation, Record, Shot, Verdict};
use nitpick_vision::Frame;
use rayon::prelude::*;

use super::Session;
use crate::config::Keep;
use crate::log::{FRAMES_FOLDER, frame_name};

pub(super) fn store(folder: &Path, frame: &Frame) -> io::Result<String> {
    let png = frame.png();
    let name = frame_name(&png);
    std::fs::create_dir_all(folder)?;
    let mut file = std::fs::File::create(folder.join(&name))?;
    file.write_all(&png).and_then(|()| file.sync_all()).map(|()| name)
}

impl Session<'_> {
    pub(super) fn frames_folder(&self) -> PathBuf {
        self.journal.path.with_file_name(FRAMES_FOLDER)
    }

    pub(super) fn save_keepsakes(&self, record: &Record) -> io::Result<()> {
        let (album, folder) = (self.album.take(), self.frames_folder());
        let Ok(camera) = self.camera() else { return Ok(()) };
        if let Some(findings) = album.findings.filter(|_| {
            record.verdict != Verdict::Pass
                || record.defects.iter().any(|defect| defect.kind != nitpick_spec::Kind::Dust)
        }) {
            findings
                .pictures(&record.culprits(), &self.bench.profile.panel)
                .save(&self.journal.path.with_file_name(""))
                .map_err(io::Error::other)?;
        }
        if album.frames.is_empty() || camera.keep == Keep::Failing && record.verdict == Verdict::Pass {
            return Ok(());
        }
        let frames = album
            .frames
            .par_iter()
            .map(|(shot, frame)| Ok(Shot { file: store(&folder, frame)?, ..shot.clone() }))
            .collect::<io::Result<_>>()?;
        let [dark, flat] =
            [0, 1].map(|index| album.calibration[index].as_ref().map(|frame| store(&folder, frame)).transpose());
        let manifest = Manifest { full_scale: camera.full_scale(), dark: dark?, flat: flat?, frames };
        // So that `nitpick inspect` reads the folder by itself.
        std::fs::write(folder.join("frames.json"), serde_json::to_vec(&manifest)?)?;
        self.journal.observe(Observation::Frames(manifest));
        Ok(())
    }
}
