//! A panel's outline, its sub-pixels and its levels.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Panel;
use crate::document::{Mistake, require, within};
use crate::{Place, named_enum};

named_enum! {
    /// How a pixel is divided.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum Subpixels {
        /// Stripes of red, green and blue, from the left.
        #[default]
        Rgb = "rgb",
        /// The same from the right.
        Bgr = "bgr",
        /// Stripes along the rows, with red on top.
        RgbHorizontal = "rgb-horizontal",
        /// The same with blue on top.
        BgrHorizontal = "bgr-horizontal",
        /// Green in the middle of each pixel, and red and blue in turn on its top left corner.
        Diamond = "diamond",
        /// Stripes, with green in every pixel, and red and blue in turn.
        Pentile = "pentile",
        /// It is not divided, and has one colour.
        Monochrome = "monochrome",
    }
}

/// A circle, or a rectangle whose corners may be rounded.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Area {
    /// Its centre, from the active area's left edge.
    pub x_mm: f64,
    /// Its centre, from the top edge.
    pub y_mm: f64,
    /// Of a circle.
    pub diameter_mm: Option<f64>,
    /// The width and the height of a rectangle.
    pub size_mm: Option<[f64; 2]>,
    /// The radius of that rectangle's corners.
    #[serde(default)]
    pub corner_radius_mm: f64,
}

impl Area {
    /// A rectangle around a centre.
    pub fn rectangle([x_mm, y_mm]: [f64; 2], size_mm: [f64; 2], corner_radius_mm: f64) -> Self {
        Self {
            x_mm,
            y_mm,
            diameter_mm: None,
            size_mm: Some(size_mm),
            corner_radius_mm,
        }
    }

    /// How far a place is outside it; negative inside.
    pub fn distance_mm(&self, [x_mm, y_mm]: [f64; 2]) -> f64 {
        let diameter = self.diameter_mm.unwrap_or(2.0 * self.corner_radius_mm);
        let [width, height] = self.size_mm.unwrap_or([diameter; 2]);
        let across = (x_mm - self.x_mm).abs() - (width - diameter) / 2.0;
        let down = (y_mm - self.y_mm).abs() - (height - diameter) / 2.0;
        (across.max(0.0).powi(2) + down.max(0.0).powi(2)).sqrt() + across.max(down).min(0.0)
            - diameter / 2.0
    }

    pub(super) fn validate(&self, key: &str, panel: &Panel) -> Result<(), Mistake> {
        require(
            self.diameter_mm.is_some() != self.size_mm.is_some(),
            key,
            "neither a circle nor a rectangle",
            "give `diameter_mm`, or `size_mm = [width, height]`",
        )?;
        let [width, height] = self
            .size_mm
            .unwrap_or([self.diameter_mm.unwrap_or_default(); 2]);
        let longest = libm::hypot(panel.width_mm, panel.height_mm).ceil();
        within(key, width, 0.01, longest)?;
        within(key, height, 0.01, longest)?;
        within(
            &format!("{key}.corner_radius_mm"),
            self.corner_radius_mm,
            0.0,
            width.min(height) / 2.0,
        )?;
        within(&format!("{key}.x_mm"), self.x_mm, 0.0, panel.width_mm)?;
        within(&format!("{key}.y_mm"), self.y_mm, 0.0, panel.height_mm)
    }
}

impl std::fmt::Display for Area {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.size_mm {
            Some([width, height]) => write!(f, "{width} × {height} mm")?,
            None => write!(f, "a circle of {} mm", self.diameter_mm.unwrap_or_default())?,
        }
        write!(f, " around {}, {} mm", self.x_mm, self.y_mm)
    }
}

/// The keys under `[panel]` that a [`Panel`] has no field for.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct PanelKeys {
    /// The radius of the active area's corners.
    pub corner_radius_mm: f64,
    /// Notches and holes.
    pub cutouts: Vec<Area>,
    /// How a pixel is divided. Without it, a camera's frames say.
    pub subpixels: Option<Subpixels>,
    /// The depth that grey levels are written in, here and in files of readings: 6 makes white 63. The default is 8.
    pub bits: Option<u8>,
}

/// A cut-out that takes more of the panel than this would hide its defects.
const MOST_CUT_SHARE: f64 = 0.25;

impl PanelKeys {
    /// How far a place is inside the rounded corners and clear of the cut-outs; negative where no light comes.
    pub fn clearance_mm(&self, panel: &Panel, at: [f64; 2]) -> f64 {
        let whole = Area::rectangle(
            [panel.width_mm / 2.0, panel.height_mm / 2.0],
            [panel.width_mm, panel.height_mm],
            self.corner_radius_mm,
        );
        let cutouts = self.cutouts.iter().map(|cutout| cutout.distance_mm(at));
        cutouts.fold(-whole.distance_mm(at), f64::min)
    }

    /// Whether a place gives light.
    pub fn contains(&self, panel: &Panel, place: Place) -> bool {
        panel.contains(place)
            && self.clearance_mm(panel, [place.x * panel.width_mm, place.y * panel.height_mm])
                >= -1e-9
    }

    /// The level of white.
    pub fn top_level(&self) -> u32 {
        (1 << self.bits.unwrap_or(8).clamp(1, 16)) - 1
    }

    pub(super) fn validate(&self, panel: &Panel) -> Result<(), Mistake> {
        within("panel.bits", self.bits.unwrap_or(8).into(), 1.0, 16.0)?;
        within(
            "panel.corner_radius_mm",
            self.corner_radius_mm,
            0.0,
            panel.width_mm.min(panel.height_mm) / 2.0,
        )?;
        within("panel.cutouts", self.cutouts.len() as f64, 0.0, 16.0)?;
        for (index, cutout) in self.cutouts.iter().enumerate() {
            let key = format!("panel.cutouts.{index}");
            cutout.validate(&key, panel)?;
            let [width, height] = cutout
                .size_mm
                .unwrap_or([cutout.diameter_mm.unwrap_or_default(); 2]);
            require(
                width * height <= MOST_CUT_SHARE * panel.width_mm * panel.height_mm,
                &key,
                "it takes over a quarter of the active area",
                "give its size in millimetres",
            )?;
        }
        Ok(())
    }
}
