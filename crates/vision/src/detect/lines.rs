//! Dead, weak and stuck rows and columns, whole or from a break to the edge.

use std::ops::{Range, RangeInclusive};

use nitpick_spec::profile::Panel;
use nitpick_spec::{Colour, Defect, Kind};

use crate::image::blob::Pixel;
use crate::image::map::{Map, median};
use crate::register::grid::Grid;

/// A column (0) or a row (1), and its number.
pub(crate) type Line = (usize, usize);

/// A line is followed in blocks of this many pixels.
const BLOCK: usize = 8;
/// One that reaches the edge is at least this many blocks long. One that does not spans this share of the module,
/// or it may be a fibre.
const FEWEST_BLOCKS: usize = 4;
const LEAST_SPAN: f32 = 0.3;
/// The outermost line of a lit frame is dimmed by the dark beyond it, so it counts only from this strength.
const OUTERMOST: f32 = 0.22;

/// The faulty part of a line.
#[derive(Debug, Clone)]
pub(crate) struct Streak {
    pub line: Line,
    pub along: Range<usize>,
    /// In the unit of its map.
    pub depth: f32,
    /// Where its light is centred, in pixels across it.
    pub centre: f64,
}

/// The mean of each block of each line along `axis`: a row for each block, and a column for each line.
fn blocks(map: &Map, axis: usize) -> Map {
    if axis == 1 {
        let count = map.width / BLOCK;
        let turned = Map::by_rows(count, map.height, |y, row| {
            for (slot, block) in row.iter_mut().zip(map.row(y).chunks_exact(BLOCK)) {
                *slot = block.iter().sum::<f32>() / BLOCK as f32;
            }
        });
        return Map::from_fn(map.height, count, |line, block| turned.at(block, line));
    }
    Map::by_rows(map.width, map.height / BLOCK, |block, row| {
        for y in block * BLOCK..(block + 1) * BLOCK {
            row.iter_mut()
                .zip(map.row(y))
                .for_each(|(sum, value)| *sum += value / BLOCK as f32);
        }
    })
}

/// A map, as its columns and its rows are followed.
pub(crate) struct Blocks {
    by_axis: [Map; 2],
    size: Pixel,
}

impl Blocks {
    pub fn of(map: &Map) -> Self {
        Self {
            by_axis: [0, 1].map(|axis| blocks(map, axis)),
            size: map.size(),
        }
    }
}

/// The lines of a map whose `strength` is over a threshold, which follows the noise within `thresholds`. `full` is the
/// strength that a line's blurred neighbour cannot reach, or `f32::MAX` on black.
pub(crate) fn find(
    map: &Blocks,
    strength: impl Fn(f32) -> f32 + Sync,
    thresholds: RangeInclusive<f32>,
    full: f32,
) -> Vec<Streak> {
    let mut found = Vec::new();
    for (axis, blocks) in map.by_axis.iter().enumerate() {
        let blocks = Map {
            values: blocks.values.iter().map(|&value| strength(value)).collect(),
            ..*blocks
        };
        let threshold = (3.5 * blocks.noise())
            .max(*thresholds.start())
            .min(*thresholds.end());
        let mut hits = vec![0; blocks.width];
        for (line, _) in blocks.find(|value| value > threshold) {
            hits[line] += 1;
        }
        for line in (0..blocks.width).filter(|&line| hits[line] >= FEWEST_BLOCKS) {
            let Some(run) = longest_run(&blocks, line, threshold) else {
                continue;
            };
            let depth = |line: usize| {
                if line < blocks.width {
                    median(run.clone().map(|block| blocks.at(line, block))).max(0.0)
                } else {
                    0.0
                }
            };
            let (before, own, after) = (depth(line.wrapping_sub(1)), depth(line), depth(line + 1));
            let is_outermost = line == 0 || line + 1 == blocks.width;
            // A broad dimming is mura.
            let is_sharp = own > 2.0 * depth(line.wrapping_sub(3)).max(depth(line + 3))
                && (!is_outermost || own > OUTERMOST || full == f32::MAX);
            if own > full || own > before && own >= after && is_sharp {
                let end = if run.end == blocks.height {
                    [map.size.1, map.size.0][axis]
                } else {
                    run.end * BLOCK
                };
                let centre =
                    line as f64 + 0.5 + f64::from((after - before) / (before + own + after));
                found.push(Streak {
                    line: (axis, line),
                    along: run.start * BLOCK..end,
                    depth: own,
                    centre,
                });
            }
        }
    }
    found
}

/// In blocks. Noise may hide a block here and there, and a notch many.
fn longest_run(blocks: &Map, line: usize, threshold: f32) -> Option<Range<usize>> {
    let lit: Vec<usize> = (0..blocks.height)
        .filter(|&block| !blocks.at(line, block).is_nan())
        .collect();
    let odd: Vec<usize> = (0..lit.len())
        .filter(|&index| blocks.at(line, lit[index]) > threshold)
        .collect();
    let run = odd
        .chunk_by(|a, b| b - a <= 3)
        .max_by_key(|run| run.len())?;
    let (first, last) = (run[0], run[run.len() - 1]);
    // A few dots and spots that happen to share a line have gaps between them.
    let gaps = last + 1 - first - run.len();
    let is_solid = gaps + FEWEST_BLOCKS <= run.len() + 1;
    let reaches_edge = is_solid && (first <= 1 || last + 2 >= lit.len());
    let is_long = run.len() as f32 >= LEAST_SPAN * blocks.height as f32
        || odd.len() as f32 >= 1.5 * LEAST_SPAN * lit.len() as f32;
    let whole = if odd.len() > 2 * run.len() {
        0..blocks.height
    } else {
        lit[first]..lit[last] + 1
    };
    (run.len() >= FEWEST_BLOCKS && (reaches_edge || is_long)).then_some(whole)
}

pub(crate) fn pixels(map: &Map, (axis, at): Line) -> impl Iterator<Item = Pixel> + use<> {
    (0..[map.height, map.width][axis])
        .map(move |along| if axis == 0 { (at, along) } else { (along, at) })
}

impl Streak {
    /// Its pixels and those that its blur reaches. It may go on unseen for a block or two.
    pub fn with_halo(&self, map: &Map, reach: usize) -> Vec<Pixel> {
        let (axis, at) = self.line;
        let (from, to) = (
            self.along.start.saturating_sub(3 * BLOCK),
            self.along.end + 3 * BLOCK,
        );
        let beside = at.saturating_sub(reach)..(at + reach + 1).min([map.width, map.height][axis]);
        beside
            .flat_map(|at| pixels(map, (axis, at)).take(to).skip(from))
            .collect()
    }

    /// Its pixels alone, on the line `at`.
    pub fn on(&self, map: &Map, at: usize) -> impl Iterator<Item = Pixel> + use<> {
        pixels(map, (self.line.0, at))
            .take(self.along.end)
            .skip(self.along.start)
    }

    pub fn defect(&self, grid: &Grid, colour: Option<Colour>) -> Defect {
        let (axis, at) = self.line;
        let mut point = [(self.along.start + self.along.end) as f64 / 2.0; 2];
        point[axis] = at as f64 + 0.5;
        Defect {
            column: (axis == 0).then_some(at as u32),
            row: (axis == 1).then_some(at as u32),
            colour,
            ..grid.defect(Kind::Line, point)
        }
    }
}

/// A line at any angle, from a straight thread that crosses a photograph's lit area. `spans` are the shares of
/// that area's width and height that it covers.
pub(crate) fn from_thread(thread: &Defect, spans: [f64; 2], panel: &Panel) -> Option<Defect> {
    if spans[0].max(spans[1]) <= 0.8 || spans[0].min(spans[1]) >= 0.2 {
        return None;
    }
    let [across, down] = panel.pitch_mm();
    let is_upright = spans[1] > spans[0];
    Some(Defect {
        kind: Kind::Line,
        column: is_upright.then_some((thread.x_mm / across) as u32),
        row: (!is_upright).then_some((thread.y_mm / down) as u32),
        ..thread.clone()
    })
}
