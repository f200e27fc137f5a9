//! A 12-bit mono camera, square to the module, and the blemishes that it may see.

use nitpick_spec::profile::Panel;
use nitpick_spec::{Place, Rgb};
use nitpick_vision::Frame;
use rayon::prelude::*;

use crate::world::{Picture, World};
use crate::{Fault, Flaw, lens};

/// Sensor pixels for each display pixel, and the lens's blur in sensor pixels.
const SCALE: f32 = 2.6;
const BLUR: f32 = 0.65;
const MARGIN: usize = 24;
const BLACK_LEVEL: f32 = 64.0;
const ELECTRONS_PER_COUNT: f32 = 2.5;
/// Of a module at its typical luminance.
const WHITE_COUNTS_PER_MS: f64 = 125.0;
/// Under this level a grey is dark.
const LOW_GREY: u8 = 64;
/// After the exposure.
pub(crate) const READOUT_MS: f64 = 60.0;

/// Where a grain lies, as shares of the active area, and its diameter in mm.
type Grain = (f32, f32, f32);
const DUST: [Grain; 1] = [(0.62, 0.31, 0.3)];
const PARTICLES: [Grain; 2] = [(0.3, 0.62, 0.7), (0.71, 0.66, 0.6)];

/// The first of the cells that light a sensor pixel, and how much each does. Cells are `per_pixel` to a pixel.
fn taps<const N: usize>(
    sensor: usize,
    scale: f32,
    per_pixel: f32,
    aperture: f32,
) -> (isize, [f32; N]) {
    let at = (sensor as f32 - MARGIN as f32) / scale;
    let first = (at * per_pixel - N as f32 / 2.0).round() as isize;
    let below = |z: f32| 1.0 / (1.0 + (-z * (1.5976 + 0.070566 * z * z)).exp());
    let share = |tap: usize| {
        let offset = at - ((first + tap as isize) as f32 + 0.5) / per_pixel;
        (below((offset + aperture / 2.0) * scale / BLUR)
            - below((offset - aperture / 2.0) * scale / BLUR))
            / aperture
    };
    (first, std::array::from_fn(share))
}

/// What a near camera sees of white, and the share of it that crossed polarisers add to black.
fn from_the_side(panel: &Panel, place: Place, distance_mm: f64) -> (f64, f64) {
    let (u, v) = (
        (place.x - 0.5) * panel.width_mm / distance_mm,
        (place.y - 0.5) * panel.height_mm / distance_mm,
    );
    ((1.0 + u * u + v * v).powi(-2), 0.2 * (u * v).powi(2))
}

/// The light of each sub-pixel of one row, where white is 1.
fn row_light(world: &World, picture: &Picture, row: usize, drives: &[f32; 256], out: &mut [f32]) {
    let (module, panel) = (&world.module, &world.profile.panel);
    let (columns, rows) = (panel.columns as usize, panel.rows as usize);
    let shares = [0, 1, 2]
        .map(|stripe| (module.primaries[(1, stripe)] / module.primaries.row(1).sum()) as f32);
    let (has_mura, has_leak) = (module.has(Fault::Mura), module.has(Fault::LightLeak));
    let has_shading = module.has_flaw(Flaw::ColourShading);
    let has_low_mura = module.has_flaw(Flaw::LowGreyMura);
    let tint = if module.has_flaw(Flaw::BlueMura) {
        Some([0.0, 0.0, -0.2])
    } else {
        module
            .has_flaw(Flaw::TintedPatch)
            .then_some([0.3, -0.3 * shares[0] / shares[1], 0.0])
    };
    for (column, out) in out.chunks_exact_mut(3).enumerate() {
        let place = Place::new(
            (column as f64 + 0.5) / columns as f64,
            (row as f64 + 0.5) / rows as f64,
        );
        let rgb: Rgb = match picture {
            Picture::Patch(patch) => patch.at(place),
            Picture::Pixels(pixels) => pixels[row * columns + column],
        };
        let patch = |x: f64, y: f64, radius: f64| {
            (-(((place.x - x) * panel.width_mm / panel.height_mm).hypot(place.y - y) / radius)
                .powi(4))
            .exp()
        };
        let (white_left, glow) = world
            .setup
            .camera_distance_mm
            .map_or((1.0, 0.0), |mm| from_the_side(panel, place, mm));
        let gain = if panel.contains(place) {
            module.falloff(place)
                * white_left
                * if has_mura {
                    1.0 - 0.12 * patch(0.36, 0.36, 0.08)
                } else {
                    1.0
                }
        } else {
            0.0
        };
        let black = (1.0 / module.contrast
            + if module.is_oled { 0.0 } else { glow }
            + if has_leak {
                0.01 * patch(0.64, 0.94, 0.1)
            } else {
                0.0
            }) as f32;
        (0..3).for_each(|stripe| {
            out[stripe] = (drives[usize::from(rgb[stripe])] + black) * gain as f32 * shares[stripe]
        });
        if has_shading {
            out[2] *= module.blue_gain(place) as f32;
        }
        if has_low_mura && (1..LOW_GREY).contains(&rgb[1]) {
            let left = (1.0 - 0.25 * patch(0.6, 0.6, 0.08)) as f32;
            out.iter_mut().for_each(|light| *light *= left);
        }
        if let Some(tint) = tint {
            let depth = patch(0.66, 0.42, 0.06) as f32;
            for (light, change) in out.iter_mut().zip(tint) {
                *light *= 1.0 + change * depth;
            }
        }
    }
    // A cluster, since some datasheets ignore a single sub-pixel; and singles, since others only count them.
    for (fault, level, left) in [
        (Fault::BrightDots, 0.95, 0.58),
        (Fault::DarkDots, 0.0, 0.22),
    ]
    .into_iter()
    .filter(|faulty| module.has(faulty.0))
    {
        let (first, top) = (
            (left * columns as f64) as usize,
            rows * if fault == Fault::BrightDots { 41 } else { 56 } / 100,
        );
        let cluster = (first..first + 4).filter(|_| (top..top + 4).contains(&row));
        cluster
            .chain(
                (1..=4)
                    .filter(|single| row == top + 6 * single)
                    .map(|single| first + 14 * single),
            )
            .for_each(|column| out[3 * column + 1] = level * shares[1]);
    }
    if module.has(Fault::DeadLine) {
        out[3 * (columns * 9 / 20) + 1] = 0.0;
    }
}

/// How much of each sensor pixel of a row the grains cover, where any do.
fn cover(
    grains: &[Grain],
    panel: &Panel,
    scales: [f32; 2],
    y: usize,
    mut apply: impl FnMut(usize, f32),
) {
    for &(across, down, diameter) in grains {
        let centre = [
            across * panel.columns as f32 * scales[0],
            down * panel.rows as f32 * scales[1],
        ]
        .map(|at| at + MARGIN as f32);
        let radius = diameter / 2.0 / panel.pitch_mm()[0] as f32 * SCALE;
        for x in ((centre[0] - radius - 3.0) as usize..(centre[0] + radius + 3.0) as usize)
            .filter(|_| (y as f32 - centre[1]).abs() < radius + 3.0)
        {
            apply(
                x,
                1.0 / (1.0
                    + (1.7 * ((x as f32 - centre[0]).hypot(y as f32 - centre[1]) - radius) / BLUR)
                        .exp()),
            );
        }
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn digitise(light: &[f32], noise: &[f32], counts: &mut [u16]) {
    for ((count, light), noise) in counts.iter_mut().zip(light).zip(noise) {
        let level = BLACK_LEVEL + light + noise * (light / ELECTRONS_PER_COUNT + 1.5).sqrt();
        // Adding 2^23 rounds to a whole number in the low bits, which vectorises where a cast does not.
        *count = (if level < 4095.0 { level } else { 4095.0 } + 8_388_608.0).to_bits() as u16;
    }
}

pub(crate) fn expose(world: &mut World, milliseconds: f64) -> Frame {
    // Each row takes its noise from another place in one table.
    let table = 20 * (world.profile.panel.columns as usize + 2 * MARGIN) * SCALE.ceil() as usize;
    let (noise, seed): (Vec<f32>, u64) = (
        (0..table).map(|_| world.noise() as f32).collect(),
        world.rng.u64(..),
    );
    let (world, panel) = (&*world, &world.profile.panel);
    let (columns, rows, pitch) = (
        panel.columns as usize,
        panel.rows as usize,
        panel.pitch_mm(),
    );
    let scales = [SCALE, SCALE * (pitch[1] / pitch[0]) as f32];
    let (width, height) = (
        (columns as f32 * scales[0]) as usize + 2 * MARGIN,
        (rows as f32 * scales[1]) as usize + 2 * MARGIN,
    );
    let brightness =
        world.module.primaries.row(1).sum() / world.profile.nominal("luminance").unwrap_or(400.0);
    let gain = (WHITE_COUNTS_PER_MS * brightness * milliseconds) as f32;
    let drives = std::array::from_fn(|level| world.module.drive(level as u8) as f32);
    let across: Vec<(isize, [f32; 6])> =
        (0..width).map(|x| taps(x, scales[0], 3.0, 0.273)).collect();
    // Asked here: the virtual clock does not reach rayon's threads.
    let picture = world.picture();
    let widen = |row: usize| {
        const PAD: usize = 3 * MARGIN;
        let mut light = vec![0.0; 3 * columns + 2 * PAD];
        row_light(
            world,
            picture,
            row,
            &drives,
            &mut light[PAD..PAD + 3 * columns],
        );
        across
            .iter()
            .map(|(first, taps)| {
                light[(first + PAD as isize) as usize..]
                    .iter()
                    .zip(taps)
                    .map(|(light, tap)| light * tap)
                    .sum()
            })
            .collect()
    };
    let mut widened: Vec<Vec<f32>> = (0..if world.is_lit() { rows } else { 0 })
        .into_par_iter()
        .map(widen)
        .collect();
    if let Some(fault) = world.setup.lens_fault {
        lens::spoil(fault, &mut widened, SCALE);
    }
    let (has_particles, is_side_lit) = (
        world.module.has(Fault::Particles),
        world.is_on("side-light"),
    );
    let is_probe_in_view = panel.contains(world.place()) && !world.setup.is_camera_beside;
    let mut counts = vec![0; width * height];
    counts.par_chunks_mut(width).enumerate().for_each_init(
        || vec![0.0; width],
        |light, (y, counts)| {
            let (first, taps) = taps::<3>(y, scales[1], 1.0, 0.84);
            light.fill(if is_side_lit {
                1.5 * milliseconds as f32
            } else {
                0.0
            });
            for (row, tap) in (first..)
                .zip(taps)
                .filter_map(|(row, tap)| Some((widened.get(row as usize)?, tap * gain)))
            {
                light
                    .iter_mut()
                    .zip(row)
                    .for_each(|(light, row)| *light += tap * row);
            }
            cover(&DUST, panel, scales, y, |x, share| {
                light[x] += share
                    * if is_side_lit {
                        75.0 * milliseconds as f32
                    } else {
                        -0.95 * light[x]
                    }
            });
            cover(
                if has_particles { &PARTICLES } else { &[] },
                panel,
                scales,
                y,
                |x, share| light[x] *= 1.0 - 0.95 * share,
            );
            if is_probe_in_view {
                light[width / 4..width * 3 / 4].fill(0.0);
            }
            digitise(
                light,
                &noise[fastrand::Rng::with_seed(seed ^ y as u64)
                    .usize(..noise.len().saturating_sub(width).max(1))..],
                counts,
            );
        },
    );
    Frame {
        width,
        height,
        counts,
    }
}
