//! Dead sub-pixels. A dark dot dims one colour only; a particle dims all three alike.

use nitpick_spec::{Defect, Kind};

use crate::detect::lines::Streak;
use crate::detect::subpixel_fit::{Suspect, explain};
use crate::image::blob::{Pixel, bounds, widened};
use crate::image::map::Map;
use crate::register::grid::{APERTURE, Grid, below};
use crate::register::site::opening;

/// Half, less a little, so that noise does not hide a dot just over it.
const DARK_DOT: f64 = 0.47;

pub(crate) struct Primaries<'a> {
    pub grid: &'a Grid,
    /// Each primary over its background.
    pub ratios: [&'a Map; 3],
    /// The long black frame, where it has light enough to show a shadow.
    pub glow: Option<&'a Map>,
}

/// The share of one sub-pixel's light that lands in the box of the pixel `offset` away.
pub(crate) fn spill(grid: &Grid, axis: usize, offset: usize) -> f64 {
    let sensor_pixel = 1.0 / grid.scale(grid.middle())[axis];
    let spread = (grid.blurs()[axis].powi(2)
        + (opening(grid.layout, APERTURE)[axis].powi(2) + sensor_pixel.powi(2)) / 12.0)
        .sqrt();
    below((offset as f64 + 0.5) / spread) - below((offset as f64 - 0.5) / spread)
}

impl Primaries<'_> {
    /// `None` where faulty sub-pixels do not explain the blob.
    pub fn as_dots(&self, blob: &[Pixel], area: &[Pixel], noises: [f32; 3]) -> Option<Vec<Defect>> {
        let deficits = self.ratios.map(|ratio| {
            area.iter()
                .map(|&(x, y)| 1.0 - f64::from(ratio.at(x, y)))
                .collect::<Vec<_>>()
        });
        let totals = [0, 1, 2].map(|stripe| deficits[stripe].iter().sum::<f64>());
        let deepest = [0, 1, 2].map(|stripe| deficits[stripe].iter().copied().fold(0.0, f64::max));
        let most = deepest.into_iter().fold(0.0, f64::max);
        let dimmed: Vec<usize> = self
            .grid
            .stripes()
            .filter(|&stripe| deepest[stripe] > (0.22 * most).max(4.5 * f64::from(noises[stripe])))
            .collect();
        let is_monochrome = self.grid.stripes().len() == 1;
        if blob.len() > 60 {
            let ((left, top), (right, bottom)) = bounds(blob);
            let (line, along) = if bottom - top > right - left {
                ((0, left.midpoint(right)), top..bottom + 1)
            } else {
                ((1, top.midpoint(bottom)), left..right + 1)
            };
            let streak = Streak {
                line,
                along,
                depth: most as f32,
                centre: line.1 as f64 + 0.5,
            };
            let is_thin = (right - left).min(bottom - top) <= 3;
            return (dimmed.len() == 1 && is_thin && !is_monochrome).then(|| {
                vec![streak.defect(self.grid, Some(nitpick_spec::Colour::ALL[dimmed[0]]))]
            });
        }
        let spills = [0, 1].map(|axis| [0, 1, 2].map(|offset| spill(self.grid, axis, offset)));
        let share = |axis: usize, a: usize, b: usize| {
            spills[axis].get(a.abs_diff(b)).copied().unwrap_or(0.0)
        };
        let suspects = |stripe: usize| {
            let own = |(u, v): Pixel, (x, y): Pixel| share(0, u, x) * share(1, v, y);
            // Such a map was filled from each pixel's neighbours, and its sub-pixels give twice the light.
            let filled = |(u, v): Pixel, dot| {
                own((u, v), dot)
                    + [
                        (u.wrapping_sub(1), v),
                        (u + 1, v),
                        (u, v.wrapping_sub(1)),
                        (u, v + 1),
                    ]
                    .map(|beside| own(beside, dot))
                    .iter()
                    .sum::<f64>()
                        / 4.0
            };
            let suspect = |&dot: &Pixel| Suspect {
                shape: area
                    .iter()
                    .map(|&pixel| {
                        if self.grid.parities[stripe].is_some() {
                            filled(pixel, dot)
                        } else {
                            own(pixel, dot)
                        }
                    })
                    .collect(),
                most: if self.grid.has(dot, stripe) {
                    1.15
                } else {
                    0.0
                },
            };
            Vec::from_iter(blob.iter().map(suspect))
        };
        let fits: Vec<_> = dimmed
            .iter()
            .map(|&stripe| {
                (
                    stripe,
                    explain(
                        &deficits[stripe],
                        &suspects(stripe),
                        noises[stripe].into(),
                        0.3,
                    ),
                )
            })
            .collect();
        if dimmed.len() > 1 || is_monochrome {
            let is_whole = fits
                .iter()
                .all(|(_, (dots, left))| *left < 0.2 && dots.iter().all(|dot| dot.1 > DARK_DOT));
            let count: usize = fits.iter().map(|(_, (dots, _))| dots.len()).sum();
            let is_dots = match self.glow {
                // A particle shades the backlight's glow on black too; dead sub-pixels do not.
                Some(glow) => {
                    is_whole
                        && self.shadow(glow, blob)
                            < 0.3 * most * dimmed.len() as f64 / self.grid.stripes().len() as f64
                }
                None => is_whole && count <= 3 && totals.iter().sum::<f64>() < 3.3,
            };
            if !is_dots {
                return None;
            }
        }
        let dots = fits.iter().flat_map(|(stripe, (dots, _))| {
            dots.iter()
                .filter(|dot| dot.1 > DARK_DOT)
                .map(move |dot| self.grid.dot(Kind::DarkDot, blob[dot.0], *stripe))
        });
        Some(dots.collect())
    }

    /// How much dimmer the glow is at the blob's darkest pixel than around it.
    fn shadow(&self, glow: &Map, blob: &[Pixel]) -> f64 {
        let light = |&(x, y): &Pixel| self.ratios.iter().map(|ratio| ratio.at(x, y)).sum::<f32>();
        let Some(&(x, y)) = blob.iter().min_by(|a, b| light(a).total_cmp(&light(b))) else {
            return 0.0;
        };
        f64::from(
            1.0 - glow.at(x, y)
                / crate::image::map::median(
                    widened(blob, 3, glow.size())
                        .into_iter()
                        .map(|(x, y)| glow.at(x, y)),
                ),
        )
    }
}
