//! What has been found so far, and the search for what is sharp: missing parts, lines, and what only a grey shows.

use std::ops::RangeInclusive;

use nitpick_spec::{Colour, Defect, Kind};
use rayon::prelude::*;

use super::flat::Flat;
use crate::detect::dark_dots::spill;
use crate::detect::lines::{self, Blocks, Streak};
use crate::detect::particles::{self, Form};
use crate::image::blob::{Moments, Pixel, around, widened};
use crate::image::map::Map;
use crate::image::{CELL, MOST_BLOBS};
use crate::register::grid::Grid;
use crate::register::rim::OUTERMOST;

/// A line that is weaker than the first is not seen by eye. One that is stronger than the second is no noise.
const LINE: RangeInclusive<f32> = 0.05..=0.12;
/// Blur, and a local level that a line has pulled, reach so many lines to each side of it.
const BESIDE: usize = 3;
/// Squares of so many pixels that are this far off, and that no defect accounts for, are spots.
const NET_CELL: usize = 4;
const NET: f32 = 0.15;

/// What has been found so far.
pub(super) struct Search<'a> {
    pub grid: &'a Grid,
    pub defects: Vec<Defect>,
    pub covered: Vec<Kind>,
    /// Pixels that those defects reach, which say nothing about any other.
    pub touched: Vec<Pixel>,
}

/// 1, or NaN outside the active area.
fn level(value: f32) -> f32 {
    0.0 * value + 1.0
}

impl<'a> Search<'a> {
    pub fn new(grid: &'a Grid) -> Self {
        Self {
            grid,
            defects: Vec::new(),
            covered: Vec::new(),
            touched: Vec::new(),
        }
    }

    pub fn add(&mut self, kinds: &[Kind], defects: Vec<Defect>, touched: Vec<Pixel>) {
        self.covered.extend(kinds);
        self.defects.extend(defects);
        self.touched.extend(touched);
    }

    /// Paints all that is known out of a frame over its local level.
    pub fn paint_out(&self, ratio: &mut Map) {
        for &(x, y) in &self.touched {
            ratio.set(x, y, level(ratio.at(x, y)));
        }
    }

    /// Lists each large part that gives no picture.
    pub fn missing_parts(&mut self, flat: &Flat) {
        for part in &flat.missing {
            let middle = |&(x, y): &Pixel| ([x, y].map(|at| (at as f64 + 0.5) * CELL as f64), 1.0);
            let centre = Moments::of(&Vec::from_iter(part.iter().map(middle))).centre;
            let [across, down] = self.grid.panel.pitch_mm();
            let defect = Defect {
                area_mm2: Some((part.len() * CELL * CELL) as f64 * across * down),
                ..self.grid.defect(Kind::WrongPicture, centre)
            };
            if self
                .defects
                .iter()
                .all(|known| known.distance_mm(&defect) > known.reach_mm() / 2.0)
            {
                self.defects.push(defect);
            }
            for (x, y) in widened(part, 1, flat.level.size()) {
                let middle = (x * CELL + CELL / 2, y * CELL + CELL / 2);
                self.touched
                    .extend(around(middle, CELL / 2, flat.ratio.size()));
            }
        }
    }

    /// The dim lines of a frame over its local level, and the bright ones.
    pub fn streaks(&self, ratio: &Map) -> [Vec<Streak>; 2] {
        let own = spill(self.grid, 0, 0).max(spill(self.grid, 1, 0)) as f32;
        let blocks = Blocks::of(ratio);
        [-1.0, 1.0].map(|sign| lines::find(&blocks, |value| sign * (value - 1.0), LINE, 0.85 * own))
    }

    fn is_beside_line(&self, streak: &Streak) -> bool {
        let (axis, at) = streak.line;
        let lines = self
            .defects
            .iter()
            .filter(|defect| defect.kind == Kind::Line);
        let mut numbers = lines.filter_map(|line| [line.column, line.row][axis]);
        numbers.any(|number| (number as usize).abs_diff(at) <= BESIDE)
    }

    /// Lists the lines that `each` frame has, and paints them out so that they hide nothing else.
    pub fn lines(&mut self, each: &[Vec<Streak>], flats: &mut [Flat]) {
        for (stripe, streaks) in each.iter().enumerate() {
            for streak in streaks.iter().take(MOST_BLOBS) {
                let shared: Vec<usize> = (0..each.len())
                    .filter(|&other| each[other].iter().any(|own| own.line == streak.line))
                    .collect();
                let halo = streak.with_halo(&flats[0].ratio, 2);
                let sound = (0..each.len()).find(|other| !shared.contains(other));
                for &(x, y) in &halo {
                    let shade = sound.map_or(1.0, |sound| flats[sound].ratio.at(x, y).min(1.0));
                    let ratio = &mut flats[stripe].ratio;
                    ratio.set(x, y, shade * level(ratio.at(x, y)));
                }
                if shared[0] == stripe {
                    let colour =
                        (each.len() == 3 && shared.len() == 1).then(|| Colour::ALL[stripe]);
                    self.add(&[], vec![streak.defect(self.grid, colour)], halo);
                }
            }
        }
    }

    /// The same, for those that are not the doing of a line that is known.
    pub fn further_lines(&mut self, mut each: Vec<Vec<Streak>>, flats: &mut [Flat]) {
        for streaks in &mut each {
            streaks.retain(|streak| !self.is_beside_line(streak));
        }
        self.lines(&each, flats);
    }

    /// The lines of a grey. Its frame is not registered by itself, so shake swings its outermost ones.
    pub fn grey_lines(&mut self, flat: &mut Flat) {
        let (width, height) = flat.ratio.size();
        for mut streaks in self.streaks(&flat.ratio) {
            streaks.retain(
                |&Streak {
                     line: (axis, at), ..
                 }| {
                    (OUTERMOST..[width, height][axis].saturating_sub(OUTERMOST)).contains(&at)
                },
            );
            self.further_lines(vec![streaks], std::slice::from_mut(flat));
        }
    }

    /// A bright dot shines in the other colours' frames too, so it is painted out of them.
    pub fn bright_dots(&mut self, (dots, reached): (Vec<Defect>, Vec<Pixel>), flats: &mut [Flat]) {
        for Flat { ratio, .. } in flats {
            for &(x, y) in &reached {
                if ratio.at(x, y) > 0.8 {
                    ratio.set(x, y, 1.0);
                }
            }
        }
        self.add(&[], dots, reached);
    }

    /// The net under all detectors: whatever is far off in any colour is listed, whether or not one has a name for it.
    pub fn net(&mut self, flats: &[Flat]) {
        let of_colour = |flat: &Flat| {
            let cells = flat.ratio.shrunk(NET_CELL);
            cells.zip(&cells, |ratio, _| ratio - 1.0)
        };
        let contrasts: Vec<Map> = flats.par_iter().map(of_colour).collect();
        let [across, down] = self.grid.panel.pitch_mm();
        let cell_mm = NET_CELL as f64 * across;
        for contrast in &contrasts {
            let mut specks = particles::find(contrast, NET, true, None);
            specks.extend(particles::find(contrast, NET, false, None));
            particles::keep_largest(&mut specks);
            for speck in specks {
                let (Form::Round(mut spot) | Form::Thread { mut spot, .. }) =
                    particles::size_by_outline(&speck, contrast, cell_mm);
                spot.centre_mm[1] *= down / across;
                let defect = spot.defect(self.grid, 1.0);
                let explains = |known: &Defect| {
                    let reach = known.reach_mm() + defect.reach_mm() + cell_mm;
                    known.kind != Kind::FaintDot && known.distance_mm(&defect) < reach
                };
                if !self.defects.iter().any(explains) {
                    self.defects.push(defect);
                }
            }
        }
    }
}
