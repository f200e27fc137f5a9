//! Sub-pixels that shine in the long frame of black, and not in the short one.

use std::collections::HashSet;

use nitpick_spec::{Defect, Kind};

use crate::image::blob::{Moments, Pixel, grow, widened};
use crate::image::map::Map;
use crate::image::{CELL, MOST_BLOBS};
use crate::register::grid::Grid;

/// A steady light gives as much a millisecond in both frames, or less in the long one, which it clips.
const UNSTEADY: f32 = 3.0;

/// The dots, and every pixel that they reach. `short` is the light above black's local level. `least` is a light that all but clips the long frame, which therefore
/// shows neither a dot's colour nor its strength.
pub(crate) fn find(
    grid: &Grid,
    short: &Map,
    long: &Map,
    least: f32,
    known: &[Pixel],
) -> (Vec<Defect>, Vec<Pixel>) {
    let mut seeds = long.find(|light| light > least);
    if !seeds.is_empty() {
        let known: HashSet<&Pixel> = known.iter().collect();
        seeds.retain(|seed| !known.contains(seed));
    }
    if seeds.is_empty() {
        return Default::default();
    }
    let floor = long.shrunk(CELL).median_filtered();
    let is_blink = |x: usize, y: usize| {
        long.at(x, y) - floor.at(x / CELL, y / CELL) > least.max(UNSTEADY * short.at(x, y))
    };
    seeds.retain(|&(x, y)| is_blink(x, y));
    let (mut dots, mut reached) = (Vec::new(), Vec::new());
    for blob in grow(seeds, long.size(), is_blink).iter().take(MOST_BLOBS) {
        let weigh = |&(x, y): &Pixel| ([x as f64 + 0.5, y as f64 + 0.5], f64::from(long.at(x, y)));
        let centre = Moments::of(&Vec::from_iter(blob.iter().map(weigh))).centre;
        dots.push(Defect {
            column: Some(centre[0] as u32),
            row: Some(centre[1] as u32),
            ..grid.defect(Kind::BrightDot, centre)
        });
        reached.extend(widened(blob, 3, long.size()));
    }
    (dots, reached)
}
