//! Where the probe looks.

use serde::{Deserialize, Serialize};

/// A point of the active area, as shares of its width and height from the top left, and the angle it is seen from.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Place {
    pub x: f64,
    pub y: f64,
    /// Degrees from the normal: toward the right, and toward the top.
    #[serde(default, skip_serializing_if = "is_upright")]
    pub tilt: [f64; 2],
}

fn is_upright(tilt: &[f64; 2]) -> bool {
    *tilt == [0.0; 2]
}

impl Place {
    pub const CENTRE: Self = Self::new(0.5, 0.5);

    pub const fn new(x: f64, y: f64) -> Self {
        Self {
            x,
            y,
            tilt: [0.0; 2],
        }
    }

    pub fn is_tilted(self) -> bool {
        !is_upright(&self.tilt)
    }

    /// The same spot, within what a profile's rounded fractions can mean.
    pub fn is(self, other: Self) -> bool {
        (self.x - other.x).abs().max((self.y - other.y).abs()) < 2e-3 && self.tilt == other.tilt
    }
}
