//! Where the probe looks.

use serde::{Deserialize, Serialize};

/// A point of the active area, as shares of its width and height from the top left, and the angle it is seen from.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Place {
    /// From 0 at the left to 1 at the right.
    pub x: f64,
    /// From 0 at the top to 1 at the bottom.
    pub y: f64,
    /// Degrees from the normal: toward the right, and toward the top.
    #[serde(default, skip_serializing_if = "is_upright")]
    pub tilt: [f64; 2],
}

fn is_upright(tilt: &[f64; 2]) -> bool {
    *tilt == [0.0; 2]
}

impl Place {
    /// The middle, seen square on.
    pub const CENTRE: Self = Self::new(0.5, 0.5);

    /// A point, seen square on.
    pub const fn new(x: f64, y: f64) -> Self {
        Self {
            x,
            y,
            tilt: [0.0; 2],
        }
    }

    /// Whether it is seen from an angle.
    pub fn is_tilted(self) -> bool {
        !is_upright(&self.tilt)
    }

    /// The same spot, within what a profile's rounded fractions can mean.
    pub fn is(self, other: Self) -> bool {
        (self.x - other.x).abs().max((self.y - other.y).abs()) < 2e-3 && self.tilt == other.tilt
    }
}
