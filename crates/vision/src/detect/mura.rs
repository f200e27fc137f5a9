//! Broad, faint patches on grey, and light leaking on black.

use std::cell::OnceCell;

use nitpick_spec::visibility::noticeable_percent;
use nitpick_spec::{Defect, Kind};

use crate::image::blob::{Moments, Pixel, grow};
use crate::image::map::{Map, median, quantile};
use crate::register::Locate;

/// Fewer cells than this are noise, or a speck.
const FEWEST_CELLS: usize = 4;
/// A patch begins at this multiple of the contrast down to which it is followed.
const SEED: f32 = 1.3;
/// A patch has an edge if it stands this far out of what lies within so many millimetres.
const EDGE: f32 = 0.0045;
const EDGE_MM: f64 = 4.0;
/// A soft patch under this share of the deepest broad one may be the background's doing, which that one has bent.
const ECHO: f64 = 0.4;

/// A map of contrast in cells, each of so many pixels of the map that it was made from.
pub(crate) struct Cells<'a> {
    pub contrast: &'a Map,
    pub side: usize,
    /// The pattern's luminance, as a share of white's.
    pub surround: f64,
    /// The eye misses a slow change, so a patch with no edge needs this contrast.
    pub least_if_soft: f32,
}

struct Patch {
    defect: Defect,
    is_soft: bool,
}

struct Searcher<'a, L> {
    kind: Kind,
    cells: &'a Cells<'a>,
    map: &'a L,
    /// Each cell against its near surround, and the least of that which is an edge.
    edges: OnceCell<(Map, f32)>,
}

impl<L: Locate> Searcher<'_, L> {
    fn cell_mm(&self) -> [f64; 2] {
        self.map
            .pitch_mm()
            .map(|pitch| pitch * self.cells.side as f64)
    }

    fn has_edge(&self, core: &[Pixel], sign: f32) -> bool {
        let (edges, least) = self.edges.get_or_init(|| {
            let (contrast, radius) = (self.cells.contrast, EDGE_MM / self.cell_mm()[0]);
            let surround = contrast.smoothed(radius.ceil() as usize, 0.1);
            let edges = contrast.zip(&surround, |own, surround| own - surround);
            let least = EDGE.max(3.0 * edges.noise());
            (edges, least)
        });
        quantile(core.iter().map(|&(x, y)| sign * edges.at(x, y)), 0.8) > *least
    }

    /// Inside the outline at half its depth. `None` where it would not be noticed.
    fn measure(&self, blob: &[Pixel], sign: f32) -> Option<Patch> {
        let depth = |&(x, y): &Pixel| sign * self.cells.contrast.at(x, y);
        let half = quantile(blob.iter().map(depth), 0.93) / 2.0;
        let core = Vec::from_iter(blob.iter().copied().filter(|cell| depth(cell) > half));
        let area_mm2 = core.len() as f64 * self.cell_mm().iter().product::<f64>();
        let contrast = median(core.iter().map(depth));
        let semu = 100.0 * f64::from(contrast) / noticeable_percent(area_mm2);
        if core.len() < FEWEST_CELLS || !(1.0..f64::INFINITY).contains(&semu) {
            return None;
        }
        let is_soft = self.cells.least_if_soft > 0.0 && !self.has_edge(&core, sign);
        if is_soft && contrast < self.cells.least_if_soft {
            return None;
        }
        let centre = centre(&core).map(|at| at * self.cells.side as f64);
        let defect = Defect {
            contrast_percent: Some(100.0 * f64::from(sign * contrast)),
            area_mm2: Some(area_mm2),
            semu: Some(semu),
            surround: Some(self.cells.surround),
            ..self.map.locate(self.kind, centre)
        };
        Some(Patch { defect, is_soft })
    }

    /// A slow change that is let pass may have a real patch on it, so it is searched again from higher up.
    fn search(&self, mut seeds: Vec<Pixel>, sign: f32, mut least: f32) -> Vec<Patch> {
        let (contrast, mut found) = (self.cells.contrast, Vec::new());
        while !seeds.is_empty() {
            let is_inside = |x, y| sign * contrast.at(x, y) > least;
            let blobs = grow(std::mem::take(&mut seeds), contrast.size(), is_inside);
            least *= 1.5;
            for blob in blobs {
                match self.measure(&blob, sign) {
                    Some(patch) => found.push(patch),
                    None if blob.len() > 4 * FEWEST_CELLS => seeds.extend(blob),
                    None => {}
                }
            }
            seeds.retain(|&(x, y)| sign * contrast.at(x, y) > SEED * least);
        }
        found
    }
}

/// The centre of gravity, or the nearest cell to it where that lies well off the patch, as a ring's does.
fn centre(core: &[Pixel]) -> [f64; 2] {
    const WELL_OFF: f64 = 4.0;
    let points = Vec::from_iter(
        core.iter()
            .map(|&(x, y)| ([x as f64 + 0.5, y as f64 + 0.5], 1.0)),
    );
    let centre = Moments::of(&points).centre;
    let gap = |at: &[f64; 2]| (at[0] - centre[0]).powi(2) + (at[1] - centre[1]).powi(2);
    let places = points.iter().map(|point| point.0);
    let nearest = places.min_by(|a, b| gap(a).total_cmp(&gap(b)));
    nearest
        .filter(|at| gap(at) > WELL_OFF * WELL_OFF)
        .unwrap_or(centre)
}

/// Each patch beyond `least`, from Semu 1. A leak is only bright.
pub(crate) fn patches(kind: Kind, cells: &Cells, least: f32, map: &impl Locate) -> Vec<Defect> {
    let searcher = Searcher {
        kind,
        cells,
        map,
        edges: OnceCell::new(),
    };
    let mut found = Vec::new();
    for sign in [1.0, -1.0] {
        if sign > 0.0 || kind == Kind::Mura {
            let seeds = cells.contrast.find(|value| sign * value > SEED * least);
            found.extend(searcher.search(seeds, sign, least));
        }
    }
    let depth = |patch: &Patch| patch.defect.contrast_percent.unwrap_or(0.0).abs();
    let is_broad = |patch: &&Patch| patch.defect.area_mm2 > Some(4.0 * EDGE_MM * EDGE_MM);
    let deepest = found.iter().filter(is_broad).map(depth).fold(0.0, f64::max);
    found.retain(|patch| !patch.is_soft || depth(patch) >= ECHO * deepest);
    found.into_iter().map(|patch| patch.defect).collect()
}
