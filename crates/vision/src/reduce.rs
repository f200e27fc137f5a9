//! From a frame to one value for each display pixel: the only pass over all of a frame.
//!
//! Each value is the mean over a box of exactly one display pixel, with the sensor pixels at its edges weighted by
//! their overlap. A box of one period cancels the pixel grid itself, and with it most moiré.

use crate::Frame;
use crate::grid::Grid;
use crate::map::Map;

/// Between knots this far apart, the mapping is straight to a hundredth of a sensor pixel.
const KNOT: usize = 32;
const PHASES: usize = 16;

/// For each row, at each knot: the sensor position, and the box's half width and half height.
pub(crate) struct Reducer {
    knots: Vec<Vec<[f32; 4]>>,
    columns: usize,
    is_wide: bool,
}

impl Reducer {
    pub fn new(grid: &Grid) -> Self {
        let (columns, rows) = (grid.panel.columns as usize, grid.panel.rows as usize);
        let knot = |column: usize, row: usize| {
            let point = [(column * KNOT) as f64 + 0.5, (row * 8) as f64 + 0.5];
            let ([x, y], [across, down]) = (grid.sensor(point), grid.steps(point));
            [x, y, libm::hypot(across[0], down[0]) / 2.0, libm::hypot(across[1], down[1]) / 2.0]
        };
        let coarse: Vec<Vec<[f64; 4]>> =
            (0..rows / 8 + 2).map(|row| (0..columns / KNOT + 2).map(|column| knot(column, row)).collect()).collect();
        let between = |row: usize| {
            let share = (row % 8) as f64 / 8.0;
            coarse[row / 8]
                .iter()
                .zip(&coarse[row / 8 + 1])
                .map(|(a, b)| [0, 1, 2, 3].map(|i| (a[i] + share * (b[i] - a[i])) as f32))
                .collect()
        };
        let is_wide = coarse.iter().flatten().any(|knot| knot[2] > 3.5);
        Self { knots: (0..rows).map(between).collect(), columns, is_wide }
    }

    /// `shift` moves each box across, in display pixels, to centre it on a stripe.
    pub fn reduce(&self, frame: &Frame, shift: f32) -> Map {
        let row = |y: usize, out: &mut [f32]| {
            if self.is_wide {
                reduce_row::<16>(frame, &self.knots[y], shift, out)
            } else {
                reduce_row::<8>(frame, &self.knots[y], shift, out)
            }
        };
        Map::by_rows(self.columns, self.knots.len(), row)
    }

    /// Takes the remaining moiré out of a map whose values lie around 1.
    ///
    /// Every display pixel is alike, so what the sensor's sampling adds can depend only on where the pixel falls
    /// between sensor pixels. That dependence is measured over the whole map and divided out, even where its
    /// fringes are as broad as mura.
    pub fn remove_moire(&self, map: &mut Map) {
        let phases = |y: usize| {
            self.knots[y].windows(2).flat_map(|pair| {
                (0..KNOT).map(|step| {
                    [0, 1].map(|axis| {
                        ((pair[0][axis] + (pair[1][axis] - pair[0][axis]) * (step as f32 / KNOT as f32))
                            * PHASES as f32) as usize
                            % PHASES
                    })
                })
            })
        };
        let (mut sums, most) = ([[(0.0_f32, 0.0_f32); PHASES]; 2], 3.0 * map.noise());
        for y in (0..map.height).step_by(5) {
            for (phase, &value) in phases(y).zip(map.row(y)).filter(|(_, value)| !value.is_nan()) {
                (0..2).for_each(|axis| {
                    sums[axis][phase[axis]] =
                        (sums[axis][phase[axis]].0 + (value - 1.0).clamp(-most, most), sums[axis][phase[axis]].1 + 1.0)
                });
            }
        }
        let gains = sums.map(|table| table.map(|(sum, count)| 1.0 - sum / (count + 20.0)));
        *map = Map::by_rows(map.width, map.height, |y, row| {
            row.iter_mut()
                .zip(map.row(y))
                .zip(phases(y))
                .for_each(|((slot, value), [across, down])| *slot = value * gains[0][across] * gains[1][down]);
        });
    }
}

/// One display row. `LANES` sensor pixels of each sensor row are weighted at once.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn reduce_row<const LANES: usize>(frame: &Frame, knots: &[[f32; 4]], shift: f32, out: &mut [f32]) {
    // Unlike f32::min and max, these compile to one instruction.
    let (min, max) = (|a: f32, b: f32| if a < b { a } else { b }, |a: f32, b: f32| if a > b { a } else { b });
    let lanes: [f32; LANES] = std::array::from_fn(|lane| lane as f32);
    let (last_x, last_y) = ((frame.width - LANES) as f32, frame.height as f32);
    for (pair, out) in knots.windows(2).zip(out.chunks_mut(KNOT)) {
        let ([x, y, half_width, half_height], next) = (pair[0], pair[1]);
        let (dx, dy) = ((next[0] - x) / KNOT as f32, (next[1] - y) / KNOT as f32);
        let (half_width, half_height) = ((half_width + next[2]) / 2.0, (half_height + next[3]) / 2.0);
        let per_area = 0.25 / (half_width * half_height);
        for (step, slot) in out.iter_mut().enumerate() {
            // From here on, sensor pixel i covers i to i + 1.
            let (x, y) = (x + 0.5 + dx * (step as f32 + shift), y + 0.5 + dy * (step as f32 + shift));
            let (left, top) = (max(x - half_width, 0.0), min(max(y - half_height, 0.0), last_y - 2.0 * half_height));
            let (bottom, first) = (top + 2.0 * half_height, min(left, last_x) as i32);
            let (mut sums, mut row) = ([0.0_f32; LANES], top as i32);
            let mut at = row as usize * frame.width + first as usize;
            while (row as f32) < bottom {
                let weight = min(row as f32 + 1.0, bottom) - max(row as f32, top);
                let Some(counts) = frame.counts.get(at..).and_then(|rest| rest.first_chunk::<LANES>()) else { break };
                sums = std::array::from_fn(|lane| sums[lane] + weight * f32::from(counts[lane]));
                (row, at) = (row + 1, at + frame.width);
            }
            let from = min(left - first as f32, LANES as f32 - 2.0 * half_width);
            let to = from + 2.0 * half_width;
            let weighted: [f32; LANES] =
                std::array::from_fn(|lane| sums[lane] * max(min(lanes[lane] + 1.0, to) - max(lanes[lane], from), 0.0));
            let quarters: [f32; 4] = std::array::from_fn(|lane| {
                (1..LANES / 4).fold(weighted[lane], |sum, part| sum + weighted[lane + 4 * part])
            });
            *slot = ((quarters[0] + quarters[2]) + (quarters[1] + quarters[3])) * per_area;
        }
    }
}
