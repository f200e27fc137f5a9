//! Streaks and lines that lie side by side, in any direction.
//!
//! A panel's grain and a sensor's noise have no direction. So whatever repeats stands out of a tile's spectrum,
//! even where it covers the whole module and would pass for its noise.

use std::sync::Arc;

use nitpick_spec::visibility::noticeable_percent;
use nitpick_spec::{Defect, Kind};
use rayon::prelude::*;
use realfft::num_complex::Complex32;
use realfft::{RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftPlannerScalar};

use crate::image::blob::{Moments, Pixel, grow};
use crate::image::map::{Map, median};
use crate::register::grid::Grid;

/// The side of a tile, in display pixels.
const TILE: usize = 64;
const WAVES_ACROSS: usize = TILE / 2 + 1;
/// In cycles a tile. Slower waves are mura.
const SLOWEST: f32 = 3.5;
/// A wave stands clear of the noise at this many times the median power.
const CLEAR: f32 = 22.0;
/// A panel's grain is stronger in the slower waves. So a wave must also stand clear of those within so many cycles a
/// tile of its own length.
const RING: f32 = 2.0;
/// The root mean square contrast from which coarse streaks count. That doubles at so many cycles a pixel, since the eye
/// sees fine ones less well, and the camera's moiré is fine.
const LEAST: f32 = 0.007;
const DOUBLES_AT: f32 = 0.25;
/// Rows or columns that repeat within this many pixels are lines.
const LINE_PERIOD: f32 = 5.0;
/// So many tiles or fewer may hold only the edges of a defect that is known.
const FEW_TILES: usize = 9;

/// What repeats in one tile.
#[derive(Clone, Copy, Default)]
struct Weave {
    /// Over 1 where it counts.
    strength: f32,
    /// The root mean square contrast.
    contrast: f32,
    /// Of the strongest wave, in cycles a tile.
    wave: [f32; 2],
}

struct Analyser {
    along_rows: Arc<dyn RealToComplex<f32>>,
    down_columns: Arc<dyn Fft<f32>>,
    window: [f32; TILE],
    /// Of each wave of a spectrum, in a tile.
    cycles: Vec<f32>,
}

/// In cycles a tile, across and down.
fn wave_at(index: usize) -> [f32; 2] {
    let down = index % TILE;
    [index / TILE, down.min(TILE - down)].map(|cycles| cycles as f32)
}

impl Analyser {
    fn new() -> Self {
        let hann =
            |at: usize| libm::sinf(std::f32::consts::PI * (at as f32 + 0.5) / TILE as f32).powi(2);
        Self {
            along_rows: RealFftPlanner::new().plan_fft_forward(TILE),
            // With no vector instructions, every processor gives the same bits.
            down_columns: FftPlannerScalar::new().plan_fft_forward(TILE),
            window: std::array::from_fn(hann),
            cycles: Vec::from_iter(
                (0..WAVES_ACROSS * TILE)
                    .map(wave_at)
                    .map(|[across, down]| libm::hypotf(across, down)),
            ),
        }
    }

    /// Each wave's share of the mean square contrast, column by column.
    fn powers(&self, ratio: &Map, (left, top): Pixel) -> Vec<f32> {
        let mut spectrum = vec![Complex32::ZERO; WAVES_ACROSS * TILE];
        let (mut row, mut waves) = ([0.0; TILE], [Complex32::ZERO; WAVES_ACROSS]);
        let mut scratch = self.along_rows.make_scratch_vec();
        for (y, down) in self.window.iter().enumerate() {
            let values = ratio.row(top + y)[left..].iter().zip(self.window);
            for (slot, (value, across)) in row.iter_mut().zip(values) {
                *slot = if value.is_nan() {
                    0.0
                } else {
                    (value - 1.0) * across * down
                };
            }
            let _ = self
                .along_rows
                .process_with_scratch(&mut row, &mut waves, &mut scratch);
            for (x, wave) in waves.iter().enumerate() {
                spectrum[x * TILE + y] = *wave;
            }
        }
        self.down_columns.process(&mut spectrum);
        // The window keeps 3/8 of the power along each axis, and half of the waves are mirror images.
        let scale = 2.0 / ((TILE * TILE) as f32 * 0.375).powi(2);
        spectrum
            .iter()
            .map(|wave| scale * wave.norm_sqr())
            .collect()
    }

    fn weave(&self, ratio: &Map, corner: Pixel) -> Weave {
        let powers = self.powers(ratio, corner);
        let clear = CLEAR * median(powers.iter().copied().step_by(13));
        let (mut weave, mut strongest) = (Weave::default(), 0.0);
        let mut rings = [None; TILE];
        for (index, &power) in powers
            .iter()
            .enumerate()
            .filter(|(_, power)| **power > clear)
        {
            let (wave, cycles) = (wave_at(index), self.cycles[index]);
            if cycles < SLOWEST {
                continue;
            }
            let ring = cycles.round();
            let usual = *rings[ring as usize].get_or_insert_with(|| {
                let alike = self.cycles.iter().zip(&powers);
                median(
                    alike
                        .filter(|(own, _)| (**own - ring).abs() < RING)
                        .map(|(_, &power)| power),
                )
            });
            if power <= CLEAR * usual {
                continue;
            }
            let is_mirrored_here = (index / TILE).is_multiple_of(TILE / 2);
            let power = if is_mirrored_here { power / 2.0 } else { power };
            let least = LEAST * (1.0 + (cycles / TILE as f32 / DOUBLES_AT).powi(2));
            weave.strength += power / (least * least);
            weave.contrast += power;
            if power > strongest {
                (strongest, weave.wave) = (power, wave);
            }
        }
        (weave.strength, weave.contrast) = (weave.strength.sqrt(), weave.contrast.sqrt());
        weave
    }
}

/// The first pixel of each tile along one side. The last tile ends at the rim.
fn starts(pixels: usize) -> Vec<usize> {
    let last = pixels.checked_sub(TILE);
    let tiles = 0..pixels.div_ceil(TILE);
    Vec::from_iter(tiles.filter_map(|tile| Some((tile * TILE).min(last?))))
}

/// `ratio` is a frame over its local level, with the `known` defects painted out.
pub(crate) fn find(ratio: &Map, grid: &Grid, surround: f64, known: &[Defect]) -> Vec<Defect> {
    let (analyser, lefts, tops) = (Analyser::new(), starts(ratio.width), starts(ratio.height));
    let size = (lefts.len(), tops.len());
    let tiles = Vec::from_iter((0..size.0 * size.1).map(|at| (at % size.0, at / size.0)));
    let weave_of = |&(x, y): &Pixel| analyser.weave(ratio, (lefts[x], tops[y]));
    let weaves: Vec<Weave> = tiles.par_iter().map(weave_of).collect();
    let weave = |&(x, y): &Pixel| weaves[y * size.0 + x];
    let middle = |&(x, y): &Pixel| [lefts[x], tops[y]].map(|start| (start + TILE / 2) as f64);
    let seeds = tiles
        .iter()
        .copied()
        .filter(|tile| weave(tile).strength > 1.0);
    let (pitch, mut found) = (grid.panel.pitch_mm(), Vec::new());
    for group in grow(seeds, size, |x, y| weave(&(x, y)).strength > 0.7) {
        let holds = |defect: &Defect| {
            let at = [defect.x_mm / pitch[0], defect.y_mm / pitch[1]];
            let reach = TILE as f64 / 2.0 + defect.reach_mm() / pitch[0];
            let is_near =
                |middle: [f64; 2]| (0..2).all(|axis| (middle[axis] - at[axis]).abs() < reach);
            defect.kind != Kind::Line && !defect.is_dot() && group.iter().map(middle).any(is_near)
        };
        if group.len() <= FEW_TILES && known.iter().any(holds) {
            continue;
        }
        let centre = Moments::of(&Vec::from_iter(
            group.iter().map(|tile| (middle(tile), 1.0)),
        ))
        .centre;
        let [across, down] =
            [0, 1].map(|axis| median(group.iter().map(|tile| weave(tile).wave[axis])));
        if across.min(down) <= 1.0 && across.max(down) >= TILE as f32 / LINE_PERIOD {
            found.push(grid.defect(Kind::Line, centre));
            continue;
        }
        // From the darkest to the brightest, were it one wave.
        let percent =
            100.0 * 8_f64.sqrt() * f64::from(median(group.iter().map(|tile| weave(tile).contrast)));
        let whole_mm2 = grid.panel.width_mm * grid.panel.height_mm;
        let area_mm2 = ((group.len() * TILE * TILE) as f64 * pitch[0] * pitch[1]).min(whole_mm2);
        found.push(Defect {
            contrast_percent: Some(percent),
            area_mm2: Some(area_mm2),
            semu: Some(percent / noticeable_percent(area_mm2)),
            surround: Some(surround),
            ..grid.defect(Kind::Mura, centre)
        });
    }
    found
}
