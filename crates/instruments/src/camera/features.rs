//! What the last user may have left in a GenICam camera. The names are the standard ones, and unconfirmed.

use aravis::Camera;
use aravis::prelude::*;

use crate::{Fault, Result, Settings, Wanted};

pub(super) fn lost(error: aravis::glib::Error) -> Fault {
    Fault::Lost(error.to_string())
}

#[derive(Clone, Copy)]
enum Setting {
    Flag(bool),
    Count(i64),
    Level(f64),
    Word(&'static str),
    /// Older cameras call it `GainRaw` or `GainAbs`, and Aravis knows which.
    Gain(f64),
}

/// Linear counts, from every pixel as it lies, on demand.
const PLAIN: [(&str, Setting); 16] = [
    ("GammaEnable", Setting::Flag(false)),
    ("Gamma", Setting::Level(1.0)),
    ("LUTEnable", Setting::Flag(false)),
    ("BinningHorizontal", Setting::Count(1)),
    ("BinningVertical", Setting::Count(1)),
    ("DecimationHorizontal", Setting::Count(1)),
    ("DecimationVertical", Setting::Count(1)),
    ("OffsetX", Setting::Count(0)),
    ("OffsetY", Setting::Count(0)),
    ("ReverseX", Setting::Flag(false)),
    ("ReverseY", Setting::Flag(false)),
    ("TriggerMode", Setting::Word("Off")),
    ("ExposureMode", Setting::Word("Timed")),
    ("TestPattern", Setting::Word("Off")),
    ("SharpnessEnable", Setting::Flag(false)),
    ("DefectCorrectionEnable", Setting::Flag(false)),
];

/// Sets each feature that the camera has, and reads it back.
pub(super) fn set_all(camera: &Camera, wanted: &Wanted) -> Result<Settings> {
    let mut settings = Settings::default();
    for (name, setting) in PLAIN {
        set(camera, name, setting, &mut settings)?;
    }
    // `TriggerMode` exists once for each selector. One that stays on only keeps a frame from coming.
    if camera
        .is_feature_available("TriggerSelector")
        .map_err(lost)?
        && let Err(error) = camera.clear_triggers()
    {
        settings.note("TriggerSelector", error);
    }
    for name in ["Width", "Height"] {
        let (_, most) = camera.integer_bounds(name).map_err(lost)?;
        set(camera, name, Setting::Count(most), &mut settings)?;
    }
    set(camera, "Gain", Setting::Gain(wanted.gain), &mut settings)?;
    if wanted.gain != 0.0 && !settings.values.contains_key("Gain") {
        settings.unknown.push("Gain".to_owned());
    }
    if let Some(level) = wanted.black_level {
        set(camera, "BlackLevel", Setting::Level(level), &mut settings)?;
        if !settings.values.contains_key("BlackLevel") {
            settings.unknown.push("BlackLevel".to_owned());
        }
    } else if let Ok(level) = camera.float("BlackLevel") {
        settings.note("BlackLevel", level);
    }
    Ok(settings)
}

fn set(camera: &Camera, name: &str, setting: Setting, settings: &mut Settings) -> Result<()> {
    let is_available = match setting {
        Setting::Gain(_) => camera.is_gain_available(),
        _ => camera.is_feature_available(name),
    };
    if !is_available.map_err(lost)? {
        return Ok(());
    }
    let level = |found: f64, wanted: f64| {
        let is_near = (found - wanted).abs() <= 0.02 * wanted.abs().max(1.0);
        (found.to_string(), is_near)
    };
    let read = || match setting {
        Setting::Flag(wanted) => camera
            .boolean(name)
            .map(|found| (found.to_string(), found == wanted)),
        Setting::Count(wanted) => camera
            .integer(name)
            .map(|found| (found.to_string(), found == wanted)),
        Setting::Level(wanted) => camera.float(name).map(|found| level(found, wanted)),
        Setting::Gain(wanted) => camera.gain().map(|found| level(found, wanted)),
        Setting::Word(wanted) => camera
            .string(name)
            .map(|found| (found.to_string(), found == wanted)),
    };
    let (before, is_right) = read().map_err(lost)?;
    if !is_right {
        let set = match setting {
            Setting::Flag(wanted) => camera.set_boolean(name, wanted),
            Setting::Count(wanted) => camera.set_integer(name, wanted),
            Setting::Level(wanted) => camera.set_float(name, wanted),
            Setting::Gain(wanted) => camera.set_gain(wanted),
            Setting::Word(wanted) => camera.set_string(name, wanted),
        };
        set.map_err(|error| Fault::Setup(format!("keeps {name} at {before}: {error}")))?;
        settings.changed.push(format!("{name} {before}"));
    }
    match read().map_err(lost)? {
        (found, true) => settings.note(name, found),
        (found, false) => {
            return Err(Fault::Setup(format!(
                "keeps {name} at {found}; change that with its maker's tool"
            )));
        }
    }
    Ok(())
}
