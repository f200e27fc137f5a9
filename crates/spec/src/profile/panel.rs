//! A module's geometry and video signal.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Place, named_enum};

named_enum! {
    /// How a module makes its light.
    pub enum Technology {
        /// A cell in front of a backlight.
        Lcd = "lcd",
        /// Each pixel makes its own.
        Oled = "oled",
    }
}

named_enum! {
    /// The outline of the active area.
    #[derive(Default)]
    pub enum Shape {
        /// All of the pixel grid.
        #[default]
        Rectangle = "rectangle",
        /// The circle that fits in it.
        Round = "round",
    }
}

/// The active area.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Panel {
    /// How it makes its light.
    pub technology: Technology,
    /// As the datasheet gives it, for rules that depend on size.
    pub diagonal_in: f64,
    /// Pixels across.
    pub columns: u32,
    /// Pixels down.
    pub rows: u32,
    /// Of the active area.
    pub width_mm: f64,
    /// Its height.
    pub height_mm: f64,
    /// Its outline.
    #[serde(default)]
    pub shape: Shape,
}

impl Panel {
    /// The size of a pixel, across and down.
    pub fn pitch_mm(&self) -> [f64; 2] {
        [
            self.width_mm / f64::from(self.columns),
            self.height_mm / f64::from(self.rows),
        ]
    }

    /// From the active area's size. A round panel's is its width.
    pub(crate) fn measured_diagonal_in(&self) -> f64 {
        const MM_PER_INCH: f64 = 25.4;
        match self.shape {
            Shape::Round => self.width_mm.max(self.height_mm) / MM_PER_INCH,
            Shape::Rectangle => libm::hypot(self.width_mm, self.height_mm) / MM_PER_INCH,
        }
    }

    /// Whether a place is on the active area.
    pub fn contains(&self, place: Place) -> bool {
        let (x, y) = (place.x - 0.5, place.y - 0.5);
        if self.shape == Shape::Round {
            x * x + y * y <= 0.25
        } else {
            x.abs().max(y.abs()) <= 0.5
        }
    }

    pub(crate) fn place_of(&self, column: u32, row: u32) -> Place {
        Place::new(
            (f64::from(column) + 0.5) / f64::from(self.columns),
            (f64::from(row) + 0.5) / f64::from(self.rows),
        )
    }

    /// Column and row of each registration mark: a 7 by 5 grid, and one more that tells which way up it lies.
    pub fn marks(&self) -> Vec<[u32; 2]> {
        let margin = if self.shape == Shape::Round {
            0.17
        } else {
            0.03
        };
        let at = |across: f64, down: f64| {
            let spread = |share: f64, count: u32| {
                ((margin + share * (1.0 - 2.0 * margin)) * f64::from(count)).round() as u32
            };
            [
                spread(across / 6.0, self.columns),
                spread(down / 4.0, self.rows),
            ]
        };
        (0..35)
            .map(|index| at(f64::from(index % 7), f64::from(index / 7)))
            .chain([at(0.5, 0.5)])
            .collect()
    }
}

/// The signal that a module takes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Video {
    /// Such as LVDS or MIPI DSI.
    pub interface: String,
    /// Light meters synchronise to this.
    pub frame_hz: f64,
    /// The pixel clock.
    pub clock_mhz: Option<f64>,
    /// Clocks in a line, blanking included.
    pub line_clocks: Option<u32>,
    /// Lines in a frame, blanking included.
    pub frame_lines: Option<u32>,
    /// Initialisation code, handed line by line to the station's `board.init` command.
    #[serde(default)]
    pub init: Vec<String>,
    /// Where the datasheet says this.
    #[serde(default)]
    pub section: String,
}
