//! What shows on the lit frames: dark dots, spots and fibres.
//!
//! A dark dot dims one colour only; a particle dims all three alike.

use nitpick_spec::{Defect, Kind};
use rayon::prelude::*;

use crate::Frame;
use crate::blob::{Moments, Pixel, bounds, grow, widened};
use crate::grid::{APERTURE, Grid, below};
use crate::map::Map;
use crate::sparse::{Suspect, explain};
use crate::spot::{self, Spot};
use crate::survey::MOST_BLOBS;

/// A particle is taken to stop this much of the light where it is too thin for that to be seen.
const OPACITY: f64 = 0.95;
/// Half, less a little, so that noise does not hide a dot just over it.
const DARK_DOT: f64 = 0.47;
/// Spots are listed from 0.1 mm, and a little under so that none that a rule counts is lost.
const LEAST_SPOT_MM: f64 = 0.08;

pub(crate) struct Lit<'a> {
    pub grid: &'a Grid,
    /// Each primary over its background. Where there are none, white stands in for all three.
    pub ratios: [&'a Map; 3],
    pub has_primaries: bool,
    pub white: Option<(&'a Frame, f64)>,
    /// The long black frame, where it has light enough to show a shadow.
    pub glow: Option<&'a Map>,
}

/// The share of one sub-pixel's light that lands in the box of the pixel `offset` away.
pub(crate) fn spill(grid: &Grid, axis: usize, offset: usize) -> f64 {
    let sensor_pixel = 1.0 / grid.scale(grid.middle())[axis];
    let spread = (grid.blurs()[axis].powi(2)
        + (APERTURE[axis].powi(2) + sensor_pixel.powi(2)) / 12.0)
        .sqrt();
    below((offset as f64 + 0.5) / spread) - below((offset as f64 - 0.5) / spread)
}

impl Lit<'_> {
    /// The defects, and every pixel that they touch.
    pub fn find(&self) -> (Vec<Defect>, Vec<Pixel>) {
        let [red, green, blue] = self.ratios;
        let mean = Map::by_rows(red.width, red.height, |y, row| {
            row.iter_mut()
                .zip(red.row(y).iter().zip(green.row(y)).zip(blue.row(y)))
                .for_each(|(slot, ((r, g), b))| *slot = (r + g + b) / 3.0 - 1.0);
        });
        let (noises, noise) = (self.ratios.map(Map::noise), mean.noise());
        let (floors, threshold) = (
            noises.map(|noise| 1.0 - (6.5 * noise).max(0.1)),
            (6.5 * noise).max(0.045),
        );
        let singles: Vec<Vec<Pixel>> = (0..3)
            .into_par_iter()
            .map(|stripe| self.ratios[stripe].find(|ratio| ratio < floors[stripe]))
            .collect();
        let is_dim = |x, y| {
            mean.at(x, y) < -0.6 * threshold
                || (0..3).any(|stripe| self.ratios[stripe].at(x, y) < floors[stripe])
        };
        let dark = grow(
            mean.find(|excess| excess < -threshold)
                .into_iter()
                .chain(singles.concat()),
            mean.size(),
            is_dim,
        );
        // A bright spot raises every colour; one raised colour is a bright dot's doing.
        let is_raised = |&(x, y): &Pixel| {
            self.ratios
                .iter()
                .filter(|ratio| ratio.at(x, y) > 1.0 + 0.4 * threshold)
                .count()
                >= 2
        };
        let bright = grow(
            mean.find(|excess| excess > threshold)
                .into_iter()
                .filter(is_raised),
            mean.size(),
            |x, y| mean.at(x, y) > 0.6 * threshold,
        );
        let mut blobs: Vec<(bool, Vec<Pixel>)> = dark
            .into_iter()
            .map(|blob| (true, blob))
            .chain(bright.into_iter().map(|blob| (false, blob)))
            .collect();
        // The outermost pixels swing with the least error of registration, so only a deep mark counts there.
        let is_rim =
            |&(x, y): &Pixel| x == 0 || y == 0 || x + 1 == mean.width || y + 1 == mean.height;
        let is_deep = |&(x, y): &Pixel| {
            self.ratios
                .iter()
                .any(|ratio| (ratio.at(x, y) - 1.0).abs() > 0.25)
        };
        blobs.retain(|(_, blob)| blob.iter().any(|pixel| !is_rim(pixel) || is_deep(pixel)));
        blobs.sort_by_key(|(_, blob)| std::cmp::Reverse(blob.len()));
        blobs.truncate(MOST_BLOBS);
        let classify = |(is_dark, blob): &(bool, Vec<Pixel>)| {
            let mut area = widened(blob, 1, mean.size());
            area.retain(|&(x, y)| !mean.at(x, y).is_nan());
            let dots = (*is_dark && self.has_primaries)
                .then(|| self.as_dots(blob, &area, noises))
                .flatten();
            dots.unwrap_or_else(|| self.as_particle(&area, *is_dark).into_iter().collect())
        };
        let defects = blobs.par_iter().flat_map_iter(classify).collect();
        (
            defects,
            blobs
                .iter()
                .flat_map(|(_, blob)| widened(blob, 2, mean.size()))
                .collect(),
        )
    }

    /// `None` where faulty sub-pixels do not explain the blob.
    fn as_dots(&self, blob: &[Pixel], area: &[Pixel], noises: [f32; 3]) -> Option<Vec<Defect>> {
        let deficits = self.ratios.map(|ratio| {
            area.iter()
                .map(|&(x, y)| 1.0 - f64::from(ratio.at(x, y)))
                .collect::<Vec<_>>()
        });
        let totals = [0, 1, 2].map(|stripe| deficits[stripe].iter().sum::<f64>());
        let deepest = [0, 1, 2].map(|stripe| deficits[stripe].iter().copied().fold(0.0, f64::max));
        let most = deepest.into_iter().fold(0.0, f64::max);
        let dimmed: Vec<usize> = (0..3)
            .filter(|&stripe| deepest[stripe] > (0.22 * most).max(4.5 * f64::from(noises[stripe])))
            .collect();
        if blob.len() > 60 {
            let ((left, top), (right, bottom)) = bounds(blob);
            let line = if bottom - top > right - left {
                (0, left.midpoint(right))
            } else {
                (1, top.midpoint(bottom))
            };
            let is_thin = (right - left).min(bottom - top) <= 3;
            return (dimmed.len() == 1 && is_thin).then(|| {
                vec![crate::lines::defect(
                    self.grid,
                    line,
                    Some(nitpick_spec::Colour::ALL[dimmed[0]]),
                )]
            });
        }
        let spills = [0, 1].map(|axis| [0, 1, 2].map(|offset| spill(self.grid, axis, offset)));
        let share = |axis: usize, a: usize, b: usize| {
            spills[axis].get(a.abs_diff(b)).copied().unwrap_or(0.0)
        };
        let suspect = |&(x, y): &Pixel| Suspect {
            shape: area
                .iter()
                .map(|&(u, v)| share(0, u, x) * share(1, v, y))
                .collect(),
            most: 1.15,
        };
        let suspects: Vec<Suspect> = blob.iter().map(suspect).collect();
        let fits: Vec<_> = dimmed
            .iter()
            .map(|&stripe| {
                (
                    stripe,
                    explain(&deficits[stripe], &suspects, noises[stripe].into(), 0.3),
                )
            })
            .collect();
        if dimmed.len() > 1 {
            let is_whole = fits
                .iter()
                .all(|(_, (dots, left))| *left < 0.2 && dots.iter().all(|dot| dot.1 > DARK_DOT));
            let count: usize = fits.iter().map(|(_, (dots, _))| dots.len()).sum();
            let is_dots = match self.glow {
                // A particle shades the backlight's glow on black too; dead sub-pixels do not.
                Some(glow) => {
                    is_whole && self.shadow(glow, blob) < 0.3 * most * dimmed.len() as f64 / 3.0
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
                / crate::map::median(
                    widened(blob, 3, glow.size())
                        .into_iter()
                        .map(|(x, y)| glow.at(x, y)),
                ),
        )
    }

    fn as_particle(&self, area: &[Pixel], is_dark: bool) -> Option<Defect> {
        let ([across, down], sign) = (self.grid.panel.pitch_mm(), if is_dark { -1.0 } else { 1.0 });
        let point = |(x, y): Pixel, stripe: usize| {
            let offset = if self.has_primaries {
                (stripe as f64 + 0.5) / 3.0
            } else {
                0.5
            };
            (
                [(x as f64 + offset) * across, (y as f64 + 0.5) * down],
                sign * f64::from(self.ratios[stripe].at(x, y) - 1.0),
            )
        };
        let points: Vec<_> = area
            .iter()
            .flat_map(|&pixel| (0..3).map(move |stripe| point(pixel, stripe)))
            .collect();
        let (moments, peak) = (
            Moments::of(&points),
            points.iter().map(|point| point.1).fold(0.0, f64::max),
        );
        let (shade_mm2, blur) = (
            moments.weight * across * down / 3.0,
            (self.grid.blur * across).powi(2) + down * down / 18.0,
        );
        if shade_mm2 <= 0.0 {
            return None;
        }
        let [long, short] = moments.variances.map(|variance| (variance - blur).max(0.0));
        let length_mm = moments.thread_length(&points, blur, 3.0 * across);
        let spot = if length_mm > 4.5 * across && long > 5.0 * short {
            let by_shade = shade_mm2 / length_mm / if is_dark { OPACITY } else { peak };
            // Where it is wide enough to show its depth, that is used.
            let by_depth = shade_mm2 / length_mm / peak;
            let width_mm = if by_depth > 2.5 * (6.3 * blur).sqrt() {
                by_depth
            } else {
                by_shade
            };
            Spot {
                centre_mm: moments.centre,
                length_mm,
                width_mm,
                contrast: sign * peak,
            }
        } else {
            let contrast = if is_dark {
                (peak * 1.5).min(OPACITY)
            } else {
                peak * 1.2
            };
            let diameter = (shade_mm2 / contrast / std::f64::consts::FRAC_PI_4).sqrt();
            let aspect = if diameter > 4.0 * across {
                (long / short.max(1e-9)).sqrt().sqrt().min(2.0)
            } else {
                1.0
            };
            let guess = Spot {
                centre_mm: moments.centre,
                length_mm: diameter * aspect,
                width_mm: diameter / aspect,
                contrast: sign * contrast,
            };
            let fine = self
                .white
                .filter(|_| area.len() < 600)
                .and_then(|(white, black_level)| {
                    spot::measure(self.grid, white, black_level, &guess)
                });
            fine.unwrap_or(guess)
        };
        let kind = match is_dark {
            _ if spot.length_mm >= 2.0 * spot.width_mm && spot.length_mm > 3.0 * across => {
                Kind::Fibre
            }
            true => Kind::DarkSpot,
            false => Kind::BrightSpot,
        };
        let defect = self
            .grid
            .defect(kind, [spot.centre_mm[0] / across, spot.centre_mm[1] / down]);
        let sized = Defect {
            length_mm: Some(spot.length_mm),
            width_mm: Some(spot.width_mm),
            contrast_percent: Some(100.0 * spot.contrast),
            surround: Some(1.0),
            ..defect
        };
        (spot.length_mm + spot.width_mm >= 2.0 * LEAST_SPOT_MM).then_some(sized)
    }
}
