//! Broad, faint patches on grey, and light leaking on black.

use nitpick_spec::visibility::noticeable_percent;
use nitpick_spec::{Defect, Kind};

use crate::blob::{Moments, grow};
use crate::map::{Map, median, quantile};

/// The backlight's own smooth shape. Patches are left out of the fit, so that it does not bend toward them.
pub(crate) fn backdrop(cells: &Map) -> Option<Map> {
    let misfit = |surface: &Map| cells.zip(surface, |cell, surface| cell / surface - 1.0);
    let refit = |degree: usize, from: &Map| {
        let contrast = misfit(from);
        let (centre, most) = (contrast.median(), (2.5 * contrast.noise()).max(0.002));
        cells.surface(degree, |at| (contrast.values[at] - centre).abs() < most)
    };
    let simple = (0..4).try_fold(cells.surface(2, |_| true)?, |surface, _| refit(2, &surface))?;
    // A real backlight may need more freedom, but only as much as it shows that it needs.
    if misfit(&simple).noise() < 0.003 {
        return Some(simple);
    }
    (0..3).try_fold(simple, |surface, _| refit(4, &surface))
}

/// Each patch of `contrast` beyond `least`, measured inside the outline at half its depth, from Semu 1. `place`
/// makes a defect at a position given in cells.
pub(crate) fn patches(
    contrast: &Map,
    least: f32,
    cell_mm2: f64,
    place: impl Fn([f64; 2]) -> Defect,
) -> Vec<Defect> {
    let mut found = Vec::new();
    for sign in [1.0, -1.0] {
        let depth = |&(x, y): &(usize, usize)| sign * contrast.at(x, y);
        for blob in grow(
            contrast.find(|value| sign * value > 1.3 * least),
            contrast.size(),
            |x, y| depth(&(x, y)) > least,
        ) {
            let half = quantile(blob.iter().map(depth), 0.93) / 2.0;
            let core: Vec<_> = blob
                .iter()
                .copied()
                .filter(|cell| depth(cell) > half)
                .collect();
            let (area, percent) = (
                core.len() as f64 * cell_mm2,
                100.0 * f64::from(sign * median(core.iter().map(depth))),
            );
            let centre = Moments::of(
                &core
                    .iter()
                    .map(|&(x, y)| ([x as f64 + 0.5, y as f64 + 0.5], 1.0))
                    .collect::<Vec<_>>(),
            )
            .centre;
            let defect = Defect {
                contrast_percent: Some(percent),
                area_mm2: Some(area),
                semu: Some(percent.abs() / noticeable_percent(area)),
                ..place(centre)
            };
            found.extend(
                (core.len() >= 4
                    && defect.semu >= Some(1.0)
                    && (defect.kind == Kind::Mura || sign > 0.0))
                    .then_some(defect),
            );
        }
    }
    found
}
