//! Searches a unit's maps for lines, mura and leaks, keeping clear of the defects already found.

use nitpick_spec::{Colour, Defect, Kind};
use rayon::prelude::*;

use crate::detect::dark_dots::spill;
use crate::detect::{lines, mura};
use crate::image::CELL;
use crate::image::blob::Pixel;
use crate::image::map::{Map, median};
use crate::register::course::Course;
use crate::register::grid::Grid;
use crate::register::moire;

/// Moiré is not taken out of a primary's frame, so a patch there needs this contrast.
const LEAST_IN_ONE_COLOUR: f32 = 0.02;
/// A patch in one colour is listed beside the same on grey only where it is this many times stronger.
const STRONGER: f64 = 1.5;

/// What has been found so far.
pub(crate) struct Search<'a> {
    pub grid: &'a Grid,
    pub defects: Vec<Defect>,
    pub covered: Vec<Kind>,
    /// Pixels that point defects reach, which say nothing about mura.
    pub touched: Vec<Pixel>,
}

impl Search<'_> {
    pub fn add(&mut self, kinds: &[Kind], defects: Vec<Defect>, touched: Vec<Pixel>) {
        self.covered.extend(kinds);
        self.defects.extend(defects);
        self.touched.extend(touched);
    }

    /// Finds dead lines, and paints them out so that they hide nothing else.
    pub fn dead_lines(&mut self, ratios: &mut [Map]) {
        let (own, is_coloured) = (
            spill(self.grid, 0, 0).min(spill(self.grid, 1, 0)) as f32,
            ratios.len() == 3,
        );
        let find = |ratio: &Map| {
            lines::find(
                ratio,
                &ratio.find(|value| value < 1.0 - 0.5 * own),
                |value| 1.0 - value,
                0.85 * own,
            )
        };
        let each: Vec<Vec<lines::Line>> = ratios.par_iter().map(find).collect();
        for (stripe, line) in each
            .iter()
            .enumerate()
            .flat_map(|(stripe, lines)| lines.iter().map(move |&line| (stripe, line)))
        {
            let shared: Vec<usize> = (0..each.len())
                .filter(|&other| each[other].contains(&line))
                .collect();
            let halo = lines::with_halo(&ratios[0], line);
            let sound = (0..each.len()).find(|other| !shared.contains(other));
            for &(x, y) in &halo {
                // `0.0 * value + 1.0` is 1, and stays NaN outside the active area.
                let value = ratios[stripe].at(x, y);
                ratios[stripe].set(
                    x,
                    y,
                    sound.map_or(0.0 * value + 1.0, |sound| {
                        ratios[sound].at(x, y).min(0.0 * value + 1.0)
                    }),
                );
            }
            if shared[0] == stripe {
                self.add(
                    &[],
                    vec![lines::defect(
                        self.grid,
                        line,
                        (is_coloured && shared.len() == 1).then(|| Colour::ALL[stripe]),
                    )],
                    halo,
                );
            }
        }
        // The outermost pixels lose light to the dark beyond them, evenly along each stretch of an edge.
        for ratio in ratios {
            for edge in [
                (0, 0),
                (0, ratio.width - 1),
                (1, 0),
                (1, ratio.height - 1),
                (0, 1),
                (0, ratio.width - 2),
                (1, 1),
                (1, ratio.height - 2),
            ] {
                for stretch in lines::pixels(ratio, edge).collect::<Vec<_>>().chunks(32) {
                    let level = median(stretch.iter().map(|&(x, y)| ratio.at(x, y))).max(0.5);
                    stretch
                        .iter()
                        .for_each(|&(x, y)| ratio.set(x, y, ratio.at(x, y) / level));
                }
            }
        }
    }

    /// A bright dot shines in the other colours' frames too, so it is painted out of them.
    pub fn bright_dots(&mut self, (dots, reached): (Vec<Defect>, Vec<Pixel>), ratios: &mut [Map]) {
        for ratio in ratios {
            for &(x, y) in &reached {
                ratio.set(
                    x,
                    y,
                    if ratio.at(x, y) > 0.85 {
                        1.0
                    } else {
                        ratio.at(x, y)
                    },
                );
            }
        }
        self.add(&[Kind::BrightDot, Kind::FaintDot], dots, reached);
    }

    /// Cells of about 0.6 mm, less the point defects and the rim.
    fn cell(&self, map: &mut Map) -> usize {
        let rim = [(0, 0), (0, map.width - 1), (1, 0), (1, map.height - 1)]
            .map(|edge| lines::pixels(map, edge));
        rim.into_iter()
            .flatten()
            .chain(self.touched.iter().copied())
            .for_each(|(x, y)| map.set(x, y, f32::NAN));
        ((0.6 / self.grid.panel.pitch_mm()[0]).round() as usize).clamp(4, 6)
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
        let cell = self.cell(&mut map);
        map.against(
            &map.shrunk(2 * CELL).surface(2, |_| true)?,
            2 * CELL,
            |value, level| value / level,
        );
        moire::remove(&mut map, &Course::new(self.grid, 0));
        let cells = bridged(&map.shrunk(cell));
        let contrast = cells.zip(&mura::backdrop(&cells)?, |cell, backdrop| {
            cell / backdrop - 1.0
        });
        Some((
            self.patches(
                Kind::Mura,
                &contrast,
                (3.0 * contrast.noise()).clamp(0.005, 0.015),
                cell,
                surround,
            ),
            contrast,
        ))
    }

    /// Mura that grey hides or weakens, as it is in one colour. `levels` are red, green and blue by cell, and
    /// `white` is their sum. Call it once mura on grey and leaks have been found.
    pub fn colour_mura(&mut self, levels: &[Map], white: f32) {
        let mut patches = Vec::new();
        for (level, &colour) in levels.iter().zip(Colour::ALL) {
            let Some(backdrop) = mura::backdrop(level) else {
                continue;
            };
            let contrast = level.zip(&backdrop, |cell, backdrop| cell / backdrop - 1.0);
            let least = (4.0 * contrast.noise()).max(LEAST_IN_ONE_COLOUR);
            for patch in self.patches(
                Kind::Mura,
                &contrast,
                least,
                CELL,
                (level.median() / white).into(),
            ) {
                patches.push(Defect {
                    colour: Some(colour),
                    ..patch
                });
            }
        }
        let depth = |patch: &Defect| patch.contrast_percent.unwrap_or(0.0).abs();
        let reach = |patch: &Defect| patch.area_mm2.unwrap_or(0.0).sqrt();
        patches.sort_by(|a, b| depth(b).total_cmp(&depth(a)));
        for patch in patches {
            let explains = |known: &Defect| {
                let is_near = known.distance_mm(&patch)
                    < reach(known) + reach(&patch) + known.length_mm.unwrap_or(0.0);
                match known.kind {
                    Kind::Mura => is_near && depth(&patch) < STRONGER * depth(known),
                    Kind::LightLeak | Kind::DarkSpot | Kind::BrightSpot => {
                        is_near
                            && reach(known) + known.length_mm.unwrap_or(0.0) > reach(&patch) / 2.0
                    }
                    _ => false,
                }
            };
            if !self.defects.iter().any(explains) {
                self.defects.push(patch);
            }
        }
    }

    pub fn leaks(&self, mut map: Map, white: f32) -> (Vec<Defect>, Map) {
        let cell = self.cell(&mut map);
        let cells = bridged(&map.shrunk(cell));
        // An OLED's black is no light at all, so the noise sets the scale there.
        let (level, noise) = (
            cells.median(),
            cells
                .zip(&cells.smoothed(3, 0.1), |cell, smooth| cell - smooth)
                .noise(),
        );
        let black = level.max(25.0 * noise).max(2e-5 * white);
        let contrast = cells.zip(&cells, |cell, _| (cell - level) / black);
        (
            self.patches(
                Kind::LightLeak,
                &contrast,
                0.45,
                cell,
                (black / white).into(),
            ),
            contrast,
        )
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
