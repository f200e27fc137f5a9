//! How far each pixel lies from the dark, and the light that is lost there on every module.

use nitpick_spec::profile::{Panel, PanelKeys, Shape};

use crate::detect::lines;
use crate::image::blob::Pixel;
use crate::image::map::{Map, median};

/// So many pixels along each edge lose light to the dark beyond them, and swing with the least shake.
pub(crate) const OUTERMOST: usize = 2;
/// In pixels, inside and outside a curved rim. It is stepped, and no two makers step it alike.
const STEPPED: std::ops::Range<f32> = -1.0..2.5;
/// In pixels. Further in, a map's local level follows the loss by itself.
const BAND: usize = 24;
/// The outermost pixels are evened out in stretches of this many.
const STRETCH: usize = 32;
/// Each side has a loss of its own, which may reach so many pixels in and be so large.
const SIDE_BAND: usize = 16;
const SIDE_LOSS: [f32; 2] = [0.88, 1.08];
const CORNER_LOSS: f32 = 0.14;

pub(crate) struct Rim {
    /// In millimetres from the nearest edge; NaN where a pixel gives no light, or may not.
    pub depths: Map,
    /// The pixels that may not.
    pub stepped: Vec<Pixel>,
    /// For each depth in pixels, the places in a map of those that lie so deep.
    bands: Vec<Vec<u32>>,
}

/// In millimetres from the nearest curved edge, for a place that is so far from the nearest `straight` one.
fn curved_depth(panel: &Panel, keys: &PanelKeys, [x, y]: [f32; 2], straight: f32) -> f32 {
    let (width, height) = (panel.width_mm as f32, panel.height_mm as f32);
    let mut curved = f32::MAX;
    if panel.shape == Shape::Round {
        let (across, down) = (x - width / 2.0, y * width / height - width / 2.0);
        curved = width / 2.0 - (across * across + down * down).sqrt();
    }
    if keys.corner_radius_mm > 0.0 || !keys.cutouts.is_empty() {
        let clearance = keys.clearance_mm(panel, [x.into(), y.into()]) as f32;
        if clearance < straight - 1e-3 {
            curved = curved.min(clearance);
        }
    }
    curved
}

impl Rim {
    pub fn new(panel: &Panel, keys: &PanelKeys) -> Self {
        const UNSURE: f32 = -1.0;
        let [across, down] = panel.pitch_mm().map(|pitch| pitch as f32);
        let (columns, rows) = (panel.columns as usize, panel.rows as usize);
        let is_curved =
            panel.shape == Shape::Round || keys.corner_radius_mm > 0.0 || !keys.cutouts.is_empty();
        let [width, height] = [panel.width_mm as f32, panel.height_mm as f32];
        let mut depths = Map::from_fn(columns, rows, |column, row| {
            let at = [(column as f32 + 0.5) * across, (row as f32 + 0.5) * down];
            let straight = at[0].min(width - at[0]).min(at[1]).min(height - at[1]);
            if !is_curved {
                return straight;
            }
            match curved_depth(panel, keys, at, straight) {
                curved if curved >= STEPPED.end * across => straight.min(curved),
                curved if curved >= STEPPED.start * across => UNSURE,
                _ => f32::NAN,
            }
        });
        let (mut stepped, mut bands) = (Vec::new(), vec![Vec::new(); BAND]);
        for (x, y) in depths.find(|depth| depth < BAND as f32 * across) {
            let depth = depths.at(x, y);
            if depth == UNSURE {
                stepped.push((x, y));
                depths.set(x, y, f32::NAN);
            } else {
                bands[((depth / across) as usize).min(BAND - 1)].push((y * columns + x) as u32);
            }
        }
        Self {
            depths,
            stepped,
            bands,
        }
    }

    /// Takes the stepped pixels out of a map, and gives their values.
    pub fn take_stepped(&self, map: &mut Map) -> Vec<f32> {
        let values = self.stepped.iter().map(|&(x, y)| map.at(x, y)).collect();
        for &(x, y) in &self.stepped {
            map.set(x, y, f32::NAN);
        }
        values
    }

    pub fn put_stepped(&self, map: &mut Map, values: &[f32]) {
        for (&(x, y), &value) in self.stepped.iter().zip(values) {
            map.set(x, y, value);
        }
    }

    /// Divides out what a map has in common at each depth, against the deepest of them.
    pub fn even_out(&self, map: &mut Map) {
        let sample = |band: &Vec<u32>| {
            Vec::from_iter(band.iter().step_by(11).map(|&at| map.values[at as usize]))
        };
        let samples = Vec::from_iter(self.bands.iter().map(sample));
        let inner = median(samples[BAND - 3..].concat());
        for (band, values) in self.bands.iter().zip(samples) {
            if values.len() >= 25 && inner > 0.0 {
                let gain = (median(values) / inner).clamp(0.7, 1.2).recip();
                for &at in band {
                    map.values[at as usize] *= gain;
                }
            }
        }
    }
}

/// Divides out what each stretch of a row or a column near the rim has in common. Call it once lines have been looked
/// for; mura is sought in maps that keep it.
pub(crate) fn even_out_edges(ratio: &mut Map) {
    for (axis, count) in [ratio.width, ratio.height].into_iter().enumerate() {
        for depth in 0..SIDE_BAND.min(count / 2) {
            let (length, [least, most]) = if depth < OUTERMOST {
                (STRETCH, [0.5, f32::MAX])
            } else {
                (3 * STRETCH, SIDE_LOSS)
            };
            for at in [depth, count - 1 - depth] {
                let line = Vec::from_iter(lines::pixels(ratio, (axis, at)));
                for stretch in line.chunks(line.len().div_ceil(line.len().div_ceil(length))) {
                    let mut values = Vec::from_iter(stretch.iter().map(|&(x, y)| ratio.at(x, y)));
                    values.retain(|value| !value.is_nan());
                    if values.len() < STRETCH / 4 {
                        continue;
                    }
                    let level = median(values).clamp(least, most);
                    for &(x, y) in stretch {
                        ratio.set(x, y, ratio.at(x, y) / level);
                    }
                }
            }
        }
    }
    even_out_corners(ratio);
}

/// Two sides' losses may multiply in a corner, or may not. So that much is let pass there.
fn even_out_corners(ratio: &mut Map) {
    let (width, height) = ratio.size();
    let reach = BAND.min(width / 2).min(height / 2);
    for (across, down) in (0..reach * reach).map(|at| (at % reach, at / reach)) {
        let most = CORNER_LOSS * (1.0 - across.max(down) as f32 / BAND as f32).powi(2);
        for x in [across, width - 1 - across] {
            for y in [down, height - 1 - down] {
                let own = ratio.at(x, y);
                ratio.set(x, y, own - (own - 1.0).clamp(-most, most));
            }
        }
    }
}
