//! `frames.json`: a unit's frames, and what is known of how they were taken.

use std::path::{Component, Path};

use nitpick_spec::document::{Problem, read_file};
use nitpick_spec::profile::{Area, PanelKeys, Subpixels};
use nitpick_spec::{Manifest, named_enum, text};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Subject;

named_enum! {
    /// The top left tile of a colour sensor, row by row.
    #[non_exhaustive]
    pub enum Bayer {
        /// Red first.
        Rggb = "rggb",
        /// Red second.
        Grbg = "grbg",
        /// Red third.
        Gbrg = "gbrg",
        /// Red last.
        Bggr = "bggr",
    }
}

named_enum! {
    /// How a file's numbers stand to light.
    #[non_exhaustive]
    pub enum Encoding {
        /// In proportion.
        Linear = "linear",
        /// As in a finished 8-bit picture.
        Srgb = "srgb",
    }
}

/// A rounded box, from its top left corner.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct Cutout {
    x_mm: f64,
    y_mm: f64,
    width_mm: f64,
    height_mm: f64,
    #[serde(default)]
    radius_mm: f64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Outline {
    corner_radius_mm: f64,
    cutouts: Vec<Cutout>,
}

/// A spot meter's reading of the same unit.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reference {
    /// `white`, `black` or a primary.
    pub pattern: String,
    /// A point's number, or `center`.
    #[serde(default)]
    pub point: Value,
    /// In cd/m².
    pub luminance: f64,
    /// With `y`, its colour.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub x: Option<f64>,
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub y: Option<f64>,
}

/// All that `frames.json` says.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FrameList {
    /// The files.
    #[serde(flatten)]
    pub manifest: Manifest,
    /// Set where the frames are a colour camera's raw mosaic.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bayer: Option<Bayer>,
    /// Linear, unless it says otherwise.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub encoding: Option<Encoding>,
    /// In place of the profile's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub subpixels: Option<Subpixels>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    outline: Option<Outline>,
    /// From the lens to the module. Without it the camera is far away.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub distance_mm: Option<f64>,
    /// What gives the frames their scale in cd/m².
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub reference: Vec<Reference>,
}

impl From<Manifest> for FrameList {
    fn from(manifest: Manifest) -> Self {
        Self {
            manifest,
            bayer: None,
            encoding: None,
            subpixels: None,
            outline: None,
            distance_mm: None,
            reference: Vec::new(),
        }
    }
}

impl FrameList {
    /// Reads a folder's `frames.json`.
    pub fn read(folder: &Path) -> Result<Self, Problem> {
        let path = folder.join("frames.json");
        let wrong = |cause: String| {
            Problem::new(
                path.display(),
                cause,
                "see the description of frames.json in the manual's page on inspection",
            )
        };
        let mut written: Value = serde_json::from_str(&text::decode(&read_file(&path, 1 << 20)?))
            .map_err(|error| wrong(error.to_string()))?;
        drop_points(&mut written);
        // A flattened part's errors lose their place.
        serde_path_to_error::deserialize::<_, Manifest>(&written)
            .map_err(|error| wrong(error.to_string()))?;
        let list: Self =
            serde_path_to_error::deserialize(written).map_err(|error| wrong(error.to_string()))?;
        list.vet().map_err(wrong)?;
        Ok(list)
    }

    fn vet(&self) -> Result<(), String> {
        let manifest = &self.manifest;
        for shot in &manifest.frames {
            Subject::of(&shot.pattern)?;
            if !(1e-3..1e6).contains(&shot.exposure_ms)
                || shot
                    .mark_size_px
                    .is_some_and(|size| !(1..=64).contains(&size))
                || shot.marks.len() > 1000
            {
                return Err(format!(
                    "the exposure or the marks of {} are out of range",
                    shot.file
                ));
            }
        }
        let mut files = manifest
            .frames
            .iter()
            .map(|shot| &shot.file)
            .chain(&manifest.dark)
            .chain(&manifest.flat);
        let leaves = |file: &&String| {
            Path::new(file)
                .components()
                .any(|part| !matches!(part, Component::Normal(_) | Component::CurDir))
        };
        let is_box = |cutout: &Cutout| {
            (0.0..=cutout.width_mm.min(cutout.height_mm) / 2.0 + 0.01).contains(&cutout.radius_mm)
        };
        Err(if let Some(file) = files.find(leaves) {
            format!("{file:?} is outside this folder")
        } else if manifest.full_scale < 100 || manifest.frames.len() > 64 {
            "`full_scale` is under 100, or there are more than 64 frames".to_owned()
        } else if self.encoding == Some(Encoding::Srgb)
            && (self.bayer.is_some() || manifest.full_scale != 255)
        {
            "an `encoding` of srgb needs a `full_scale` of 255, and no `bayer`".to_owned()
        } else if self.outline.as_ref().is_some_and(|outline| {
            outline.corner_radius_mm < 0.0
                || outline.cutouts.len() > 16
                || !outline.cutouts.iter().all(is_box)
        }) {
            "the `outline` has a size under zero, a radius over half a side, or over 16 cut-outs"
                .to_owned()
        } else if self.distance_mm.is_some_and(|distance| distance <= 0.0) {
            "`distance_mm` is not above zero".to_owned()
        } else if self
            .reference
            .iter()
            .any(|reading| reading.luminance <= 0.0)
        {
            "a `reference` is not above zero".to_owned()
        } else {
            return Ok(());
        })
    }

    /// The profile's keys, with what this list says in their place.
    pub fn panel_keys(&self, keys: &PanelKeys) -> PanelKeys {
        let mut keys = keys.clone();
        keys.subpixels = self.subpixels.or(keys.subpixels);
        if let Some(outline) = &self.outline {
            keys.corner_radius_mm = outline.corner_radius_mm;
            let area = |cutout: &Cutout| {
                Area::rectangle(
                    [
                        cutout.x_mm + cutout.width_mm / 2.0,
                        cutout.y_mm + cutout.height_mm / 2.0,
                    ],
                    [cutout.width_mm, cutout.height_mm],
                    cutout.radius_mm,
                )
            };
            keys.cutouts = outline.cutouts.iter().map(area).collect();
        }
        keys
    }
}

/// Many programs write a whole number as `4095.0`.
fn drop_points(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(drop_points),
        Value::Object(fields) => fields.values_mut().for_each(drop_points),
        _ => {
            if let Some(whole) = value
                .as_f64()
                .filter(|number| number.fract() == 0.0 && (0.0..1e9).contains(number))
            {
                *value = Value::from(whole as u32);
            }
        }
    }
}
