//! From a frame to one value for each display pixel: the only pass over all of a frame.
//!
//! Each value is the mean over exactly one display pixel, with the sensor pixels at its edges weighted by their
//! overlap. A box of one period cancels the pixel grid itself, and with it most moiré. A line of pixels is first
//! summed down each sensor column, many columns at once; each pixel is then a difference of running totals.

use crate::Frame;
use crate::image::map::Map;
use crate::register::course::{Course, Knot, SPAN};
use crate::register::grid::Grid;

/// Sensor columns that are summed at once.
const LANES: usize = 16;
/// Sensor pixels for a display pixel. Only the corners outside a round module can be mapped so wildly.
const MOST_SCALE: f32 = 30.0;
const MOST_COLUMNS: usize = 1024;
/// In counts.
const CACHE_LINE: usize = 32;

pub(crate) struct Reducer {
    course: Course,
    /// The display's columns lie along the sensor's rows.
    is_turned: bool,
    columns: usize,
    rows: usize,
}

impl Reducer {
    pub fn new(grid: &Grid) -> Self {
        let [across, _] = grid.steps(grid.middle());
        let is_turned = across[1].abs() > across[0].abs();
        let (columns, rows) = (grid.panel.columns as usize, grid.panel.rows as usize);
        Self {
            course: Course::new(grid, is_turned.into()),
            is_turned,
            columns,
            rows,
        }
    }

    /// `shift` moves each box, in display pixels, to centre it on a sub-pixel. `then` has each row of the map
    /// while it is still in the cache.
    pub fn reduce(
        &self,
        frame: &Frame,
        shift: [f32; 2],
        then: impl Fn(usize, &mut [f32]) + Sync,
    ) -> Map {
        if !self.is_turned {
            return Map::by_rows(self.columns, self.rows, |y, row| {
                reduce_line(frame, &self.course, y as f32 + shift[1], shift[0], row);
                then(y, row);
            });
        }
        let turned = Map::by_rows(self.rows, self.columns, |x, column| {
            reduce_line(frame, &self.course, x as f32 + shift[0], shift[1], column)
        });
        Map::by_rows(self.columns, self.rows, |y, row| {
            row.iter_mut()
                .enumerate()
                .for_each(|(x, slot)| *slot = turned.at(y, x));
            then(y, row);
        })
    }
}

/// Nothing here fuses or reorders arithmetic, so every processor gives the same bits.
#[multiversion::multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
fn reduce_line(frame: &Frame, course: &Course, line: f32, shift: f32, out: &mut [f32]) {
    warm_cache(frame, course, line);
    // The sum of the columns left of each one.
    let mut totals = [0.0_f32; MOST_COLUMNS + 1];
    for ([from, to], out) in course.spans(line).zip(out.chunks_mut(SPAN)) {
        let (step, height) = (
            (to.x - from.x) / SPAN as f32,
            from.height.midpoint(to.height),
        );
        let slope = (to.y - from.y) / (to.x - from.x);
        if ![step.abs(), height]
            .iter()
            .all(|side| (1.0..MOST_SCALE).contains(side))
            || slope.abs() > 2.0
        {
            out.fill(f32::NAN);
            continue;
        }
        let start = from.x + shift * step;
        let first = start.min(start + SPAN as f32 * step).floor();
        let blocks = (SPAN as f32 * step.abs() + 2.0) as usize / LANES + 1;
        let mut total = 0.0;
        for (block, totals) in totals[1..].chunks_exact_mut(LANES).take(blocks).enumerate() {
            let x = first + (block * LANES) as f32;
            let sums = column_sums(
                frame,
                Knot {
                    x,
                    y: from.y + slope * (x + 0.5 - from.x),
                    height,
                },
                slope,
            );
            let sums = running(sums);
            for (slot, sum) in totals.iter_mut().zip(sums) {
                *slot = total + sum;
            }
            total += sums[LANES - 1];
        }
        let per_area = 1.0 / (step * height);
        // In 16.16 fixed point, which spares a conversion for each pixel.
        let [mut edge, stride] =
            [start - first, step].map(|columns| (columns * 65536.0).round() as i32);
        let left_of = |edge: i32| {
            let (column, share) = (
                (edge.max(0) >> 16) as usize % MOST_COLUMNS,
                (edge.max(0) & 0xFFFF) as f32 / 65536.0,
            );
            totals[column] + share * (totals[column + 1] - totals[column])
        };
        let mut before = left_of(edge);
        for slot in out {
            edge += stride;
            let after = left_of(edge);
            (*slot, before) = ((after - before) * per_area, after);
        }
    }
}

/// Running totals in four steps, each over all lanes at once. One after another, each sum would wait for the last.
#[inline(always)]
fn running(sums: [f32; LANES]) -> [f32; LANES] {
    step::<8>(step::<4>(step::<2>(step::<1>(sums))))
}

#[inline(always)]
fn step<const BY: usize>(sums: [f32; LANES]) -> [f32; LANES] {
    let mut before = [0.0; LANES];
    before[BY..].copy_from_slice(&sums[..LANES - BY]);
    for lane in 0..LANES {
        before[lane] += sums[lane];
    }
    before
}

/// A slanted line takes only a short piece of each sensor row, which no processor sees coming. Reading the rows that
/// the next line newly needs from end to end brings them into the cache many times faster.
fn warm_cache(frame: &Frame, course: &Course, line: f32) {
    let ([top, bottom], [next_top, next_bottom]) = (course.rows(line), course.rows(line + 1.0));
    let new = if next_bottom > bottom {
        bottom..next_bottom
    } else {
        next_top..top
    };
    let counts = frame
        .counts
        .get(new.start * frame.width..new.end.min(frame.height) * frame.width)
        .unwrap_or_default();
    std::hint::black_box(counts.chunks(CACHE_LINE).fold(0, |any, line| any | line[0]));
}

/// The line's light in each of `LANES` sensor columns, of which `at` is the first.
#[inline(always)]
fn column_sums(frame: &Frame, at: Knot, slope: f32) -> [f32; LANES] {
    let (rise, half) = (slope * (LANES - 1) as f32, at.height / 2.0);
    let (top, bottom) = (
        (at.y + min(rise, 0.0) - half).floor(),
        at.y + max(rise, 0.0) + half,
    );
    let (x, y, rows) = (
        at.x as i32 as isize,
        top as i32 as isize,
        (bottom - top) as i32 as isize + 1,
    );
    let (width, height, middle) = (frame.width as isize, frame.height as isize, at.y - top);
    if (0..=width - LANES as isize).contains(&x) && (0..=height - rows).contains(&y) {
        let counts = |y: isize| {
            frame.counts[(y * width + x) as usize..]
                .first_chunk()
                .copied()
                .unwrap_or_default()
        };
        return overlap((y..y + rows).map(counts), middle, half, slope);
    }
    // The frame's edge is repeated.
    let count = |x: isize, y: isize| {
        frame.counts[(y.clamp(0, height - 1) * width + x.clamp(0, width - 1)) as usize]
    };
    overlap(
        (y..y + rows).map(|y| std::array::from_fn(|lane| count(x + lane as isize, y))),
        middle,
        half,
        slope,
    )
}

/// Sums `rows` by how much of each pixel lies within `half` of a line that starts `middle` below their top.
#[inline(always)]
fn overlap(
    rows: impl Iterator<Item = [u16; LANES]>,
    middle: f32,
    half: f32,
    slope: f32,
) -> [f32; LANES] {
    let (mut sums, mut below) = ([0.0; LANES], [0.0_f32; LANES]);
    (0..LANES).for_each(|lane| below[lane] = middle - 0.5 + slope * lane as f32);
    for counts in rows {
        for lane in 0..LANES {
            sums[lane] +=
                min(max(half + 0.5 - below[lane].abs(), 0.0), 1.0) * f32::from(counts[lane]);
            below[lane] -= 1.0;
        }
    }
    sums
}

/// Unlike `f32::min`, this is one instruction.
#[inline(always)]
fn min(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[inline(always)]
fn max(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}
