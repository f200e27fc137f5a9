//! What a camera found.

use std::fmt::Display;

use serde::{Deserialize, Serialize};

use crate::named_enum;

named_enum! {
    /// What a camera can find.
    pub enum Kind {
        /// A sub-pixel that shines on black.
        BrightDot = "bright-dot",
        /// A sub-pixel that stays dark.
        DarkDot = "dark-dot",
        /// A roundish particle that stops light.
        DarkSpot = "dark-spot",
        /// A roundish place that gives too much.
        BrightSpot = "bright-spot",
        /// A particle or a scratch at least twice as long as it is wide.
        Fibre = "fibre",
        /// A dead or stuck row or column.
        Line = "line",
        /// A broad, faint patch on grey.
        Mura = "mura",
        /// A bright patch on black.
        LightLeak = "light-leak",
        /// The module shows nothing.
        NoDisplay = "no-display",
        /// It shows something other than the pattern.
        WrongPicture = "wrong-picture",
        /// It lies on the surface, and is no defect.
        Dust = "dust",
        /// Under half a sub-pixel's light.
        FaintDot = "faint-dot",
    }
}

impl Kind {
    /// Only the side-lit frame tells it from dust on the surface.
    pub fn may_be_dust(self) -> bool {
        matches!(self, Self::DarkSpot | Self::DarkDot | Self::Fibre)
    }
}

named_enum! {
    /// The colour of a sub-pixel.
    pub enum Colour {
        /// The first stripe.
        Red = "red",
        /// The second.
        Green = "green",
        /// The third.
        Blue = "blue",
    }
}

/// One thing that a camera found.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Defect {
    /// What it is.
    pub kind: Kind,
    /// From the active area's top left.
    pub x_mm: f64,
    /// From the active area's top edge.
    pub y_mm: f64,
    /// Its column in the camera's picture.
    pub image_x: f64,
    /// Its row there.
    pub image_y: f64,
    /// Of a dot or a line, from 0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub column: Option<u32>,
    /// Of a dot or a line, from 0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub row: Option<u32>,
    /// Of a dot, or of a line in one colour.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub colour: Option<Colour>,
    /// The long side of a spot or a fibre.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub length_mm: Option<f64>,
    /// The short side.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub width_mm: Option<f64>,
    /// Against its surround; negative where it is darker.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub contrast_percent: Option<f64>,
    /// Of a patch, inside the outline at half its contrast.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub area_mm2: Option<f64>,
    /// A patch's contrast over the least that is noticed at its size.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub semu: Option<f64>,
    /// The luminance around it, as a share of white.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub surround: Option<f64>,
}

impl Defect {
    /// A defect with a place on the module and in the picture, and as yet no size.
    pub fn new(kind: Kind, [x_mm, y_mm]: [f64; 2], [image_x, image_y]: [f64; 2]) -> Self {
        let (column, row, colour, length_mm, width_mm, contrast_percent, area_mm2, semu, surround) =
            Default::default();
        Self {
            kind,
            x_mm,
            y_mm,
            image_x,
            image_y,
            column,
            row,
            colour,
            length_mm,
            width_mm,
            contrast_percent,
            area_mm2,
            semu,
            surround,
        }
    }

    /// Whether it is one sub-pixel.
    pub fn is_dot(&self) -> bool {
        matches!(self.kind, Kind::BrightDot | Kind::DarkDot | Kind::FaintDot)
    }

    /// From centre to centre.
    pub fn distance_mm(&self, other: &Self) -> f64 {
        libm::hypot(self.x_mm - other.x_mm, self.y_mm - other.y_mm)
    }

    /// How far from its centre it may reach.
    #[doc(hidden)]
    pub fn reach_mm(&self) -> f64 {
        0.6 * (self.area_mm2.unwrap_or(0.0).sqrt() + self.length_mm.unwrap_or(0.0))
    }

    /// Where it is and how large, in a few words.
    pub fn describe(&self) -> String {
        self.worded(&crate::text::fill).join(", ")
    }

    /// The parts of its description. `fill` is given each one's phrase, and what goes into its holes.
    #[doc(hidden)]
    pub fn worded(&self, fill: &dyn Fn(&str, &[&dyn Display]) -> String) -> Vec<String> {
        let mut parts = Vec::from_iter(self.colour.map(|colour| fill(colour.name(), &[])));
        parts.extend(self.column.map(|column| fill("column {1}", &[&column])));
        parts.extend(self.row.map(|row| fill("row {1}", &[&row])));
        if let Some((length, width)) = self.length_mm.zip(self.width_mm) {
            parts.push(format!("{length:.2} × {width:.2} mm"));
        }
        if let (Some(contrast), Some(area), Some(semu)) =
            (self.contrast_percent, self.area_mm2, self.semu)
        {
            parts.push(fill(
                "{1} % over {2} mm², Semu {3}",
                &[
                    &format!("{contrast:+.1}"),
                    &format!("{area:.0}"),
                    &format!("{semu:.1}"),
                ],
            ));
        }
        parts.push(fill(
            "at {1}, {2} mm",
            &[&format!("{:.1}", self.x_mm), &format!("{:.1}", self.y_mm)],
        ));
        parts
    }
}

/// All that a camera found on one unit.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Inspection {
    /// Everything found, whether or not a rule counts it.
    pub defects: Vec<Defect>,
    /// The kinds that the frames could have shown, had there been any.
    pub covered: Vec<Kind>,
    /// What a reader should know of the frames.
    pub notes: Vec<String>,
}

/// The contents of `frames.json`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    /// The highest count that the sensor gives.
    pub full_scale: u16,
    /// The file of a frame with the lens capped.
    pub dark: Option<String>,
    /// The file of a frame of an even source.
    pub flat: Option<String>,
    /// The frames of the module.
    pub frames: Vec<Shot>,
}

/// One frame of a module.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Shot {
    /// A pattern's name, or `dust` for the unlit module under side light.
    pub pattern: String,
    /// Its path, from the manifest's folder.
    pub file: String,
    /// How long it was exposed.
    pub exposure_ms: f64,
    /// In a frame of marks, the column and the row of each.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub marks: Vec<[u32; 2]>,
    /// The side of each mark, in display pixels.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mark_size_px: Option<u32>,
}
