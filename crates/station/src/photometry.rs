//! The file in which `nitpick calibrate photometry` keeps what each golden unit has taught.

use std::path::Path;

use indexmap::IndexMap;
use jiff::Timestamp;
use nitpick_spec::document::read_file;
use nitpick_spec::{Datasheet, Stop};
use nitpick_vision::Correction;
use serde::{Deserialize, Serialize};

use crate::camera_memory::Calibrated;
use crate::config::CameraSettings;
use crate::log::clock;

/// Format 1 has nothing of the golden unit's greys and colours.
const FORMAT: u32 = 2;
const MOST_BYTES: u64 = 1 << 20;
const DAY_S: f64 = 86_400.0;

#[derive(Serialize, Deserialize)]
struct File {
    format: u32,
    profiles: IndexMap<String, Entry>,
}

#[derive(Serialize, Deserialize)]
struct Entry {
    made: Timestamp,
    /// The golden unit's.
    serial: String,
    /// Stands for the camera, with its dark and flat frames.
    camera: String,
    correction: Correction,
}

fn read(path: &Path) -> Result<File, String> {
    let bytes = read_file(path, MOST_BYTES).map_err(|problem| problem.cause)?;
    let file: File = serde_json::from_slice(&bytes).map_err(|error| error.to_string())?;
    if !(1..=FORMAT).contains(&file.format) {
        return Err(format!(
            "its format is {}, and this release reads up to {FORMAT}",
            file.format
        ));
    }
    Ok(file)
}

fn fingerprint(camera: &CameraSettings, calibrated: &Calibrated) -> String {
    // Calibration files hold the digest of just this text.
    let camera = Some((&camera.address, &camera.command));
    blake3::hash(format!("{camera:?} {}", calibrated.digest).as_bytes()).to_hex()[..16].to_owned()
}

fn now() -> Result<Timestamp, Stop> {
    clock::now().map_err(|problem| Stop::Error(problem.cause))
}

/// What holds for this module now. `None` where the camera needs none.
pub(crate) fn correction(
    camera: &CameraSettings,
    sheet: &Datasheet,
    calibrated: &Calibrated,
) -> Result<Option<Correction>, Stop> {
    let Some(path) = &camera.photometry else {
        return Ok(None);
    };
    let stale = |why: String| {
        Stop::Error(format!(
            "{}: {why}; run `nitpick calibrate photometry`",
            path.display()
        ))
    };
    let file = read(path).map_err(stale)?;
    let (_, entry) = sheet
        .pick(&file.profiles)
        .ok_or_else(|| stale(format!("{} is not calibrated", sheet.profile.name)))?;
    let days = now()?.duration_since(entry.made).as_secs_f64() / DAY_S;
    if !(-1.0..=camera.photometry_days()).contains(&days) {
        return Err(stale(format!(
            "the calibration is {days:.0} days old, and holds for {}",
            camera.photometry_days()
        )));
    }
    if entry.camera != fingerprint(camera, calibrated) {
        return Err(stale(
            "it was made with another camera, or other dark and flat frames".to_owned(),
        ));
    }
    entry
        .correction
        .vet(camera.distance_mm, &sheet.profile.points())
        .map_err(stale)?;
    Ok(Some(entry.correction.clone()))
}

/// Other profiles' entries stay.
pub(crate) fn keep(
    camera: &CameraSettings,
    profile: &str,
    serial: &str,
    calibrated: &Calibrated,
    correction: Correction,
) -> Result<(), Stop> {
    let path = camera.photometry.as_ref().ok_or(Stop::Error(
        "the station has no camera.photometry".to_owned(),
    ))?;
    let unusable = |why: String| {
        Stop::Error(format!(
            "{}: {why}; move it away, or name another file",
            path.display()
        ))
    };
    let mut file = if path.exists() {
        read(path).map_err(unusable)?
    } else {
        File {
            format: FORMAT,
            profiles: IndexMap::new(),
        }
    };
    let entry = Entry {
        made: now()?,
        serial: serial.to_owned(),
        camera: fingerprint(camera, calibrated),
        correction,
    };
    file.format = FORMAT;
    file.profiles.insert(profile.to_owned(), entry);
    let draft = path.with_extension("part");
    let written = std::fs::write(&draft, format!("{:#}\n", serde_json::json!(file)))
        .and_then(|()| std::fs::rename(&draft, path));
    written.map_err(|error| unusable(error.to_string()))
}
