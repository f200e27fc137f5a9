//! What a camera has said of luminance.

use indexmap::IndexMap;
use nitpick_metrology::area::Evenness;
use serde::{Deserialize, Serialize};

use crate::Pattern;

/// By pattern, the smooth shape of a golden unit's frame over its white, or of its red or blue over its green.
pub type Shading = IndexMap<String, Vec<f64>>;

/// How a map of luminance is to be filtered.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AreaFilter {
    /// White or black.
    pub pattern: Pattern,
    /// The side of the sliding box.
    pub box_mm: f64,
    /// What is left out along the rim.
    pub margin_mm: f64,
}

/// A map of luminance, in figures.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AreaReading {
    /// How it was filtered.
    pub filter: AreaFilter,
    /// In cd/m².
    pub evenness: Evenness,
}

impl AreaReading {
    /// Through this filter, the map was so even.
    pub fn new(filter: AreaFilter, evenness: Evenness) -> Self {
        Self { filter, evenness }
    }
}

/// White over the whole module, coarsely, for a report to draw.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sketch {
    /// Cells across.
    pub columns: usize,
    /// In cd/m², row by row; 0 outside the active area.
    pub cells: Vec<f32>,
}

impl Sketch {
    /// So many `cells` to a row.
    pub fn new(columns: usize, cells: Vec<f32>) -> Self {
        Self { columns, cells }
    }
}

/// The luminance at one of the profile's points.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PointReading {
    /// What was up.
    pub pattern: Pattern,
    /// From 1, row by row.
    pub point: usize,
    /// In cd/m².
    pub luminance: f64,
    /// `meter`, or `camera` where the meter gave only the scale.
    pub instrument: String,
}
