//! What a camera found.

use serde::{Deserialize, Serialize};

use crate::named_enum;

named_enum! {
    pub enum Kind {
        BrightDot = "bright-dot",
        DarkDot = "dark-dot",
        DarkSpot = "dark-spot",
        BrightSpot = "bright-spot",
        Fibre = "fibre",
        Line = "line",
        Mura = "mura",
        LightLeak = "light-leak",
        NoDisplay = "no-display",
        WrongPicture = "wrong-picture",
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
    pub enum Colour {
        Red = "red",
        Green = "green",
        Blue = "blue",
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Defect {
    pub kind: Kind,
    /// From the active area's top left.
    pub x_mm: f64,
    pub y_mm: f64,
    pub image_x: f64,
    pub image_y: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub column: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub row: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub colour: Option<Colour>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub length_mm: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub width_mm: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub contrast_percent: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub area_mm2: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub semu: Option<f64>,
    /// The luminance around it, as a share of white.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub surround: Option<f64>,
}

impl Defect {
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

    pub fn is_dot(&self) -> bool {
        matches!(self.kind, Kind::BrightDot | Kind::DarkDot | Kind::FaintDot)
    }

    pub fn distance_mm(&self, other: &Self) -> f64 {
        libm::hypot(self.x_mm - other.x_mm, self.y_mm - other.y_mm)
    }

    /// Where it is and how large, in a few words.
    pub fn describe(&self) -> String {
        let parts = [
            self.colour.map(|colour| colour.to_string()),
            self.column.map(|column| format!("column {column}")),
            self.row.map(|row| format!("row {row}")),
            self.length_mm
                .zip(self.width_mm)
                .map(|(length, width)| format!("{length:.2} × {width:.2} mm")),
            self.semu.zip(self.area_mm2).zip(self.contrast_percent).map(
                |((semu, area), contrast)| {
                    format!("{contrast:+.1} % over {area:.0} mm², Semu {semu:.1}")
                },
            ),
            Some(format!("at {:.1}, {:.1} mm", self.x_mm, self.y_mm)),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Inspection {
    /// Everything found, whether or not a rule counts it.
    pub defects: Vec<Defect>,
    /// The kinds that the frames could have shown, had there been any.
    pub covered: Vec<Kind>,
    pub notes: Vec<String>,
}

/// The contents of `frames.json`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    pub full_scale: u16,
    pub dark: Option<String>,
    pub flat: Option<String>,
    pub frames: Vec<Shot>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Shot {
    /// A pattern's name, or `dust` for the unlit module under side light.
    pub pattern: String,
    pub file: String,
    pub exposure_ms: f64,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub marks: Vec<[u32; 2]>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mark_size_px: Option<u32>,
}
