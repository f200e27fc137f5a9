//! How far each pixel lies from the dark, and the light that is lost there on every module.

use nitpick_spec::profile::{Panel, PanelKeys, Shape};

use crate::detect::lines;
use crate::image::map::{Map, median};

/// In pixels. A curved rim is stepped, and no two makers step it alike.
const STEPPED: f32 = 2.5;
/// In pixels. Further in, a map's local level follows the loss by itself.
const BAND: usize = 24;
/// The outermost pixels are evened out in stretches of this many.
const STRETCH: usize = 32;

/// In millimetres from the nearest edge; NaN where a pixel gives no light, or may not.
pub(crate) fn depths(panel: &Panel, keys: &PanelKeys) -> Map {
    let [across, down] = panel.pitch_mm().map(|pitch| pitch as f32);
    let (width, height) = (panel.width_mm as f32, panel.height_mm as f32);
    let is_cut = keys.corner_radius_mm > 0.0 || !keys.cutouts.is_empty();
    Map::from_fn(
        panel.columns as usize,
        panel.rows as usize,
        |column, row| {
            let (x, y) = ((column as f32 + 0.5) * across, (row as f32 + 0.5) * down);
            let straight = x.min(width - x).min(y).min(height - y);
            let mut curved = f32::MAX;
            if panel.shape == Shape::Round {
                curved = width / 2.0
                    - ((x - width / 2.0).powi(2) + (y * width / height - width / 2.0).powi(2))
                        .sqrt();
            }
            if is_cut {
                let clearance = keys.clearance_mm(panel, [x.into(), y.into()]) as f32;
                curved = if clearance < straight - 1e-3 {
                    curved.min(clearance)
                } else {
                    curved
                };
            }
            if curved < STEPPED * across {
                f32::NAN
            } else {
                straight.min(curved)
            }
        },
    )
}

/// Divides out what a map has in common at each depth, against the deepest of them.
pub(crate) fn even_out(map: &mut Map, depths: &Map, pitch_mm: f32) {
    let band = |depth: f32| ((depth / pitch_mm) as usize).min(BAND - 1);
    let rim = depths.find(|depth| depth < BAND as f32 * pitch_mm);
    let mut by_depth = vec![Vec::new(); BAND];
    for &(x, y) in rim.iter().step_by(5) {
        by_depth[band(depths.at(x, y))].push(map.at(x, y));
    }
    let inner = median(by_depth[BAND - 3..].concat());
    let mut levels = Vec::new();
    for values in by_depth {
        let is_known = values.len() >= 50 && inner > 0.0;
        levels.push(if is_known {
            (median(values) / inner).clamp(0.7, 1.2)
        } else {
            1.0
        });
    }
    for (x, y) in rim {
        map.set(x, y, map.at(x, y) / levels[band(depths.at(x, y))]);
    }
}

/// The outermost pixels lose light to the dark beyond them, evenly along each stretch of an edge. Call it once lines
/// have been looked for.
pub(crate) fn even_out_edges(ratio: &mut Map) {
    for (axis, count) in [ratio.width, ratio.height].into_iter().enumerate() {
        for at in [0, 1, count - 2, count - 1] {
            for stretch in lines::pixels(ratio, (axis, at))
                .collect::<Vec<_>>()
                .chunks(STRETCH)
            {
                let level = median(stretch.iter().map(|&(x, y)| ratio.at(x, y))).max(0.5);
                for &(x, y) in stretch {
                    ratio.set(x, y, ratio.at(x, y) / level);
                }
            }
        }
    }
}
