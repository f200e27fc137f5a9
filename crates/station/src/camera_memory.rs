//! What a bench remembers of its camera from one unit to the next.

use std::collections::HashMap;
use std::sync::Arc;

use nitpick_spec::document::{Problem, read_file};
use nitpick_spec::{Pattern, Stop};
use nitpick_vision::{Calibration, Frame};

use crate::config::CameraSettings;
use crate::frame_file::FrameFile;

const MOST_BYTES: u64 = 1 << 30;

#[derive(Default)]
pub(crate) struct CameraMemory {
    /// The last exposure that suited each pattern.
    pub exposures_ms: HashMap<Pattern, f64>,
    calibrated: Option<Calibrated>,
}

#[derive(Clone)]
pub(crate) struct Calibrated {
    pub calibration: Arc<Calibration>,
    /// Of its dark and its flat frame, or none.
    pub files: Vec<FrameFile>,
    /// Stands for those.
    pub digest: String,
}

impl CameraMemory {
    /// Reads the files the first time, which is before any power.
    pub fn calibrated(&mut self, camera: &CameraSettings) -> Result<Calibrated, Stop> {
        if let Some(known) = &self.calibrated {
            return Ok(known.clone());
        }
        let calibrated = read(camera).map_err(|problem| {
            Stop::Error(format!(
                "{}: {}; run `nitpick calibrate camera`",
                problem.file, problem.cause
            ))
        })?;
        Ok(self.calibrated.insert(calibrated).clone())
    }
}

fn read(camera: &CameraSettings) -> Result<Calibrated, Problem> {
    let (mut files, mut digest) = (Vec::new(), String::new());
    let mut read_frame = |name: &str| {
        let Some(folder) = &camera.calibration else {
            return Ok(None);
        };
        let path = folder.join(name);
        let bytes = read_file(&path, MOST_BYTES)?;
        let frame = Frame::decode(&path.display().to_string(), &bytes)?;
        digest += &crate::log::frame_name(&bytes);
        files.push(FrameFile::new(bytes));
        Ok::<_, Problem>(Some(frame))
    };
    let dark = read_frame("dark.png")?;
    let flat = read_frame("flat.png")?;
    let of = match camera.bayer {
        Some(_) => Calibration::of_mosaic,
        None if camera.is_srgb() => Calibration::of_finished,
        None => Calibration::new,
    };
    Ok(Calibrated {
        calibration: Arc::new(of(camera.full_scale(), dark, flat)),
        files,
        digest,
    })
}
