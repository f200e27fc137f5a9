//! A pattern's light over the module, in proportion to its luminance as the camera sees it.

use nitpick_spec::Place;
use nitpick_spec::profile::Panel;

use crate::image::map::Map;

/// The side of a map's cells, or of one pixel where that is more.
const CELL_MM: f64 = 0.25;

/// Light in square cells. It is in the camera's own unit until it is scaled.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct LightMap {
    /// Cells across.
    pub columns: usize,
    /// Cells down.
    pub rows: usize,
    /// The size of a cell, across and down.
    pub pitch_mm: [f64; 2],
    /// Row by row from the top left; NaN outside the active area.
    pub values: Vec<f32>,
    size_mm: [f64; 2],
}

impl LightMap {
    pub(crate) fn of(pixels: &Map, panel: &Panel) -> Self {
        let side = ((CELL_MM / panel.pitch_mm()[0]).round() as usize).max(1);
        Self::of_cells(pixels.shrunk(side), side, panel)
    }

    /// Each cell is of `side` pixels.
    pub(crate) fn of_cells(cells: Map, side: usize, panel: &Panel) -> Self {
        let Map {
            width,
            height,
            values,
        } = cells;
        Self {
            columns: width,
            rows: height,
            pitch_mm: panel.pitch_mm().map(|pitch| pitch * side as f64),
            values,
            size_mm: [panel.width_mm, panel.height_mm],
        }
    }

    /// The middle of the cell at this place among the values.
    pub fn place(&self, index: usize) -> Place {
        let share = |cell: usize, axis: usize| {
            (cell as f64 + 0.5) * self.pitch_mm[axis] / self.size_mm[axis]
        };
        Place::new(
            share(index % self.columns, 0),
            share(index / self.columns, 1),
        )
    }

    /// The mean over a disc, defects included, as a spot meter reads it. `None` where the disc has no light.
    pub fn spot(&self, place: Place, diameter_mm: f64) -> Option<f64> {
        let centre = [place.x * self.size_mm[0], place.y * self.size_mm[1]];
        let span = |axis: usize, count: usize| {
            let cell = |mm: f64| (mm / self.pitch_mm[axis]) as usize;
            cell(centre[axis] - diameter_mm)..(cell(centre[axis] + diameter_mm) + 1).min(count)
        };
        let (mut sum, mut weights) = (0.0, 0.0);
        for row in span(1, self.rows) {
            for column in span(0, self.columns) {
                let apart = libm::hypot(
                    (column as f64 + 0.5) * self.pitch_mm[0] - centre[0],
                    (row as f64 + 0.5) * self.pitch_mm[1] - centre[1],
                );
                let weight = ((diameter_mm / 2.0 - apart) / self.pitch_mm[0] + 0.5).clamp(0.0, 1.0);
                let value = f64::from(self.values[row * self.columns + column]);
                if value.is_finite() {
                    (sum, weights) = (sum + weight * value, weights + weight);
                }
            }
        }
        (weights > 0.0).then(|| sum / weights)
    }
}
