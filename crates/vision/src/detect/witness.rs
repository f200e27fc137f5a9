//! What the primaries' frames say of something that shines on black.
//!
//! A black frame has no lattice to register on, and no colour. But a stuck sub-pixel adds to the frames of the other
//! two colours, which are registered, and not to its own.

use super::lines::Streak;
use crate::image::blob::{Moments, Pixel, around};
use crate::image::map::{Map, median};
use crate::register::grid::Grid;
use crate::register::site::site;

/// However a dot falls among the pixels, its brightest one has this share of its light; and then some to spare.
const LEAST_PEAK: f32 = 0.17;
/// A bright dot clips the frame of a dim colour, which then shows less than its light. It still shows this much more.
const CLIPPED_PEAK: f32 = 0.5;

pub(crate) struct Witnesses<'a> {
    pub grid: &'a Grid,
    /// Each primary over its background.
    pub ratios: &'a [&'a Map],
    pub noises: Vec<f32>,
}

/// A stuck thing's colour, if it has only one, and where it is in display pixels.
pub(crate) struct Testimony {
    pub stripe: Option<usize>,
    pub at: Option<[f64; 2]>,
}

impl Witnesses<'_> {
    /// The colours from the dimmest, which shows another's light best.
    fn by_level(levels: [f32; 3]) -> [usize; 3] {
        let mut stripes = [0, 1, 2];
        stripes.sort_by(|&a, &b| levels[a].total_cmp(&levels[b]));
        stripes
    }

    /// `light` is all that the dot gives, and `levels` are a good pixel's in each colour.
    pub fn of_dot(&self, pixel: Pixel, light: f32, levels: [f32; 3]) -> Testimony {
        let [_, _, _] = self.ratios else {
            return Testimony {
                stripe: None,
                at: None,
            };
        };
        let peaks = [0, 1, 2].map(|stripe| {
            let ratio = &self.ratios[stripe];
            let near = around(pixel, 1, ratio.size()).map(|(x, y)| ((x, y), ratio.at(x, y) - 1.0));
            near.filter(|(_, value)| !value.is_nan())
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .unwrap_or((pixel, 0.0))
        });
        let is_silent = |&stripe: &usize| {
            let expected = LEAST_PEAK * light / levels[stripe] * self.grid.sharpness(pixel);
            peaks[stripe].1 < expected.min(CLIPPED_PEAK) + 2.0 * self.noises[stripe]
        };
        let stripe = Self::by_level(levels).into_iter().find(is_silent);
        let clearness = |stripe: &usize| peaks[*stripe].1 / self.noises[*stripe];
        let best = (0..3)
            .max_by(|a, b| clearness(a).total_cmp(&clearness(b)))
            .filter(|best| clearness(best) > 8.0);
        let at = best.map(|best| {
            let (ratio, (peak, most)) = (&self.ratios[best], peaks[best]);
            let weigh = |(x, y): Pixel| {
                (
                    [x as f64, y as f64],
                    f64::from((ratio.at(x, y) - 1.0 - 0.03 * most).max(0.0)),
                )
            };
            let centre =
                Moments::of(&Vec::from_iter(around(peak, 2, ratio.size()).map(weigh))).centre;
            [0, 1].map(|axis| centre[axis] + site(self.grid.layout, best)[axis])
        });
        Testimony { stripe, at }
    }

    /// A stuck line's colour, and its number.
    pub fn of_line(&self, streak: &Streak, levels: [f32; 3]) -> (Option<usize>, usize) {
        let (axis, at) = streak.line;
        let [first, _, _] = self.ratios else {
            return (None, at);
        };
        let beside = at.saturating_sub(2)..(at + 3).min([first.width, first.height][axis]);
        let added = [0, 1, 2].map(|stripe| {
            let ratio = &self.ratios[stripe];
            Vec::from_iter(beside.clone().map(|line| {
                (
                    [line as f64, 0.0],
                    f64::from(
                        (median(streak.on(ratio, line).map(|(x, y)| ratio.at(x, y))) - 1.0)
                            .max(0.0),
                    ),
                )
            }))
        });
        let sum = |stripe: usize| added[stripe].iter().map(|line| line.1).sum::<f64>();
        let stripe = Self::by_level(levels)
            .into_iter()
            .find(|&stripe| sum(stripe) < f64::from(0.45 * streak.depth / levels[stripe]));
        let best = (0..3)
            .max_by(|&a, &b| sum(a).total_cmp(&sum(b)))
            .filter(|&best| sum(best) > 0.03);
        let centre = best.map_or(streak.centre, |best| {
            Moments::of(&added[best]).centre[0] + site(self.grid.layout, best)[axis]
        });
        let own = stripe.map_or(0.5, |stripe| site(self.grid.layout, stripe)[axis]);
        (
            stripe,
            (centre - own)
                .round()
                .clamp(beside.start as f64, beside.end as f64 - 1.0) as usize,
        )
    }
}
