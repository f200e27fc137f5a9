//! Where each colour's sub-pixels lie: as a frame shows it, and as a layout's name says it.

use std::f64::consts::{PI, TAU};

use libm::{atan2, cos, hypot, sin};
use nitpick_spec::profile::Subpixels;
use rayon::prelude::*;

use crate::Frame;
use crate::image::map::median;
use crate::register::bands::wave;
use crate::register::grid::Grid;
use crate::register::site::{Point, site};

/// A frame that has moved further than this from the marks, in display pixels, was knocked.
pub(crate) const MOST_SHIFT: f64 = 1.5;
/// A lattice is this near to where a layout puts it, on a bench that stands still.
const STILL: f64 = 0.1;
/// A dead outermost line moves the edges' middle by half a pixel. So the choice of pixel leans this far toward the marks.
const LEAN: f64 = 0.2;
/// An edge is measured over this many pixels along it, and this many to each side.
const EDGE: Point = [16.0, 5.0];

/// What the frame of one primary shows of its sub-pixels.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Lattice {
    /// From the middle of a pixel as the marks put it. The frame's own shift is in this too.
    pub offset: Point,
    /// How strongly the light swings with the pixels, across and down.
    pub swing: Point,
    /// It lights only every other pixel.
    pub is_checkered: bool,
}

impl Lattice {
    /// The lattice's phase is exact and repeats with each pixel. The module's edges say which pixel is meant.
    pub fn measure(grid: &Grid, frame: &Frame, black_level: f64, expected: Point) -> Self {
        let places = Vec::from_iter(grid.spread_out());
        let of_place = |&place: &Point| phasors(grid, frame, black_level, place);
        let (each, edges): (Vec<_>, Vec<_>) = rayon::join(
            || places.par_iter().filter_map(of_place).collect(),
            || {
                (0..2)
                    .into_par_iter()
                    .map(|axis| edge_shift(grid, frame, axis))
                    .collect()
            },
        );
        let (mut sums, mut sizes, count) = ([[0.0; 2]; 3], [0.0; 3], each.len() as f64);
        for waves in each {
            for (index, [cosine, sine]) in waves.into_iter().enumerate() {
                sums[index] = [sums[index][0] + cosine, sums[index][1] + sine];
                sizes[index] += hypot(cosine, sine);
            }
        }
        let swing = sums.map(|[a, b]| hypot(a, b) / f64::max(count, 1.0));
        let offset = [0, 1].map(|axis| {
            let coarse = edges[axis].unwrap_or(expected[axis]);
            let phase = atan2(sums[axis][1], sums[axis][0]) / TAU;
            let is_coherent = swing[axis] * count > 0.8 * sizes[axis] && swing[axis] > 0.003;
            if is_coherent {
                let lean = (expected[axis] - coarse).clamp(-LEAN, LEAN);
                phase + (coarse + lean - phase).round()
            } else {
                coarse
            }
        });
        Self {
            offset,
            swing: [swing[0], swing[1]],
            is_checkered: swing[2] > 0.05,
        }
    }
}

/// The cosine and the sine, as shares of the light around a place, of the waves that repeat with each pixel across,
/// with each down, and with every other pixel.
fn phasors(grid: &Grid, frame: &Frame, black_level: f64, place: Point) -> Option<[Point; 3]> {
    const REACH: f64 = 6.0;
    let (mut sums, mut all) = ([[0.0; 2]; 3], 0.0);
    for (at, count) in grid.patch(frame, place, [REACH; 2]) {
        let weight =
            (1.0 - (at[0] - place[0]).abs() / REACH) * (1.0 - (at[1] - place[1]).abs() / REACH);
        let light = weight * (count - black_level);
        let turns = [at[0] - 0.5, at[1] - 0.5, (at[0] + at[1] - 1.0) / 2.0];
        for (sum, turns) in sums.iter_mut().zip(turns) {
            let turn = (turns - f64::from(turns as i32)) as f32;
            *sum = [
                sum[0] + light * f64::from(wave(turn + 1.25)),
                sum[1] + light * f64::from(wave(turn + 1.0)),
            ];
        }
        all += light;
    }
    (all > 0.0).then(|| sums.map(|sum| sum.map(|part| part / all)))
}

/// How far the lit area's two edges across `axis` lie from the grid's. What dims a rim dims both, and cancels.
fn edge_shift(grid: &Grid, frame: &Frame, axis: usize) -> Option<f64> {
    let middle = grid.middle();
    let is_round = grid.panel.shape == nitpick_spec::profile::Shape::Round;
    let spans: &[f64] = if is_round {
        &[-0.6, -0.45, -0.3, 0.0, 0.3, 0.45, 0.6]
    } else {
        &[-0.75, -0.6, -0.45, -0.15, 0.15, 0.45, 0.6, 0.75]
    };
    let mut shifts = Vec::new();
    for &span in spans {
        let reach = if is_round {
            (1.0 - span * span).sqrt()
        } else {
            1.0
        };
        let [near, far] = [-1.0, 1.0].map(|side| {
            let mut place = middle;
            place[axis] *= 1.0 + side * reach;
            place[1 - axis] = (place[1 - axis] * (1.0 + span)).round();
            overhang(
                grid,
                frame,
                place,
                axis,
                side,
                if is_round { 8.0 } else { 0.0 },
            )
        });
        shifts.extend(far.zip(near).map(|(far, near)| ((far - near) / 2.0) as f32));
    }
    (shifts.len() >= 2).then(|| median(shifts).into())
}

/// How far the light reaches past a place on the rim, less a constant. Ramps that are whole pixels long cancel the
/// pixels themselves. `slant` is the room that a curved rim needs.
fn overhang(
    grid: &Grid,
    frame: &Frame,
    place: Point,
    axis: usize,
    side: f64,
    slant: f64,
) -> Option<f64> {
    const RAMP: f64 = 4.0;
    let [along, _] = EDGE;
    let outer = 3.0 + slant;
    let inner = EDGE[1] - 3.0 + slant;
    let mut reach = [if slant > 0.0 { along / 2.0 } else { along }; 2];
    reach[axis] = inner + 2.0 * RAMP;
    let mut beyond = place;
    beyond[axis] += side * (outer + 1.0);
    let mut within = place;
    within[axis] -= side * reach[axis];
    if !grid.is_in_frame(frame, beyond)
        || !grid.is_clear_of_cutouts(place, along + 4.0)
        || !grid.is_clear_of_cutouts(within, along)
    {
        return None;
    }
    let patch = grid.patch(frame, place, reach);
    let outward = |at: Point| side * (at[axis] - place[axis]);
    let dark = patch.iter().filter(|(at, _)| outward(*at) > outer);
    let floor = f64::from(median(dark.map(|sample| sample.1 as f32)));
    let (mut rim, mut level, mut level_area, mut rim_area) = (0.0, 0.0, 0.0, 0.0);
    for &(at, count) in patch.iter().filter(|(at, _)| outward(*at) <= outer) {
        let aside = 1.0 - (at[1 - axis] - place[1 - axis]).abs() / reach[1 - axis];
        let depth = -outward(at) - inner;
        let (ramp, tent) = (
            aside * (1.0 - depth / RAMP).clamp(0.0, 1.0),
            aside * (1.0 - (depth / RAMP - 1.0).abs()).max(0.0),
        );
        rim += ramp * (count - floor);
        level += tent * (count - floor);
        level_area += tent;
        rim_area += ramp;
    }
    // The tent is RAMP pixels wide in all.
    (level > 4.0 * level_area && rim_area > 0.0).then(|| RAMP * rim / level)
}

/// The layout that the three primaries show where the bench stood still; or else the one that is stated; or else the
/// usual one of their kind, as shake can pass for another order of the stripes.
pub(crate) fn layout_of(lattices: &[Lattice], stated: Option<Subpixels>) -> Subpixels {
    let [red, green, blue] = lattices else {
        return stated.unwrap_or_default();
    };
    let is_checkered = red.is_checkered && blue.is_checkered;
    let kinds: &[Subpixels] = match green.swing {
        [across, down] if is_checkered && down > 0.6 * across => &[Subpixels::Diamond],
        _ if is_checkered => &[Subpixels::Pentile],
        [across, down] if down > 1.5 * across => {
            &[Subpixels::RgbHorizontal, Subpixels::BgrHorizontal]
        }
        _ => &[Subpixels::Rgb, Subpixels::Bgr],
    };
    let fits = |layout: &Subpixels| {
        (0..3).all(|stripe| {
            (0..2).all(|axis| {
                (lattices[stripe].offset[axis] + 0.5 - site(*layout, stripe)[axis]).abs() < STILL
            })
        })
    };
    kinds
        .iter()
        .copied()
        .find(fits)
        .or(stated.filter(|stated| kinds.contains(stated)))
        .unwrap_or(kinds[0])
}

/// The frequency, in cycles for each sensor pixel, at which a sensor sees a wave that has `cycles` of them.
pub(crate) fn aliased(cycles: f64) -> f64 {
    atan2(sin(TAU * cycles), cos(TAU * cycles)).abs() / (2.0 * PI)
}
