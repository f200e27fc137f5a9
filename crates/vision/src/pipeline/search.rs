//! Searches a unit's maps for lines, mura and leaks, keeping clear of the defects already found.

use nitpick_spec::{Colour, Defect, Kind};
use rayon::prelude::*;

use crate::detect::dark_dots::spill;
use crate::detect::{backdrop, lines, mura};
use crate::image::CELL;
use crate::image::blob::Pixel;
use crate::image::map::Map;
use crate::register::grid::Grid;

/// A line that is weaker than this is not seen by eye.
const LEAST_LINE: f32 = 0.05;
/// Tints are seen less well than changes of brightness, so a patch in one colour needs this contrast.
const LEAST_IN_ONE_COLOUR: f32 = 0.02;
/// A patch in one colour stands for the same on grey where it is this many times stronger.
const STRONGER: f64 = 1.5;
/// A leak adds at least this share of black.
const LEAST_LEAK: f32 = 0.45;
/// Of white. A lens's stray light hides any darker black.
const DARKEST: f32 = 3e-4;
/// A lens may spread this share of a bright thing's light over this share of the module's width to each side.
const HALO: (f32, f32) = (0.05, 0.03);

/// What has been found so far.
pub(crate) struct Search<'a> {
    pub grid: &'a Grid,
    /// Each pixel's distance from the rim.
    pub depths: &'a Map,
    pub defects: Vec<Defect>,
    pub covered: Vec<Kind>,
    /// Pixels that point defects reach, which say nothing about mura.
    pub touched: Vec<Pixel>,
}

/// 1, or NaN outside the active area.
fn level(value: f32) -> f32 {
    0.0 * value + 1.0
}

impl Search<'_> {
    pub fn add(&mut self, kinds: &[Kind], defects: Vec<Defect>, touched: Vec<Pixel>) {
        self.covered.extend(kinds);
        self.defects.extend(defects);
        self.touched.extend(touched);
    }

    /// Finds dead and weak lines, and paints them out so that they hide nothing else.
    pub fn dead_lines(&mut self, ratios: &mut [Map]) {
        let own = spill(self.grid, 0, 0).max(spill(self.grid, 1, 0)) as f32;
        let each: Vec<Vec<lines::Streak>> = ratios
            .par_iter()
            .map(|ratio| lines::find(ratio, |value| 1.0 - value, LEAST_LINE, 0.85 * own))
            .collect();
        for (stripe, streaks) in each.iter().enumerate() {
            for streak in streaks {
                let shared: Vec<usize> = (0..each.len())
                    .filter(|&other| each[other].iter().any(|own| own.line == streak.line))
                    .collect();
                let halo = streak.with_halo(&ratios[0], 2);
                let sound = (0..each.len()).find(|other| !shared.contains(other));
                for &(x, y) in &halo {
                    let even = level(ratios[stripe].at(x, y));
                    ratios[stripe].set(
                        x,
                        y,
                        sound.map_or(even, |sound| even * ratios[sound].at(x, y).min(1.0)),
                    );
                }
                if shared[0] == stripe {
                    let colour =
                        (ratios.len() == 3 && shared.len() == 1).then(|| Colour::ALL[stripe]);
                    self.add(&[], vec![streak.defect(self.grid, colour)], halo);
                }
            }
        }
    }

    /// A bright dot shines in the other colours' frames too, so it is painted out of them.
    pub fn bright_dots(&mut self, (dots, reached): (Vec<Defect>, Vec<Pixel>), ratios: &mut [Map]) {
        for ratio in ratios {
            for &(x, y) in &reached {
                if ratio.at(x, y) > 0.8 {
                    ratio.set(x, y, 1.0);
                }
            }
        }
        self.add(&[Kind::BrightDot, Kind::FaintDot], dots, reached);
    }

    /// Cells of about 0.6 mm, less the point defects and the outermost pixels; and their side.
    fn cells(&self, map: &mut Map) -> (Map, usize) {
        let edges = [(0, map.width), (1, map.height)]
            .into_iter()
            .flat_map(|(axis, count)| [0, 1, count - 2, count - 1].map(|at| (axis, at)));
        let rim: Vec<Pixel> = edges.flat_map(|edge| lines::pixels(map, edge)).collect();
        for &(x, y) in rim.iter().chain(&self.touched) {
            map.set(x, y, f32::NAN);
        }
        let side = ((0.6 / self.grid.panel.pitch_mm()[0]).round() as usize).clamp(4, 6);
        (map.shrunk(side), side)
    }

    fn patches(
        &self,
        kind: Kind,
        contrast: &Map,
        least: f32,
        side: usize,
        surround: f64,
    ) -> Vec<Defect> {
        mura::patches(
            kind,
            &mura::Cells {
                contrast,
                side,
                surround,
            },
            least,
            self.grid,
        )
    }

    pub fn mura(&self, surround: f64, mut map: Map) -> Option<(Vec<Defect>, Map)> {
        let (cells, side) = self.cells(&mut map);
        let depths = self
            .depths
            .zip(&map, |depth, value| depth * level(value))
            .shrunk(side);
        let contrast = bridged(&backdrop::contrast(&cells, &depths)?);
        let least = least_mura(&contrast);
        Some((
            self.patches(Kind::Mura, &contrast, least, side, surround),
            contrast,
        ))
    }

    /// Mura that grey hides or weakens, as it is in one colour. `levels` are red, green and blue by cell, and
    /// `white` is their sum. Call it once mura on grey and leaks have been found.
    pub fn colour_mura(&mut self, levels: &[Map], white: f32) {
        let depths = self.depths.shrunk(CELL);
        let of_colour = |(level, &colour): (&Map, &Colour)| {
            let contrast = backdrop::contrast(level, &depths)?;
            let least = (4.0 * contrast.noise()).max(LEAST_IN_ONE_COLOUR);
            let patches = self.patches(
                Kind::Mura,
                &contrast,
                least,
                CELL,
                (level.median() / white).into(),
            );
            Some(patches.into_iter().map(move |patch| Defect {
                colour: Some(colour),
                ..patch
            }))
        };
        let mut patches: Vec<Defect> = levels
            .par_iter()
            .zip(Colour::ALL)
            .filter_map(of_colour)
            .flatten_iter()
            .collect();
        let depth = |patch: &Defect| patch.contrast_percent.unwrap_or(0.0).abs();
        let reach =
            |patch: &Defect| patch.area_mm2.unwrap_or(0.0).sqrt() + patch.length_mm.unwrap_or(0.0);
        patches.sort_by(|a, b| depth(b).total_cmp(&depth(a)));
        for patch in patches {
            let is_same =
                |known: &Defect| known.distance_mm(&patch) < 0.6 * reach(known).max(reach(&patch));
            let explains = |known: &Defect| match known.kind {
                Kind::Mura => is_same(known) && depth(&patch) < STRONGER * depth(known),
                Kind::LightLeak | Kind::DarkSpot | Kind::BrightSpot => {
                    is_same(known) && reach(known) > reach(&patch) / 2.0
                }
                _ => false,
            };
            if !self.defects.iter().any(explains) {
                self.defects
                    .retain(|known| known.kind != Kind::Mura || !is_same(known));
                self.defects.push(patch);
            }
        }
    }

    /// `shine` is what stands above black in the short exposure.
    pub fn leaks(
        &self,
        mut map: Map,
        white: f32,
        shine: Option<&Map>,
    ) -> Option<(Vec<Defect>, Map)> {
        let (cells, side) = self.cells(&mut map);
        let mut cells = bridged(&cells);
        // An OLED's black is no light at all, so the noise sets the scale there.
        let noise = cells
            .zip(&cells.smoothed(3, 0.1), |cell, smooth| cell - smooth)
            .noise();
        let black = cells.median().max(25.0 * noise).max(DARKEST * white);
        let glow = backdrop::glow(&cells, black)?;
        cells = cells.zip(&glow, |cell, glow| (cell - glow) / black.max(glow));
        if let Some(shine) = shine.filter(|_| !self.touched.is_empty()) {
            let mut bright = shine.shrunk(side);
            bright.change_rows(|_, row| {
                row.iter_mut()
                    .for_each(|light| *light = if *light > 2.0 * black { *light } else { 0.0 })
            });
            let halo = bright.smoothed((HALO.1 * cells.width as f32).ceil() as usize, 0.0);
            cells = cells.zip(&halo, |contrast, halo| {
                contrast - (HALO.0 * halo / black).clamp(0.0, contrast.max(0.0))
            });
        }
        Some((
            self.patches(
                Kind::LightLeak,
                &cells,
                LEAST_LEAK,
                side,
                (black / white).into(),
            ),
            cells,
        ))
    }
}

/// Smoothed, with the holes that lines and fibres left closed, so that they do not cut a patch in two.
fn bridged(cells: &Map) -> Map {
    cells
        .smoothed(1, 0.3)
        .zip(&cells.smoothed(2, 0.45), |near, far| {
            if near.is_nan() { far } else { near }
        })
}

/// The contrast from which a patch is followed.
pub(super) fn least_mura(contrast: &Map) -> f32 {
    (3.0 * contrast.noise()).clamp(0.005, 0.015)
}
