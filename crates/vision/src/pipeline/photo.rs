//! One ordinary photograph, with no marks and no calibration. It goes to the same detectors as a unit's frames.

use std::path::Path;

use image::DynamicImage;
use nitpick_spec::document::Problem;
use nitpick_spec::profile::{Panel, PanelKeys};
use nitpick_spec::{Defect, Inspection, Kind};

use super::gross;
use crate::camera::photo::develop;
use crate::detect::particles::{self, Form, Speck};
use crate::detect::{lines, mura};
use crate::draw::views::Views;
use crate::image::blob::{around, bounds, widened};
use crate::image::frame;
use crate::image::map::{Map, median, quantile};
use crate::register::outline::Outline;
use crate::{Findings, Subject, Unfit};

/// Contrast times area in pixels, of a dark and of a bright speck. Less is the picture's grain or, if dark, dust.
const LEAST_DARK_SHADE: f32 = 1.0;
const LEAST_BRIGHT_SHADE: f32 = 0.4;
const FEWEST_PIXELS: usize = 6;
/// A mark that is darker than this counts even at the rim, and leaves a halo.
const DEEP: f32 = -0.4;
/// A level above this is clipped.
const CLIPPED: f32 = 0.995;
/// A picture that is brighter than this cannot be told from a lit one.
const BRIGHTEST_BLACK: f32 = 0.6;
/// Particles can be ruled out only where a pixel is no larger than this.
const PARTICLE_PITCH_MM: f64 = 0.05;

/// Sizes assume that the lit area is the profile's whole active area, and contrasts are in code values.
pub fn inspect_image(
    path: &Path,
    subject: Subject,
    panel: &Panel,
    keys: &PanelKeys,
) -> Result<(Result<Findings, Unfit>, f64), Problem> {
    let began = std::time::Instant::now();
    let image = frame::open(path, &mut Default::default())?;
    let decode_ms = began.elapsed().as_secs_f64() * 1e3;
    Ok((analyse(&image, subject, panel, keys), decode_ms))
}

fn analyse(
    image: &DynamicImage,
    subject: Subject,
    panel: &Panel,
    keys: &PanelKeys,
) -> Result<Findings, Unfit> {
    let photo = develop(image, subject);
    let is_black = subject == Subject::Black;
    let outline = Outline::register(&photo, panel, keys, !is_black)?;
    let light = photo
        .light
        .zip(&outline.mask, |light, inside| light * inside);
    let level = light.median();
    if !is_black && (level.is_nan() || level < 8.0 * photo.one_code) {
        return Err(Unfit::Dark("photograph's".to_owned()));
    }
    let mut notes = vec![format!(
        "one photograph at {:.3} mm a pixel; sizes take its lit area for the whole active area, and contrasts are in code values",
        outline.mm_per_px
    )];
    if level >= CLIPPED {
        notes.push("the lit area is saturated, so only what is much darker can show".to_owned());
    }

    let floor = if is_black { 0.08 } else { 4.0 * photo.one_code };
    let surround = match subject {
        Subject::Gray => 0.22,
        Subject::Black => 1e-3,
        _ => 1.0,
    };
    let mut search = Search::new(&light, floor, &outline, panel, surround);
    // A phone's picture has texture that is no noise, so its tail is measured as well as its bulk.
    let tail = quantile(
        search
            .sharp
            .values
            .iter()
            .step_by(7)
            .map(|value| value.abs()),
        0.9,
    ) / 1.645;
    let threshold = (6.5 * tail)
        .max(0.04)
        .max(2.5 * photo.one_code / level.max(floor));
    if !is_black {
        search.specks(threshold, true);
    }
    search.specks(threshold, false);
    let (cells, side) = search.cells();
    let mut covered = Vec::new();
    let mut leak = None;
    if is_black {
        let (leaks, contrast) = gross::leaks(&photo, &outline, floor);
        search.defects.retain(|speck| {
            leaks
                .iter()
                .all(|leak| leak.distance_mm(speck) > leak.area_mm2.unwrap_or(0.0).sqrt())
        });
        search.defects.extend(leaks);
        leak = Some(contrast);
        if level < BRIGHTEST_BLACK {
            covered.push(Kind::WrongPicture);
        }
    } else {
        search.defects.extend(gross::dark_parts(&photo, &outline));
        if let Some((defect, why)) = gross::wrong_colour(&photo, &outline, subject) {
            search.defects.push(defect);
            notes.push(why.to_owned());
        }
        let least = (6.0 * cells.noise()).max(0.008);
        search.defects.extend(mura::patches(
            Kind::Mura,
            &mura::Cells {
                contrast: &cells,
                side,
                surround,
                least_if_soft: 0.0,
            },
            least,
            &outline,
        ));
        if level < CLIPPED {
            covered = can_rule_out(outline.mm_per_px, panel);
        }
    }
    let ratio = search
        .sharp
        .zip(&search.sharp, |contrast, _| 1.0 + contrast);
    Ok(Findings {
        inspection: Inspection {
            defects: search.defects,
            covered,
            notes,
        },
        grid: None,
        views: Views {
            leak,
            ..Views::of_photo(ratio, Some(cells), 1.0 / photo.step as f64)
        },
        sensor: light.size(),
        setup: Vec::new(),
        lights: Vec::new(),
        colours: Vec::new(),
        ratios: Vec::new(),
        doubt: outline.doubt.clone(),
    })
}

/// As opposed to what it may happen to find.
fn can_rule_out(mm_per_px: f64, panel: &Panel) -> Vec<Kind> {
    let mut kinds = Vec::new();
    if mm_per_px <= PARTICLE_PITCH_MM {
        kinds.extend([Kind::DarkSpot, Kind::BrightSpot, Kind::Fibre]);
    }
    if mm_per_px <= panel.pitch_mm()[0] {
        kinds.push(Kind::Line);
    }
    kinds.extend([Kind::NoDisplay, Kind::WrongPicture]);
    kinds
}

struct Search<'a> {
    outline: &'a Outline,
    panel: &'a Panel,
    surround: f64,
    /// The side of the cells in which the wide surround is taken.
    cell: usize,
    /// Contrast for finding specks.
    sharp: Map,
    /// Contrast against the wide surround, with the specks taken out as they are found.
    wide: Map,
    /// Beside a deep mark the surround is unsure, and a camera's sharpening leaves a halo.
    halo: Vec<bool>,
    defects: Vec<Defect>,
}

impl<'a> Search<'a> {
    /// Under `floor` a level is too low to divide by.
    fn new(light: &Map, floor: f32, outline: &'a Outline, panel: &'a Panel, surround: f64) -> Self {
        let against_surround = |cell: usize| {
            let mut contrast = light.clone();
            contrast.against(
                &balanced_median(&light.shrunk(cell), 4),
                cell,
                |value, level| (value - level) / level.max(floor),
            );
            contrast
        };
        // A narrow surround follows shading and finds faint specks; a wide one keeps a crack or a sticker whole.
        let cell = ((outline.size[0].max(outline.size[1]) / 70.0) as usize).max(3);
        let wide = against_surround(cell);
        let chosen = against_surround((cell / 4).max(2)).zip(&wide, |near, wide| {
            if wide < -0.25 {
                wide
            } else if near * wide > 0.0 {
                near
            } else {
                0.0 * near
            }
        });
        // Times zero keeps the NaN outside the outline.
        let sharp = chosen
            .smoothed(1, 0.6)
            .zip(&chosen, |smooth, own| smooth + 0.0 * own);
        Self {
            outline,
            panel,
            surround,
            cell,
            halo: vec![false; sharp.values.len()],
            sharp,
            wide,
            defects: Vec::new(),
        }
    }

    fn specks(&mut self, threshold: f32, is_dark: bool) {
        let (size, width) = (self.sharp.size(), self.sharp.width);
        let least_shade = if is_dark {
            LEAST_DARK_SHADE
        } else {
            LEAST_BRIGHT_SHADE
        };
        let mut specks = particles::find(&self.sharp, threshold, is_dark, None);
        specks.retain(|speck| {
            let shade: f32 = speck
                .pixels
                .iter()
                .map(|&pixel| speck.depth(&self.sharp, pixel))
                .sum();
            speck.pixels.len() >= FEWEST_PIXELS && shade > least_shade
        });
        particles::keep_largest(&mut specks);
        for speck in specks {
            let pixels = &speck.pixels;
            let is_deep = pixels.iter().any(|&(x, y)| self.sharp.at(x, y) < DEEP);
            // Light falls off steeply and unevenly at the rim.
            let is_inland = pixels
                .iter()
                .any(|&pixel| self.outline.is_inland(pixel, self.cell / 2));
            let is_in_halo = pixels.iter().any(|&(x, y)| self.halo[y * width + x]);
            if is_deep || is_inland && !is_in_halo {
                self.defects.push(self.classify(&speck));
            }
            for (x, y) in widened(pixels, 2, size) {
                self.wide.set(x, y, f32::NAN);
            }
            let every_few = pixels
                .iter()
                .filter(|(x, y)| is_deep && x % 3 == 0 && y % 3 == 0);
            for (x, y) in every_few.flat_map(|&pixel| around(pixel, self.cell, size)) {
                self.halo[y * width + x] = true;
                self.wide.set(x, y, f32::NAN);
            }
        }
    }

    fn classify(&self, speck: &Speck) -> Defect {
        match particles::size_by_outline(speck, &self.sharp, self.outline.mm_per_px) {
            Form::Thread {
                spot,
                is_straight: true,
            } => {
                let thread = spot.defect(self.outline, self.surround);
                let (low, high) = bounds(&speck.core(&self.sharp).0);
                let [across, down] = self.outline.size;
                let spans = [
                    (high.0 - low.0) as f64 / across,
                    (high.1 - low.1) as f64 / down,
                ];
                lines::from_thread(&thread, spans, self.panel).unwrap_or(thread)
            }
            Form::Thread { spot, .. } => spot.defect_of_form(true, self.outline, self.surround),
            Form::Round(spot) => spot.defect_of_form(false, self.outline, self.surround),
        }
    }

    /// Cells for mura, and their side. Without a flat field the lens's own shading is unknown, so only patches
    /// against their own surround count.
    fn cells(&self) -> (Map, usize) {
        let side = (self.cell / 3).max(2);
        let broad = self.wide.shrunk(side).smoothed(1, 0.9);
        let inland = Map::from_fn(broad.width, broad.height, |x, y| {
            if self.outline.is_inland((x * side, y * side), 3 * self.cell) {
                broad.at(x, y)
            } else {
                f32::NAN
            }
        });
        (inland, side)
    }
}

/// A median over a window that stays centred at the rim, by shrinking. A lopsided one would turn every slope
/// toward the rim into a defect.
fn balanced_median(map: &Map, radius: isize) -> Map {
    Map::from_fn(map.width, map.height, |x, y| {
        let at = |dx: isize, dy: isize| {
            x.checked_add_signed(dx)
                .zip(y.checked_add_signed(dy))
                .filter(|&(x, y)| x < map.width && y < map.height)
                .map_or(f32::NAN, |(x, y)| map.at(x, y))
        };
        let window =
            || (-radius..=radius).flat_map(|dy| (-radius..=radius).map(move |dx| (dx, dy)));
        let balanced = median(window().map(|(dx, dy)| at(dx, dy) + 0.0 * at(-dx, -dy)));
        if balanced.is_nan() {
            median(window().map(|(dx, dy)| at(dx, dy)))
        } else {
            balanced
        }
    })
}
