//! What a good module's light may look like through a lens, and so may be taken for background.
//!
//! Each term stands for a cause, and is bounded by what that cause does on a good module. Whatever goes further stays
//! in the contrast, and is judged.

use libm::{expf, logf};
use nitpick_spec::profile::{Panel, Technology};

use crate::image::fit::{Bounds, FREE, Samples, UNUSED, weighed};
use crate::image::map::{Map, median, quantile};
use crate::register::rim::OUTERMOST;

/// In millimetres: how far in the loss that is alike all round may reach, as a mixture of these.
const RIM_MM: [f32; 2] = [0.6, 1.4];
const RIM_LOSS: Bounds = [-0.11, 0.01];
/// A backlight's effects along one side, each with its reach as a share of the shorter side: the frame's shadow, the
/// light guide's soft edge, and the LEDs.
const SIDES: [(f32, Bounds); 3] = [
    (0.0125, [-0.11, 0.03]),
    (0.125, [-0.13, 0.01]),
    (0.4, [0.0, 0.2]),
];
/// A dome is a quadratic in light or in its logarithm, and the lens's is neither.
const DOME_SQUARED: Bounds = [-0.8, 0.3];
/// How much of a change between two frames the brighter one may have as well.
const SHARED_CHANGE: Bounds = [0.0, 2.0];
/// Each slow wave that has no cause of its own.
const WAVE: Bounds = [-0.015, 0.015];
/// What the causes miss by more than this is a patch, and no wave bends toward it.
const PATCH: f32 = 0.03;
/// Off axis, black may glow up to this many times its usual level.
const MOST_GLOW: f32 = 3.5;
const SAMPLES: usize = 1200;
/// The rim's terms need more samples than their share of the area.
const NEAR_RIM_MM: f32 = 2.5;

// Where each group of terms begins.
const QUADRATIC: usize = 6;
const CHANGE: usize = QUADRATIC + 1;
const RIM: usize = CHANGE + 1;
const SIDE: usize = RIM + RIM_MM.len();
const WAVES: usize = SIDE + 4 * SIDES.len();
const TERMS: usize = WAVES + 9;

/// From -1 to 1 across a map, and down it.
pub(crate) fn centred(map: &Map, at: usize) -> [f32; 2] {
    let unit = |at: usize, count: usize| (2 * at + 1) as f32 / count as f32 - 1.0;
    [
        unit(at % map.width, map.width),
        unit(at / map.width, map.height),
    ]
}

pub(crate) fn quadratic([u, v]: [f32; 2]) -> [f32; QUADRATIC] {
    [1.0, u, v, u * u, u * v, v * v]
}

/// About `count` of a map's cells, from all of its rows and columns.
pub(crate) fn spread(map: &Map, count: usize) -> impl Iterator<Item = usize> + use<> {
    let mut step = (map.values.len() / count) | 1;
    while (2..=step).any(|factor| step.is_multiple_of(factor) && map.width.is_multiple_of(factor)) {
        step += 2;
    }
    (0..map.values.len()).step_by(step)
}

/// What is the same all along one column of cells, or one row.
#[derive(Clone, Copy)]
struct Strip {
    /// Legendre's polynomials of its place, from the first to the fourth.
    waves: [f32; 4],
    /// Each of [`SIDES`], from the near side and from the far one.
    sides: [[f32; 2]; SIDES.len()],
}

fn strips(panel: &Panel, axis: usize, side: usize) -> Vec<Strip> {
    let count = [panel.columns, panel.rows][axis] as usize;
    let shorter = (panel.width_mm.min(panel.height_mm) / panel.pitch_mm()[axis]) as f32;
    let strip = |cell: usize| {
        let first = (cell * side).max(OUTERMOST);
        let end = ((cell + 1) * side).min(count.saturating_sub(OUTERMOST));
        let at = (first + end) as f32 / 2.0;
        let u = 2.0 * at / count as f32 - 1.0;
        let uu = u * u;
        Strip {
            waves: [
                u,
                1.5 * uu - 0.5,
                u * (2.5 * uu - 1.5),
                uu * (4.375 * uu - 3.75) + 0.375,
            ],
            sides: SIDES.map(|(reach, _)| {
                [at, count as f32 - at].map(|depth| expf(-depth / (reach * shorter)))
            }),
        }
    };
    (0..count.div_ceil(side)).map(strip).collect()
}

fn bounds(panel: &Panel, wave: Bounds) -> [Bounds; TERMS] {
    let mut bounds = [FREE; TERMS];
    (bounds[QUADRATIC], bounds[CHANGE]) = (DOME_SQUARED, SHARED_CHANGE);
    bounds[RIM..SIDE].fill(RIM_LOSS);
    for (sides, (_, own)) in bounds[SIDE..WAVES].chunks_mut(4).zip(SIDES) {
        let has_backlight = panel.technology != Technology::Oled;
        sides.fill(if has_backlight { own } else { UNUSED });
    }
    bounds[WAVES..].fill(wave);
    bounds
}

/// A lit field in cells of `side` pixels.
pub(crate) struct LitCells<'a> {
    pub light: &'a Map,
    /// Each cell's distance from the rim.
    pub depths: &'a Map,
    /// Where another frame differs from this one. The lens and the backlight cancel there, so this is known to be
    /// the module's own, and the background must not take what this frame has of it.
    pub change: Option<&'a Map>,
    pub side: usize,
}

impl LitCells<'_> {
    /// The light that each cell would have on a good module. Its causes multiply, so the fit is to the logarithm.
    /// `None` where too few cells are left.
    pub fn background(&self, panel: &Panel) -> Option<Map> {
        let (light, depths) = (self.light, self.depths);
        let near_rim = spread(light, 6 * SAMPLES).filter(|&at| depths.values[at] < NEAR_RIM_MM);
        let logs = Vec::from_iter(
            spread(light, SAMPLES)
                .chain(near_rim)
                .map(|at| (at, logf(light.values[at]))),
        );
        let dome = Samples::new(
            logs.iter()
                .map(|&(at, log)| (quadratic(centred(light, at)), log)),
        );
        let mut dome = dome.fit(&[FREE; QUADRATIC])?;
        dome[0] = 0.0;
        let [columns, rows] = [0, 1].map(|axis| strips(panel, axis, self.side));
        let terms = |x: usize, y: usize| {
            let (column, row, depth) = (&columns[x], &rows[y], depths.at(x, y));
            let ([u1, u2, u3, u4], [v1, v2, v3, v4]) = (column.waves, row.waves);
            let mut terms = [0.0; TERMS];
            terms[..QUADRATIC].copy_from_slice(&quadratic([u1, v1]));
            terms[QUADRATIC] = weighed(&quadratic([u1, v1]), &dome).powi(2);
            for (term, reach) in terms[RIM..SIDE].iter_mut().zip(RIM_MM) {
                let is_far = depth > 8.0 * reach;
                *term = if is_far { 0.0 } else { expf(-depth / reach) };
            }
            for (index, sides) in terms[SIDE..WAVES].chunks_mut(4).enumerate() {
                sides.copy_from_slice([column.sides[index], row.sides[index]].as_flattened());
            }
            let waves = [u3, u2 * v1, u1 * v2, v3, u4, u3 * v1, u2 * v2, u1 * v3, v4];
            terms[WAVES..].copy_from_slice(&waves);
            terms
        };
        let mut samples = Samples::new(logs.iter().map(|&(at, log)| {
            let mut terms = terms(at % light.width, at / light.width);
            terms[CHANGE] = self.change.map_or(0.0, |change| change.values[at]);
            (terms, log)
        }));
        let most = |noise: f32| (2.2 * noise).max(0.004);
        let (causes, with_waves) = (bounds(panel, UNUSED), bounds(panel, WAVE));
        let mut weights = samples.fit(&causes)?;
        for _ in 0..5 {
            weights = samples.refit(&weights, &causes, most)?;
        }
        samples.drop_beyond(&weights, PATCH);
        for _ in 0..2 {
            weights = samples
                .refit(&weights, &with_waves, most)
                .unwrap_or(weights);
        }
        Some(Map::from_fn(light.width, light.height, |x, y| {
            expf(weighed(&terms(x, y), &weights))
        }))
    }
}

/// How far a ratio of two frames may slope from the middle to a side, and fall or rise toward the rim, for being seen
/// at an angle.
#[derive(Clone, Copy)]
pub(crate) struct Leeway {
    pub slope: f64,
    pub dome: f64,
}

/// The contrast of a ratio of two frames, against the level that most of it has.
pub(crate) fn change(ratio: &Map, Leeway { slope, dome }: Leeway) -> Option<Map> {
    let usual = ratio.median();
    let terms = |at: usize| {
        let [u, v] = centred(ratio, at);
        [1.0, u, v, u * u + v * v]
    };
    let rows = spread(ratio, SAMPLES).map(|at| (terms(at), ratio.values[at] / usual));
    let (samples, mut weights) = (Samples::new(rows), [1.0, 0.0, 0.0, 0.0]);
    // First level, so that a broad patch is not taken for a slope.
    let sloping = [FREE, [-slope, slope], [-slope, slope], [-dome, dome]];
    for bounds in [[FREE, UNUSED, UNUSED, UNUSED], sloping] {
        for _ in 0..4 {
            weights = samples.refit(&weights, &bounds, |usual_miss| usual_miss)?;
        }
    }
    Some(Map::from_fn(ratio.width, ratio.height, |x, y| {
        ratio.at(x, y) / (usual * weighed(&terms(y * ratio.width + x), &weights)) - 1.0
    }))
}

/// The level of black where nothing leaks. A leak only adds, so it is that of the darkest part. `least_scale` is the
/// least light that counts as one black.
pub(crate) fn floor(black: &Map, least_scale: f32) -> f32 {
    const ALIKE: f32 = 0.4;
    let cells = || spread(black, SAMPLES).map(|at| black.values[at]);
    let low = quantile(cells(), 0.1);
    median(cells().filter(|&cell| cell <= low + ALIKE * low.max(least_scale)))
}

/// The level of black at each cell. Crossed polarisers that are seen aslant leak toward the corners, as the square of
/// the product of both angles, and alike in all four.
pub(crate) fn glow(black: &Map, floor: f32) -> Map {
    const IN_CORNER: f32 = 0.15;
    let mut corners = [const { Vec::new() }; 4];
    for at in spread(black, SAMPLES) {
        let [u, v] = centred(black, at);
        let share = (u * v).powi(2);
        if share > IN_CORNER {
            let corner = usize::from(u > 0.0) + 2 * usize::from(v > 0.0);
            corners[corner].push((black.values[at] - floor) / share);
        }
    }
    // The second least, as a leak along one side raises two.
    let glow = quantile(corners.map(median), 0.3);
    let glow = glow.max(0.0).min((MOST_GLOW - 1.0) * floor.max(0.0));
    Map::from_fn(black.width, black.height, |x, y| {
        let [u, v] = centred(black, y * black.width + x);
        floor + glow * (u * v).powi(2)
    })
}
