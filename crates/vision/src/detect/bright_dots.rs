//! What shines on black.

use std::collections::HashSet;
use std::ops::Range;

use nitpick_spec::{Colour, Defect, Kind};
use rayon::prelude::*;

use super::lines::{self, Blocks};
use super::witness::{Testimony, Witnesses};
use crate::Frame;
use crate::detect::subpixel_fit::{Suspect, explain};
use crate::image::blob::{Moments, Pixel, bounds, grow, widened};
use crate::image::map::{Map, median, quantile};
use crate::image::{CELL, MOST_BLOBS};
use crate::register::grid::{APERTURE, Grid, below};
use crate::register::site::opening;
use crate::setup::SIGMAS;

/// Of the dimmest colour's light: what counts on black however little the noise, and however much.
const FAINTEST: f32 = 0.04;
pub(crate) const NOISIEST: f32 = 0.3;
/// A patch under this share of white is a leak of light, which the long exposure measures, unless it is as thin as a scratch.
const LEAK: f64 = 0.03;
const SCRATCH_MM: f64 = 0.8;
/// A larger patch than this many pixels across is a spot, and no group of dots.
const MOST_SIDE: usize = 8;
/// From an opening that fills its sub-pixel to one that is mostly wiring.
const OPENINGS: [[f64; 2]; 3] = [[0.32, 0.95], [0.22, 0.6], [0.15, 0.35]];
/// One dot is never taken for more than this many.
const MOST_SPLIT: usize = 6;
/// Fewer dots are believed though they leave this much more of the light's energy unexplained.
const TOLERATED: f64 = 0.01;

/// Dots of one colour are believed where they leave less than this share of the energy.
const EXPLAINED: f64 = 0.25;

pub(crate) struct Black<'a> {
    pub grid: &'a Grid,
    pub frame: &'a Frame,
    pub exposure_ms: f64,
    /// The inverse of the flat field.
    pub gain: &'a Map,
    /// Light above the local black.
    pub excess: &'a Map,
    /// The light of a good red, green and blue sub-pixel, by cell.
    pub levels: [&'a Map; 3],
    pub witnesses: Witnesses<'a>,
}

/// Light above black, in one place.
struct Glow {
    core: Vec<Pixel>,
    peak: f32,
    centre: [f64; 2],
    testimony: Testimony,
}

impl Black<'_> {
    fn level(&self, stripe: usize, (x, y): Pixel) -> f64 {
        self.levels[stripe].at(x / CELL, y / CELL).into()
    }

    fn levels_at(&self, pixel: Pixel) -> [f32; 3] {
        [0, 1, 2].map(|stripe| self.level(stripe, pixel) as f32)
    }

    /// The defects, and every pixel that their light reaches.
    pub fn find(&self) -> (Vec<Defect>, Vec<Pixel>) {
        let levels = self.levels.map(Map::median);
        let dimmest = levels.into_iter().fold(f32::MAX, f32::min);
        let threshold = (SIGMAS * self.excess.noise()).max(FAINTEST * dimmest);
        let mut defects = Vec::new();
        let mut reached = Vec::new();
        let (blocks, thresholds) = (
            Blocks::of(self.excess),
            FAINTEST * dimmest..=NOISIEST * dimmest,
        );
        for mut streak in lines::find(&blocks, |value| value, thresholds, f32::MAX) {
            let (stripe, at) = self.witnesses.of_line(&streak, levels);
            reached.extend(streak.with_halo(self.excess, 3));
            streak.line.1 = at;
            defects.push(streak.defect(self.grid, stripe.map(|stripe| Colour::ALL[stripe])));
        }
        let on_lines: HashSet<Pixel> = reached.iter().copied().collect();
        let mut seeds = self.excess.find(|value| value > threshold);
        seeds.retain(|pixel| !on_lines.contains(pixel));
        let mut blobs = grow(seeds, self.excess.size(), |x, y| {
            self.excess.at(x, y) > threshold && !on_lines.contains(&(x, y))
        });
        blobs.retain(|blob| !self.is_leak(blob));
        blobs.sort_by_key(|blob| std::cmp::Reverse(blob.len()));
        reached.extend(
            blobs
                .iter()
                .flat_map(|blob| widened(blob, 2, self.excess.size())),
        );
        blobs.truncate(MOST_BLOBS);
        let glows: Vec<Glow> = blobs.par_iter().map(|blob| self.glow(blob)).collect();
        let shift = self.shift(&glows);
        defects.par_extend(
            glows
                .par_iter()
                .flat_map_iter(|glow| self.resolve(glow, shift)),
        );
        (defects, reached)
    }

    fn glow(&self, blob: &[Pixel]) -> Glow {
        let light = |&(x, y): &Pixel| self.excess.at(x, y);
        let brightest = blob
            .iter()
            .copied()
            .max_by(|a, b| light(a).total_cmp(&light(b)))
            .unwrap_or_default();
        let peak = light(&brightest);
        let core: Vec<Pixel> = blob
            .iter()
            .copied()
            .filter(|pixel| light(pixel) > 0.04 * peak)
            .collect();
        let weighed = Vec::from_iter(core.iter().map(|pixel| {
            (
                [pixel.0 as f64 + 0.5, pixel.1 as f64 + 0.5],
                f64::from(light(pixel)),
            )
        }));
        let moments = Moments::of(&weighed);
        // A pair's light is shared between two pixels.
        let own = (moments.weight as f32).min(peak / (0.3 * self.grid.sharpness(brightest)));
        Glow {
            testimony: self
                .witnesses
                .of_dot(brightest, own, self.levels_at(brightest)),
            centre: moments.centre,
            core,
            peak,
        }
    }

    /// How far the black frame lies from the primaries', by the dots that both show.
    fn shift(&self, glows: &[Glow]) -> [f64; 2] {
        /// The centres of a few pixels are no surer than this.
        const UNSURE: f64 = 0.1;
        let seen = || {
            glows
                .iter()
                .filter_map(|glow| Some((glow.centre, glow.testimony.at?)))
        };
        [0, 1]
            .map(|axis| {
                f64::from(median(
                    seen().map(|(own, theirs)| (own[axis] - theirs[axis]) as f32),
                ))
            })
            .map(|shift| if shift.abs() > UNSURE { shift } else { 0.0 })
    }

    fn resolve(&self, glow: &Glow, shift: [f64; 2]) -> Vec<Defect> {
        let (low, high) = bounds(&glow.core);
        if (high.0 - low.0).max(high.1 - low.1) >= MOST_SIDE {
            return vec![self.spot(&glow.core, glow.peak)];
        }
        let grid = self.grid.near(glow.centre);
        let centre = [
            (low.0 + high.0 + 1) as f64 / 2.0,
            (low.1 + high.1 + 1) as f64 / 2.0,
        ];
        let patch = grid.patch(
            self.frame,
            centre,
            [
                (high.0 - low.0) as f64 / 2.0 + 2.5,
                (high.1 - low.1) as f64 / 2.0 + 2.5,
            ],
        );
        let base = f64::from(median(patch.iter().map(|sample| sample.1 as f32)));
        let counts: Vec<f64> = patch.iter().map(|sample| sample.1 - base).collect();
        let noise =
            2.0 * f64::from(quantile(counts.iter().map(|count| count.abs() as f32), 0.5)).max(1.0);
        let counts_per_light =
            self.exposure_ms / f64::from(self.gain.at(glow.core[0].0, glow.core[0].1));
        // A sub-pixel that is in every other pixel gives the light of two.
        let full = |stripe: usize| {
            self.level(stripe, low)
                * if grid.parities[stripe].is_some() {
                    2.0
                } else {
                    1.0
                }
        };
        let strong = Vec::from_iter(
            glow.core
                .iter()
                .copied()
                .filter(|&(x, y)| self.excess.at(x, y) > 0.15 * glow.peak),
        );
        let near = widened(&strong, 1, self.excess.size());
        let fit = |stripes: Range<usize>, shift: [f64; 2], stripe_opening: [f64; 2]| {
            let opening = opening(grid.layout, stripe_opening);
            let blurs = grid.blurs_beside(opening);
            let through = |offset: f64, axis: usize| {
                let half = opening[axis] / 2.0;
                (below((offset + half) / blurs[axis]) - below((offset - half) / blurs[axis]))
                    / opening[axis]
            };
            let suspect = |&(pixel, stripe): &(Pixel, usize)| {
                let [u, v] = [0, 1].map(|axis| grid.site(pixel, stripe)[axis] + shift[axis]);
                let reach = 0.5 + 3.5 * blurs[0].max(blurs[1]);
                let at = |(at, _): &([f64; 2], f64)| {
                    if (at[0] - u).abs().max((at[1] - v).abs()) > reach {
                        0.0
                    } else {
                        through(at[0] - u, 0) * through(at[1] - v, 1)
                    }
                };
                Suspect {
                    shape: patch.iter().map(at).collect(),
                    most: 1.35 * full(stripe) * counts_per_light,
                }
            };
            let mut places = Vec::from_iter(
                near.iter()
                    .flat_map(|&pixel| stripes.clone().map(move |stripe| (pixel, stripe))),
            );
            places.retain(|&(pixel, stripe)| grid.has(pixel, stripe));
            let (chosen, left) = explain(
                &counts,
                &Vec::from_iter(places.iter().map(suspect)),
                noise,
                0.22,
            );
            (
                Vec::from_iter(
                    chosen
                        .into_iter()
                        .map(|(index, strength)| (places[index], strength / counts_per_light)),
                ),
                left,
            )
        };
        let mut chosen = Vec::new();
        // Where the primaries name one colour, that is believed if dots of it, moved a little, explain the light.
        if let Some(stripe) = glow.testimony.stripe {
            let (dots, _) = fit(stripe..stripe + 1, shift, APERTURE);
            // They are weighed against each other, as all seem weak while the shift is wrong.
            let strongest = dots
                .iter()
                .map(|dot| dot.1 / full(stripe))
                .fold(0.0, f64::max)
                .min(1.0);
            let weighed = Vec::from_iter(
                dots.iter()
                    .map(|&((pixel, _), light)| {
                        (
                            grid.site(pixel, stripe),
                            1.0_f64.min(light / full(stripe) + 1e-9),
                        )
                    })
                    .filter(|dot| dot.1 > 0.4 * strongest),
            );
            let seen = Moments::of(&Vec::from_iter(
                patch
                    .iter()
                    .zip(&counts)
                    .filter(|(_, count)| **count > 2.0 * noise)
                    .map(|((at, _), &count)| (*at, count)),
            ));
            let own = [0, 1].map(|axis| seen.centre[axis] - Moments::of(&weighed).centre[axis]);
            let is_near = (0..2).all(|axis| (own[axis] - shift[axis]).abs() < 0.45);
            let (dots, left) = fit(
                stripe..stripe + 1,
                if is_near { own } else { shift },
                APERTURE,
            );
            let is_faint =
                seen.weight / counts_per_light / grid.scale(centre).iter().product::<f64>()
                    < 0.4 * full(stripe);
            if left < EXPLAINED || is_faint {
                chosen = dots;
            }
        }
        if chosen.is_empty() {
            // The wrong opening makes several dots of one, so a few dots are fitted again with the others.
            let mut left;
            (chosen, left) = fit(grid.stripes(), shift, APERTURE);
            for opening in OPENINGS {
                if (2..=MOST_SPLIT).contains(&chosen.len()) {
                    let (dots, unexplained) = fit(grid.stripes(), shift, opening);
                    if dots.len() < chosen.len() && unexplained < left + TOLERATED
                        || dots.len() == chosen.len() && unexplained < left
                    {
                        (chosen, left) = (dots, unexplained);
                    }
                }
            }
        }
        // A fit of the wrong shape misses some of the light, and the map has all of it.
        let all: f64 = widened(&glow.core, 1, self.excess.size())
            .iter()
            .map(|&(x, y)| f64::from(self.excess.at(x, y)))
            .filter(|light| light.is_finite())
            .sum();
        let scale = (all / chosen.iter().map(|dot| dot.1).sum::<f64>()).clamp(0.7, 1.6);
        let dot = |&((pixel, stripe), light): &((Pixel, usize), f64)| {
            grid.dot(
                if scale * light >= 0.5 * full(stripe) {
                    Kind::BrightDot
                } else {
                    Kind::FaintDot
                },
                pixel,
                stripe,
            )
        };
        chosen.iter().map(dot).collect()
    }

    fn white_at(&self, pixel: Pixel) -> f64 {
        let stripes = self.grid.stripes();
        stripes.map(|stripe| self.level(stripe, pixel)).sum()
    }

    /// Whether it is left to the search for leaks, from which it must then not be hidden.
    fn is_leak(&self, blob: &[Pixel]) -> bool {
        let (low, high) = bounds(blob);
        if (high.0 - low.0).max(high.1 - low.1) < MOST_SIDE {
            return false;
        }
        let lights = blob.iter().map(|&(x, y)| self.excess.at(x, y));
        let peak = lights.fold(0.0, f32::max);
        let (columns, rows) = self.excess.size();
        let hugs =
            |low: usize, high: usize, count: usize| high < MOST_SIDE || low + MOST_SIDE >= count;
        let is_along_edge = hugs(low.0, high.0, columns) || hugs(low.1, high.1, rows);
        let is_thin = self.spot(blob, peak).width_mm < Some(SCRATCH_MM);
        f64::from(peak) < LEAK * self.white_at(blob[0]) && (is_along_edge || !is_thin)
    }

    /// By its outline at half of `peak`.
    fn spot(&self, core: &[Pixel], peak: f32) -> Defect {
        let [across, down] = self.grid.panel.pitch_mm();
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
            .map(|variance| 4.0 * (variance + across * down / 12.0).sqrt());
        let kind = if length_mm > 4.0 * width_mm {
            Kind::Fibre
        } else {
            Kind::BrightSpot
        };
        let centre = [moments.centre[0] / across, moments.centre[1] / down];
        Defect {
            length_mm: Some(length_mm),
            width_mm: Some(width_mm),
            ..self.grid.defect(kind, centre)
        }
    }
}
