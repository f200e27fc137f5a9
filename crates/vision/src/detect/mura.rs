//! Broad, faint patches on grey, and light leaking on black.

use nitpick_spec::visibility::noticeable_percent;
use nitpick_spec::{Defect, Kind};

use crate::image::blob::{Moments, grow};
use crate::image::map::{Map, median, quantile};
use crate::register::Locate;

/// Fewer cells than this are noise, or a speck.
const FEWEST_CELLS: usize = 4;

/// A map of contrast in cells, each of so many pixels of the map that it was made from.
pub(crate) struct Cells<'a> {
    pub contrast: &'a Map,
    pub side: usize,
    /// The pattern's luminance, as a share of white's.
    pub surround: f64,
}

/// Each patch beyond `least`, measured inside the outline at half its depth, from Semu 1. A leak is only bright.
pub(crate) fn patches(kind: Kind, cells: &Cells, least: f32, map: &impl Locate) -> Vec<Defect> {
    let contrast = cells.contrast;
    let side = cells.side as f64;
    let [across, down] = map.pitch_mm().map(|pitch| pitch * side);
    let signs: &[f32] = if kind == Kind::Mura {
        &[1.0, -1.0]
    } else {
        &[1.0]
    };
    let mut found = Vec::new();
    for sign in signs {
        let depth = |&(x, y): &(usize, usize)| sign * contrast.at(x, y);
        let seeds = contrast.find(|value| sign * value > 1.3 * least);
        for blob in grow(seeds, contrast.size(), |x, y| depth(&(x, y)) > least) {
            let half = quantile(blob.iter().map(depth), 0.93) / 2.0;
            let core: Vec<_> = blob
                .iter()
                .copied()
                .filter(|cell| depth(cell) > half)
                .collect();
            let area_mm2 = core.len() as f64 * (across * down);
            let percent = 100.0 * f64::from(sign * median(core.iter().map(depth)));
            let semu = percent.abs() / noticeable_percent(area_mm2);
            if core.len() >= FEWEST_CELLS && semu >= 1.0 {
                let points: Vec<_> = core
                    .iter()
                    .map(|&(x, y)| ([x as f64 + 0.5, y as f64 + 0.5], 1.0))
                    .collect();
                found.push(Defect {
                    contrast_percent: Some(percent),
                    area_mm2: Some(area_mm2),
                    semu: Some(semu),
                    surround: Some(cells.surround),
                    ..map.locate(kind, Moments::of(&points).centre.map(|at| at * side))
                });
            }
        }
    }
    found
}
