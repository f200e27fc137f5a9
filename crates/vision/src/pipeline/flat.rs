//! Divides a frame by its local level, which leaves what is smaller than a few millimetres.

use crate::image::CELL;
use crate::image::blob::{Pixel, around, grow};
use crate::image::map::Map;
use crate::register::rim::Rim;

/// No lens, angle and backlight together take a part of the picture outside these multiples of its usual level.
const PLAUSIBLE: [f32; 2] = [0.3, 2.5];
/// From this share of the picture, such a part is no particle.
const MISSING_SHARE: f32 = 0.005;

/// A frame over its local level.
pub(super) struct Flat {
    pub ratio: Map,
    /// In cells of [`CELL`] pixels.
    pub level: Map,
    /// The cells of each large part that gives no picture, or a wrong one.
    pub missing: Vec<Vec<Pixel>>,
}

/// A median, about the trend of the whole map. At the rim its window is one-sided, and a slope would read as a speck.
/// Where cells have no value, the trend alone stands.
fn local_level(cells: &Map) -> Map {
    let usual = cells.median();
    let Some(trend) = cells.surface(2, |_| true) else {
        return cells.zip(cells, |_, _| usual);
    };
    let trend = trend.zip(&trend, |trend, _| trend.max(PLAUSIBLE[0] * usual));
    let local = cells
        .zip(&trend, |cell, trend| cell / trend)
        .median_filtered();
    local.zip(
        &trend,
        |local, trend| if local.is_nan() { trend } else { local * trend },
    )
}

impl Flat {
    pub fn new(mut map: Map, rim: &Rim) -> Self {
        // First too, as a corner has two rims in its surround and would seem darker than it.
        rim.even_out(&mut map);
        let mut cells = map.shrunk(CELL);
        let [least, most] = PLAUSIBLE.map(|share| share * cells.median());
        let is_odd = |cell: f32| cell < least || cell > most;
        let odd = cells.find(is_odd);
        let mut missing = grow(odd.clone(), cells.size(), |x, y| is_odd(cells.at(x, y)));
        missing.retain(|part| part.len() as f32 > MISSING_SHARE * cells.values.len() as f32);
        for cell in odd {
            for (x, y) in around(cell, 1, cells.size()) {
                cells.set(x, y, f32::NAN);
            }
        }
        let level = local_level(&cells);
        map.against(&level, CELL, |value, level| value / level);
        rim.even_out(&mut map);
        Self {
            ratio: map,
            level,
            missing,
        }
    }

    /// A line has pulled the local level toward itself, most where it meets another or the rim.
    pub fn level_again(&mut self, touched: &[Pixel]) {
        let ratio = &mut self.ratio;
        let painted = Vec::from_iter(touched.iter().map(|&(x, y)| ratio.at(x, y)));
        ratio.against(&self.level, CELL, |ratio, level| ratio * level);
        for &(x, y) in touched {
            ratio.set(x, y, f32::NAN);
        }
        let cells = ratio.shrunk(CELL);
        let plausible = cells.zip(&self.level, |cell, level| {
            if cell < PLAUSIBLE[0] * level {
                f32::NAN
            } else {
                cell
            }
        });
        let again = local_level(&plausible);
        self.level = again.zip(&self.level, |new, old| if new.is_nan() { old } else { new });
        ratio.against(&self.level, CELL, |value, level| value / level);
        for (&(x, y), value) in touched.iter().zip(painted) {
            ratio.set(x, y, value);
        }
    }
}

/// What stands above black's local level, and that level by cell.
pub(super) fn above_floor(mut black: Map) -> (Map, Map) {
    let floor = black.shrunk(CELL).median_filtered();
    black.against(&floor, CELL, |value, floor| value - floor);
    (black, floor)
}
