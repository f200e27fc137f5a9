//! Dots and spots that only a grey shows, as where a sub-pixel's transistor leaks.

use nitpick_spec::{Defect, Kind};

use super::particles::{self, Form, Speck};
use crate::image::CELL;
use crate::image::blob::{Moments, Pixel, bounds, widened};
use crate::image::map::Map;
use crate::register::grid::Grid;
use crate::register::rim::OUTERMOST;
use crate::setup::SIGMAS;

const LEAST: f32 = 0.1;
/// One sub-pixel's light reaches no further than so many pixels across.
const DOT_SIDE: usize = 4;
/// A broader patch that only a grey shows is mura, and is left to that search.
const BROADEST_MM: f64 = 2.5;

pub(crate) struct Grey<'a> {
    pub grid: &'a Grid,
    /// Over its local level, with the known defects painted out.
    pub ratio: &'a Map,
    /// That level, by cell.
    pub level: &'a Map,
    /// Its light, as a share of white's.
    pub share: f32,
    /// Each primary over its local level, and that level by cell.
    pub primaries: [(&'a Map, &'a Map); 3],
}

impl Grey<'_> {
    /// The defects, and every pixel that they touch.
    pub fn find(&self) -> (Vec<Defect>, Vec<Pixel>) {
        let threshold = (SIGMAS * self.ratio.noise()).max(LEAST);
        if self
            .ratio
            .find(|ratio| (ratio - 1.0).abs() > threshold)
            .is_empty()
        {
            return Default::default();
        }
        let contrast = self.ratio.zip(self.ratio, |ratio, _| ratio - 1.0);
        let (width, height) = contrast.size();
        let is_grey_s_own = |&(x, y): &Pixel| {
            let lit = self
                .primaries
                .iter()
                .map(|(ratio, _)| (ratio.at(x, y) - 1.0).abs());
            let own = contrast.at(x, y).abs();
            x.min(width - 1 - x).min(y).min(height - 1 - y) >= OUTERMOST
                && own > threshold
                && own > 2.0 * lit.sum::<f32>() / 3.0
        };
        let mut specks = particles::find(&contrast, threshold, true, None);
        specks.extend(particles::find(&contrast, threshold, false, None));
        specks.retain(|speck| speck.pixels.iter().any(is_grey_s_own));
        particles::keep_largest(&mut specks);
        let (mut defects, mut touched) = (Vec::new(), Vec::new());
        for speck in &specks {
            let defect = self.classify(speck, &contrast);
            if defect.as_ref().and_then(|spot| spot.width_mm) <= Some(BROADEST_MM) {
                defects.extend(defect);
                touched.extend(widened(&speck.pixels, 2, contrast.size()));
            }
        }
        (defects, touched)
    }

    fn classify(&self, speck: &Speck, contrast: &Map) -> Option<Defect> {
        let (low, high) = bounds(&speck.core(contrast).0);
        if (high.0 - low.0).max(high.1 - low.1) >= DOT_SIDE {
            let [across, down] = self.grid.panel.pitch_mm();
            let (Form::Round(mut spot) | Form::Thread { mut spot, .. }) =
                particles::size_by_outline(speck, contrast, across);
            spot.centre_mm[1] *= down / across;
            return Some(spot.defect(self.grid, self.share.into()));
        }
        let weigh = |(x, y): Pixel| {
            let depth = speck.depth(contrast, (x, y)).max(0.0);
            ([x as f64 + 0.5, y as f64 + 0.5], f64::from(depth))
        };
        let area = widened(&speck.pixels, 1, contrast.size());
        let Moments { centre, weight, .. } =
            Moments::of(&Vec::from_iter(area.into_iter().map(weigh)));
        let pixel = (centre[0] as usize, centre[1] as usize);
        let (x, y) = (pixel.0 / CELL, pixel.1 / CELL);
        // How much of the way to fully off, or fully on, a sub-pixel of each colour would have gone.
        let room = if speck.is_dark {
            self.share
        } else {
            1.0 - self.share
        };
        let way = |stripe: usize| {
            weight * f64::from(self.level.at(x, y) / (room * self.primaries[stripe].1.at(x, y)))
        };
        // Its colour is the one whose place is nearest and whose light is likeliest.
        let unlikeness = |&stripe: &usize| {
            let site = self.grid.site(pixel, stripe);
            let too_much = (way(stripe) - 1.0).max(0.0);
            libm::log(way(stripe)).abs()
                + too_much
                + 2.0 * libm::hypot(site[0] - centre[0], site[1] - centre[1])
        };
        let stripe = (0..3).min_by(|a, b| unlikeness(a).total_cmp(&unlikeness(b)))?;
        let kind = match (speck.is_dark, way(stripe)) {
            (true, 0.5..) => Kind::DarkDot,
            (true, _) => return None,
            (false, way) if f64::from(self.share) + way * f64::from(room) >= 0.5 => Kind::BrightDot,
            (false, _) => Kind::FaintDot,
        };
        Some(self.grid.dot(kind, pixel, stripe))
    }
}
