//! What shines on black.

use nitpick_spec::{Defect, Kind};
use rayon::prelude::*;

use super::lines;
use crate::Frame;
use crate::detect::subpixel_fit::{Suspect, explain};
use crate::image::blob::{Moments, Pixel, bounds, grow, widened};
use crate::image::map::{Map, median, quantile};
use crate::image::{CELL, MOST_BLOBS};
use crate::register::grid::{APERTURE, Grid, below};

/// A larger patch than this many pixels across is a spot, and no group of dots.
const MOST_SIDE: usize = 8;
/// From an opening that fills its sub-pixel to one that is mostly wiring.
const OPENINGS: [[f64; 2]; 3] = [[0.32, 0.95], [0.22, 0.6], [0.15, 0.35]];
/// One dot is never taken for more than this many.
const MOST_SPLIT: usize = 6;
/// Fewer dots are believed though they leave this much more of the light's energy unexplained.
const TOLERATED: f64 = 0.01;

pub(crate) struct Black<'a> {
    pub grid: &'a Grid,
    pub frame: &'a Frame,
    pub exposure_ms: f64,
    /// The inverse of the flat field.
    pub gain: &'a Map,
    /// Light above the local black.
    pub excess: &'a Map,
    /// The light of a good red, green and blue sub-pixel, by cell.
    pub levels: &'a [Map; 3],
    /// The blue frame over its background, if there is one.
    pub blue: Option<&'a Map>,
}

impl Black<'_> {
    fn level(&self, stripe: usize, (x, y): Pixel) -> f64 {
        self.levels[stripe].at(x / CELL, y / CELL).into()
    }

    /// The defects, and every pixel that their light reaches.
    pub fn find(&self) -> (Vec<Defect>, Vec<Pixel>) {
        let (noise, dimmest) = (
            self.excess.noise(),
            self.levels.iter().map(Map::median).fold(f32::MAX, f32::min),
        );
        let threshold = (6.5 * noise).max(0.04 * dimmest);
        let strong = self
            .excess
            .find(|value| value > threshold.max(0.2 * dimmest));
        let stuck = lines::find(self.excess, &strong, |value| value, f32::MAX);
        let mut reached: Vec<Pixel> = stuck
            .iter()
            .flat_map(|&line| lines::with_halo(self.excess, line))
            .collect();
        let is_clear = |x: usize, y: usize| {
            stuck
                .iter()
                .all(|&(axis, at)| [x, y][axis].abs_diff(at) > 2)
        };
        let seeds = self
            .excess
            .find(|value| value > threshold)
            .into_iter()
            .filter(|&(x, y)| is_clear(x, y));
        let mut blobs = grow(seeds, self.excess.size(), |x, y| {
            self.excess.at(x, y) > threshold && is_clear(x, y)
        });
        blobs.sort_by_key(|blob| std::cmp::Reverse(blob.len()));
        reached.extend(
            blobs
                .iter()
                .flat_map(|blob| widened(blob, 2, self.excess.size())),
        );
        let dots: Vec<Defect> = blobs
            .par_iter()
            .take(MOST_BLOBS)
            .flat_map_iter(|blob| self.resolve(blob))
            .collect();
        (
            stuck
                .into_iter()
                .map(|line| lines::defect(self.grid, line, None))
                .chain(dots)
                .collect(),
            reached,
        )
    }

    fn resolve(&self, blob: &[Pixel]) -> Vec<Defect> {
        let peak = blob
            .iter()
            .map(|&(x, y)| self.excess.at(x, y))
            .fold(0.0, f32::max);
        let core: Vec<Pixel> = blob
            .iter()
            .copied()
            .filter(|&(x, y)| self.excess.at(x, y) > 0.04 * peak)
            .collect();
        let (low, high) = bounds(&core);
        if (high.0 - low.0).max(high.1 - low.1) >= MOST_SIDE {
            return self.spot(&core, peak).into_iter().collect();
        }
        let centre = [
            (low.0 + high.0 + 1) as f64 / 2.0,
            (low.1 + high.1 + 1) as f64 / 2.0,
        ];
        let patch = self.grid.patch(
            self.frame,
            centre,
            [
                (high.0 - low.0) as f64 / 2.0 + 3.0,
                (high.1 - low.1) as f64 / 2.0 + 3.0,
            ],
        );
        let base = f64::from(median(patch.iter().map(|sample| sample.1 as f32)));
        let counts: Vec<f64> = patch.iter().map(|sample| sample.1 - base).collect();
        let counts_per_light = self.exposure_ms / f64::from(self.gain.at(core[0].0, core[0].1));
        let columns = low.0.saturating_sub(1)..(high.0 + 2).min(self.excess.width);
        let places: Vec<(Pixel, usize)> = (low.1..=high.1)
            .flat_map(|y| {
                columns
                    .clone()
                    .flat_map(move |x| (0..3).map(move |stripe| ((x, y), stripe)))
            })
            .collect();
        let noise =
            2.0 * f64::from(quantile(counts.iter().map(|count| count.abs() as f32), 0.5)).max(1.0);
        let fit = |opening: [f64; 2]| {
            let blurs = self.grid.blurs_beside(opening);
            let through = |offset: f64, axis: usize| {
                let half = opening[axis] / 2.0;
                (below((offset + half) / blurs[axis]) - below((offset - half) / blurs[axis]))
                    / opening[axis]
            };
            let suspect = |&((x, y), stripe): &(Pixel, usize)| {
                let (u, v) = (x as f64 + (stripe as f64 + 0.5) / 3.0, y as f64 + 0.5);
                let at = |(at, _): &([f64; 2], f64)| {
                    let is_far = (at[0] - u).abs().max((at[1] - v).abs()) > 2.5;
                    if is_far {
                        0.0
                    } else {
                        through(at[0] - u, 0) * through(at[1] - v, 1)
                    }
                };
                Suspect {
                    shape: patch.iter().map(at).collect(),
                    most: 1.2 * self.level(stripe, low) * counts_per_light,
                }
            };
            explain(
                &counts,
                &places.iter().map(suspect).collect::<Vec<_>>(),
                noise,
                0.22,
            )
        };
        // The wrong opening makes several dots of one, so a few dots are fitted again with the others.
        let (mut chosen, mut left) = fit(APERTURE);
        for opening in OPENINGS {
            if (2..=MOST_SPLIT).contains(&chosen.len()) {
                let (dots, unexplained) = fit(opening);
                if dots.len() < chosen.len() && unexplained < left + TOLERATED
                    || dots.len() == chosen.len() && unexplained < left
                {
                    (chosen, left) = (dots, unexplained);
                }
            }
        }
        let dot = |&(index, strength): &(usize, f64)| {
            let ((mut x, y), mut stripe) = places[index];
            let light = strength / counts_per_light;
            let could_be_blue =
                chosen.len() == 1 && (0.4..1.4).contains(&(light / self.level(2, low)));
            match (
                stripe,
                self.blue
                    .filter(|_| could_be_blue)
                    .map(|blue| self.shines_on(blue, (x, y), light)),
            ) {
                (2, Some(true)) => stripe = 1,
                (1, Some(false)) => stripe = 2,
                (0, Some(false)) if x > 0 => (x, stripe) = (x - 1, 2),
                _ => {}
            }
            self.grid.dot(
                if light >= 0.5 * self.level(stripe, low) {
                    Kind::BrightDot
                } else {
                    Kind::FaintDot
                },
                (x, y),
                stripe,
            )
        };
        chosen.iter().map(dot).collect()
    }

    /// A faint green dot gives as much light as a full blue one, a third of a pixel away. Only the green one adds
    /// to the blue frame, where the long exposure shows it clearly.
    fn shines_on(&self, blue: &Map, pixel: Pixel, light: f64) -> bool {
        let added: f64 = widened(&[pixel], 1, blue.size())
            .into_iter()
            .map(|(x, y)| f64::from(blue.at(x, y) - 1.0))
            .sum();
        added > 0.45 * light / self.level(2, pixel)
    }

    fn spot(&self, core: &[Pixel], peak: f32) -> Option<Defect> {
        let ([across, down], white) = (
            self.grid.panel.pitch_mm(),
            (0..3)
                .map(|stripe| self.level(stripe, core[0]))
                .sum::<f64>(),
        );
        let half = core
            .iter()
            .filter(|&&(x, y)| self.excess.at(x, y) > peak / 2.0);
        let moments = Moments::of(
            &half
                .map(|&(x, y)| ([(x as f64 + 0.5) * across, (y as f64 + 0.5) * down], 1.0))
                .collect::<Vec<_>>(),
        );
        let [length_mm, width_mm] = moments
            .variances
            .map(|variance| Some(4.0 * (variance + across * down / 12.0).sqrt()));
        // Anything fainter is a leak of light, which the long exposure measures.
        (f64::from(peak) > 0.03 * white).then(|| Defect {
            length_mm,
            width_mm,
            ..self.grid.defect(
                Kind::BrightSpot,
                [moments.centre[0] / across, moments.centre[1] / down],
            )
        })
    }
}
