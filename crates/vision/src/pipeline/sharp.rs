//! The search for all that is a few millimetres across or less: on the primaries, on black, and then on each grey.

use nitpick_spec::Kind;
use nitpick_spec::profile::Subpixels;
use rayon::prelude::*;

use super::fields::{Fields, Sorted};
use super::flat::{Flat, above_floor};
use super::lit::Lit;
use super::search::Search;
use crate::camera::sensor::Sensor;
use crate::detect::bright_dots::{self, Black};
use crate::detect::grey_specks::Grey;
use crate::detect::witness::Witnesses;
use crate::detect::{blinks, rim_dots, texture};
use crate::image::CELL;
use crate::image::map::Map;
use crate::register::registered::{Field, Registered};
use crate::register::rim::{self, Rim};
use crate::setup::SIGMAS;

/// With more grain than this from pixel to pixel, a dead sub-pixel no longer stands out.
const NOISIEST: f32 = 0.09;
/// A blink fills this share of the scale in the long frame of black.
const BLINK: f32 = 0.35;

/// What that search leaves for the next, and for the pictures.
#[derive(Default)]
pub(super) struct Sharp {
    /// The primaries or, where there are none, white.
    pub lit: Vec<Flat>,
    /// Their ratios before any part was painted out, where one is missing.
    pub with_missing_parts: Option<Vec<Map>>,
    /// What stands above black in the short exposure.
    pub excess: Option<Map>,
    /// The primaries' levels less black's, by cell; or none.
    pub colours: Vec<Map>,
    /// The contrast from which a speck is found.
    pub speck_threshold: Option<f32>,
    pub notes: Vec<String>,
    pub doubt: Option<String>,
}

/// Leaves a map of no size.
fn take(map: &mut Map) -> Map {
    let (width, height, values) = Default::default();
    std::mem::replace(
        map,
        Map {
            width,
            height,
            values,
        },
    )
}

/// Three of what there may be only one of.
fn by_stripe<T>(each: &[T]) -> [&T; 3] {
    [0, 1, 2].map(|stripe| each.get(stripe).unwrap_or(&each[0]))
}

impl Sharp {
    /// It takes the maps of the primaries and of the short black out of `fields`.
    pub fn search(
        found: &mut Search,
        fields: &mut Sorted,
        frames: &Fields,
        registered: &Registered,
        sensor: &Sensor,
    ) -> Self {
        let (grid, rim) = (&registered.grid, &registered.rim);
        let has_primaries = !fields.primaries.is_empty();
        let mut maps = Vec::from_iter(
            fields
                .primaries
                .iter_mut()
                .map(|field| take(&mut field.map)),
        );
        maps.extend(
            fields
                .white
                .as_mut()
                .filter(|_| !has_primaries)
                .map(|white| take(&mut white.map)),
        );
        let count = maps.len();
        if count == 0 {
            return Self::default();
        }
        maps.extend(fields.greys.iter().map(|grey| grey.map.clone()));
        let short = fields.short_black.as_mut().map(|black| {
            let mut map = take(&mut black.map);
            // A bright dot shows however the rim is stepped.
            rim.put_stepped(&mut map, &black.stepped);
            map
        });
        let (mut lit, black): (Vec<Flat>, _) = rayon::join(
            || {
                maps.into_par_iter()
                    .map(|map| Flat::new(map, rim))
                    .collect()
            },
            || short.map(above_floor),
        );
        let (mut greys, (excess, floor)) = (lit.split_off(count), black.unzip());
        let mut sharp = Self {
            lit,
            excess,
            ..Self::default()
        };
        sharp.missing_parts(found, &greys);

        let streaks = sharp.lit.par_iter().map(|flat| found.streaks(&flat.ratio));
        let (dim, bright): (Vec<_>, Vec<_>) = streaks.map(|[dim, bright]| (dim, bright)).unzip();
        found.lines(&dim, &mut sharp.lit);
        let has_dots = has_primaries || grid.layout == Subpixels::Monochrome;
        if has_dots {
            sharp.on_black(found, fields, frames, registered, sensor);
        }
        found.further_lines(bright, &mut sharp.lit);
        let has_lines = found.defects.iter().any(|defect| defect.kind == Kind::Line);
        sharp.lit.par_iter_mut().for_each(|flat| {
            if has_lines {
                flat.level_again(&found.touched);
            }
            rim::even_out_edges(&mut flat.ratio);
        });

        let glow = fields.long_black.as_ref();
        let white = frames.white_frame.as_ref();
        let (specks, touched, threshold) = Lit {
            grid,
            ratios: by_stripe(&sharp.lit).map(|flat| &flat.ratio),
            has_primaries,
            has_dots,
            white: white.map(|frame| (frame, sensor.black_level.into())),
            glow: glow
                .filter(|glow| glow.counts() > sensor.share(0.002))
                .map(|glow| &glow.map),
        }
        .find();
        sharp.speck_threshold = Some(threshold);
        found.add(
            &[Kind::DarkSpot, Kind::BrightSpot, Kind::Fibre],
            specks,
            touched,
        );
        if has_dots {
            found.covered.extend([Kind::DarkDot, Kind::Line]);
        }
        sharp.on_rim(found, &fields.primaries, rim);
        sharp.on_greys(found, &mut greys, fields, sensor);
        sharp.vet_noise();
        if has_primaries {
            let less_black = |flat: &Flat| match &floor {
                Some(floor) => flat.level.zip(floor, |lit, black| lit - black),
                None => flat.level.clone(),
            };
            let inside = rim.depths.shrunk(CELL);
            let colours = sharp.lit.iter().map(less_black);
            sharp.colours = Vec::from_iter(
                colours.map(|map| map.zip(&inside, |level, depth| level + 0.0 * depth)),
            );
        }
        sharp
    }

    fn missing_parts(&mut self, found: &mut Search, greys: &[Flat]) {
        for flat in self.lit.iter().chain(greys) {
            found.missing_parts(flat);
        }
        if !found.touched.is_empty() {
            self.with_missing_parts =
                Some(self.lit.iter().map(|flat| flat.ratio.clone()).collect());
            for flat in &mut self.lit {
                found.paint_out(&mut flat.ratio);
            }
        }
    }

    fn on_black(
        &mut self,
        found: &mut Search,
        fields: &Sorted,
        frames: &Fields,
        registered: &Registered,
        sensor: &Sensor,
    ) {
        let (Some(excess), Some((exposure_ms, frame))) = (&self.excess, &frames.black_frame) else {
            return;
        };
        let (grid, ratios) = (
            found.grid,
            Vec::from_iter(self.lit.iter().map(|flat| &flat.ratio)),
        );
        let dots = Black {
            grid,
            frame,
            exposure_ms: *exposure_ms,
            gain: &registered.gain,
            excess,
            levels: by_stripe(&self.lit).map(|flat| &flat.level),
            witnesses: Witnesses {
                grid,
                noises: ratios.iter().map(|ratio| ratio.noise()).collect(),
                ratios: &ratios,
            },
        }
        .find();
        found.bright_dots(dots, &mut self.lit);
        found.covered.extend([Kind::BrightDot, Kind::FaintDot]);
        if let Some(long) = fields
            .long_black
            .as_ref()
            .filter(|long| long.exposure_ms > *exposure_ms)
        {
            let least = sensor.share(BLINK) / long.exposure_ms as f32;
            let dots = blinks::find(grid, excess, &long.map, least, &found.touched);
            found.bright_dots(dots, &mut self.lit);
        }
    }

    fn on_rim(&mut self, found: &mut Search, primaries: &[Field], rim: &Rim) {
        if primaries.is_empty() || rim.stepped.is_empty() {
            return;
        }
        let mut pixels = Vec::new();
        for (index, &(x, y)) in rim.stepped.iter().enumerate() {
            let level = |stripe: usize| self.lit[stripe].level.at(x / CELL, y / CELL);
            let colours = [0, 1, 2].map(|stripe| primaries[stripe].stepped[index] / level(stripe));
            pixels.push(((x, y), colours));
        }
        match rim_dots::find(found.grid, &pixels, &found.touched) {
            Some(dots) => found.defects.extend(dots),
            None => self.notes.push(
                "dark dots were not sought in the outermost 2.5 pixels of the curved rim"
                    .to_owned(),
            ),
        }
    }

    /// For what the other frames have not shown. With no grey, streaks are sought on the first of those.
    fn on_greys(&self, found: &mut Search, greys: &mut [Flat], fields: &Sorted, sensor: &Sensor) {
        let white = fields.white_level().unwrap_or(f32::NAN);
        for (flat, field) in greys.iter_mut().zip(&fields.greys) {
            found.paint_out(&mut flat.ratio);
            found.grey_lines(flat);
            rim::even_out_edges(&mut flat.ratio);
            let grey = Grey {
                grid: found.grid,
                ratio: &flat.ratio,
                level: &flat.level,
                share: field.level / white,
                primaries: by_stripe(&self.lit).map(|flat| (&flat.ratio, &flat.level)),
            };
            if !fields.primaries.is_empty() {
                let (mut specks, touched) = grey.find();
                // A repair among the sub-pixels' stripes is as far off as a dot that only grey shows.
                let reach = 1.5 * found.grid.scale(found.grid.middle())[0];
                specks.retain(|speck| {
                    !speck.is_dot()
                        || !sensor.is_repaired_near([speck.image_x, speck.image_y], reach)
                });
                found.add(&[], specks, touched);
            }
            found.paint_out(&mut flat.ratio);
            let streaks = texture::find(
                &flat.ratio,
                found.grid,
                (field.level / white).into(),
                &found.defects,
            );
            found.defects.extend(streaks);
        }
        if greys.is_empty() {
            let mut ratio = by_stripe(&self.lit)[1].ratio.clone();
            found.paint_out(&mut ratio);
            let streaks = texture::find(&ratio, found.grid, 1.0, &found.defects);
            found.defects.extend(streaks);
        }
    }

    /// Thresholds follow the noise, so whatever covers the whole module would otherwise hide itself.
    fn vet_noise(&mut self) {
        let grain = self
            .lit
            .iter()
            .map(|flat| flat.ratio.noise())
            .fold(0.0, f32::max);
        let dimmest = self
            .lit
            .iter()
            .map(|flat| flat.level.median())
            .fold(f32::MAX, f32::min);
        let on_black = self
            .excess
            .as_ref()
            .map_or(0.0, |excess| excess.noise() / dimmest);
        if grain > NOISIEST || SIGMAS * on_black > bright_dots::NOISIEST {
            self.doubt = Some(format!(
                "the frames vary by {:.0} % from pixel to pixel, which could hide defects; look at the module, and lengthen the exposures",
                100.0 * grain.max(on_black)
            ));
        }
    }
}
