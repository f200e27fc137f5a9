//! Dead sub-pixels along a curved rim. No two makers step a curve alike, but a step takes all three colours of a pixel.

use std::collections::HashSet;

use nitpick_spec::{Defect, Kind};

use crate::image::blob::Pixel;
use crate::register::grid::Grid;

/// A pixel is part of the picture where its colours have this share of their light.
const LIT: f32 = 0.6;
/// A dead sub-pixel keeps no more of the other colours' share, for all that its neighbours spill into it.
const DEAD: f32 = 0.6;
/// With more than this, the maker has stepped the rim by sub-pixels.
const MOST_DOTS: usize = 30;

/// `rim` has each pixel with its three colours, each over its local level. `None` where this rim cannot be searched.
pub(crate) fn find(grid: &Grid, rim: &[(Pixel, [f32; 3])], known: &[Pixel]) -> Option<Vec<Defect>> {
    if grid.parities.iter().any(Option::is_some) {
        return None;
    }
    let mut dim = Vec::new();
    for &(pixel, colours) in rim {
        let mut stripes = [0, 1, 2];
        stripes.sort_by(|&a, &b| colours[a].total_cmp(&colours[b]));
        let [least, middle, _] = stripes.map(|stripe| colours[stripe]);
        if middle > LIT && least < DEAD * middle.min(1.0) {
            dim.push((pixel, stripes[0]));
        }
    }
    if !dim.is_empty() {
        let known: HashSet<&Pixel> = known.iter().collect();
        dim.retain(|(pixel, _)| !known.contains(pixel));
    }
    let dots = dim
        .iter()
        .map(|&(pixel, stripe)| grid.dot(Kind::DarkDot, pixel, stripe));
    (dim.len() <= MOST_DOTS).then(|| dots.collect())
}
