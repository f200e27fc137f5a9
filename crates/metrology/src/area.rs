//! How even a map of luminance is, as seen through a sliding box.

use serde::{Deserialize, Serialize};

/// All in the map's own unit.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Evenness {
    /// Of the cells, unfiltered.
    pub mean: f64,
    /// The darkest box.
    pub least: f64,
    /// The brightest box.
    pub most: f64,
    /// The steepest slope between boxes, for a millimetre.
    pub steepest: f64,
}

/// `cells` run row by row, and are NaN where they do not count. Only boxes that are wholly on cells that count are
/// taken. `None` where too few are for a slope.
pub fn evenness(
    cells: &[f32],
    columns: usize,
    pitch_mm: [f64; 2],
    box_cells: [usize; 2],
) -> Option<Evenness> {
    let rows = cells.len().checked_div(columns)?;
    let [wide, high] = box_cells;
    // The sum and the count of all cells above and to the left.
    let stride = columns + 1;
    let mut totals = vec![(0.0, 0_usize); stride * (rows + 1)];
    for (y, row) in cells.chunks_exact(columns).enumerate() {
        let (mut sum, mut count) = (0.0, 0);
        for (x, &cell) in row.iter().enumerate() {
            if cell.is_finite() {
                (sum, count) = (sum + f64::from(cell), count + 1);
            }
            let above = totals[y * stride + x + 1];
            totals[(y + 1) * stride + x + 1] = (above.0 + sum, above.1 + count);
        }
    }
    let boxed = |x: usize, y: usize| {
        if x + wide > columns || y + high > rows {
            return None;
        }
        let [a, b, c, d] = [(x, y), (x + wide, y), (x, y + high), (x + wide, y + high)]
            .map(|(x, y)| totals[y * stride + x]);
        (a.1 + d.1 - b.1 - c.1 == wide * high)
            .then(|| (a.0 + d.0 - b.0 - c.0) / (wide * high) as f64)
    };
    let slope = |x: usize, y: usize| {
        let across = boxed(x + 1, y)? - boxed(x.checked_sub(1)?, y)?;
        let down = boxed(x, y + 1)? - boxed(x, y.checked_sub(1)?)?;
        Some(libm::hypot(across / pitch_mm[0], down / pitch_mm[1]) / 2.0)
    };
    let (mut least, mut most, mut steepest) = (f64::MAX, f64::MIN, None::<f64>);
    for y in 0..rows {
        for x in 0..columns {
            let Some(level) = boxed(x, y) else { continue };
            (least, most) = (least.min(level), most.max(level));
            if let Some(slope) = slope(x, y) {
                steepest = Some(slope.max(steepest.unwrap_or(0.0)));
            }
        }
    }
    let (sum, count) = *totals.last()?;
    Some(Evenness {
        mean: sum / count as f64,
        least,
        most,
        steepest: steepest?,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn map(light: impl Fn(f64, f64) -> f64) -> Vec<f32> {
        let at = |cell: usize| (cell as f64 + 0.5) * 0.25;
        (0..600 * 360)
            .map(|index| light(at(index % 600), at(index / 600)) as f32)
            .collect()
    }

    /// Computed apart, with SciPy's uniform filter: a dome of 150 by 90 mm.
    #[test]
    fn a_dome_gives_the_reference_figures() {
        let dome = map(|x, y| {
            500.0 * (1.0 - 0.10 * (x / 75.0 - 1.0).powi(2) - 0.06 * (y / 45.0 - 1.0).powi(2))
        });
        for (side, least, most, percent_per_mm) in [
            (1, 420.33296, 499.99963, 0.395715),
            (13, 424.25, 499.97889, 0.385105),
            (21, 426.78235, 499.94531, 0.378043),
        ] {
            let found = evenness(&dome, 600, [0.25; 2], [side; 2]).unwrap();
            assert!(
                (found.least - least).abs() < 1e-3 && (found.most - most).abs() < 1e-3,
                "{found:?}"
            );
            assert!(
                (100.0 * found.steepest / found.mean - percent_per_mm).abs() < 5e-5,
                "{found:?}"
            );
        }
    }

    #[test]
    fn a_plane_has_its_own_slope_through_any_box_and_round_any_hole() {
        let plane = map(|x, y| {
            if (x - 70.0).hypot(y - 20.0) < 9.0 {
                f64::NAN
            } else {
                100.0 + 0.3 * x + 0.4 * y
            }
        });
        for side in [1, 5, 41] {
            assert!(
                (evenness(&plane, 600, [0.25; 2], [side; 2])
                    .unwrap()
                    .steepest
                    - 0.5)
                    .abs()
                    < 1e-3
            );
        }
        assert_eq!(evenness(&plane, 600, [0.25; 2], [401; 2]), None);
    }
}
