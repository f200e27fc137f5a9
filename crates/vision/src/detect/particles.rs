//! Spots and fibres, in any map of contrast: a module's display pixels, or a photograph's own.

use nitpick_spec::{Defect, Kind};
use rayon::prelude::*;

use crate::image::MOST_BLOBS;
use crate::image::blob::{Moments, Pixel, grow};
use crate::image::map::{Map, quantile};
use crate::register::Locate;

/// A speck that begins past the threshold extends as far as this share of it.
const SKIRT: f32 = 0.6;
/// A fibre is at least this many times as long as it is wide, and longer than this many pixels of its map.
const FIBRE_ASPECT: f64 = 2.0;
const FIBRE_PIXELS: f64 = 3.0;

/// Connected pixels that stand out from their surround.
pub(crate) struct Speck {
    pub is_dark: bool,
    pub pixels: Vec<Pixel>,
}

/// A speck that has been measured. Its centre counts from the corner of its map.
pub(crate) struct Spot {
    pub centre_mm: [f64; 2],
    pub length_mm: f64,
    pub width_mm: f64,
    pub contrast: f64,
}

/// Each colour by itself, where the module was photographed in each.
pub(crate) struct Colours<'a> {
    /// Each primary over its background.
    pub ratios: [&'a Map; 3],
    /// Under its floor a colour is dim, whatever the others are.
    pub floors: [f32; 3],
}

fn sign(is_dark: bool) -> f32 {
    if is_dark { -1.0 } else { 1.0 }
}

/// The dark or the bright specks of `contrast` that reach beyond `threshold`.
pub(crate) fn find(
    contrast: &Map,
    threshold: f32,
    is_dark: bool,
    colours: Option<&Colours>,
) -> Vec<Speck> {
    let sign = sign(is_dark);
    let mut seeds = contrast.find(|value| sign * value > threshold);
    let dimmed = colours.filter(|_| is_dark);
    match colours {
        Some(Colours { ratios, floors }) if is_dark => {
            let each: Vec<Vec<Pixel>> = (0..3)
                .into_par_iter()
                .map(|stripe| ratios[stripe].find(|ratio| ratio < floors[stripe]))
                .collect();
            seeds.extend(each.concat());
        }
        // A bright spot raises every colour; one raised colour is a bright dot's doing.
        Some(Colours { ratios, .. }) => seeds.retain(|&(x, y)| {
            let mut rises = ratios.map(|ratio| ratio.at(x, y) - 1.0);
            rises.sort_by(f32::total_cmp);
            let [_, second, most] = rises;
            second > (0.4 * threshold).max(most / 3.0)
        }),
        None => {}
    }
    let belongs = |x, y| {
        sign * contrast.at(x, y) > SKIRT * threshold
            || dimmed.is_some_and(|colours| {
                (0..3).any(|stripe| colours.ratios[stripe].at(x, y) < colours.floors[stripe])
            })
    };
    let blobs = grow(seeds, contrast.size(), belongs);
    blobs
        .into_iter()
        .map(|pixels| Speck { is_dark, pixels })
        .collect()
}

/// Noise breaks a faint fibre into pieces. Each long piece is followed for as long as the contrast ahead of it stays
/// over `least` on average, and takes in the pieces that it meets. Call it with the largest first.
pub(crate) fn follow_threads(specks: &mut Vec<Speck>, contrast: &Map, least: f32) {
    const STRIDE: u8 = 5;
    const MOST_STRIDES: usize = 60;
    let mut index = 0;
    while index < specks.len() {
        for stride in 0..MOST_STRIDES {
            let speck = &specks[index];
            let points = Vec::from_iter(
                speck
                    .pixels
                    .iter()
                    .map(|&(x, y)| ([x as f64, y as f64], 1.0)),
            );
            let Moments {
                centre,
                axis,
                variances,
                ..
            } = Moments::of(&points);
            if variances[0] < 2.0
                || variances[0] < 5.0 * variances[1]
                || stride == 0 && speck.core(contrast).1 > 8.0 * least
            {
                break;
            }
            let ahead = [-1.0, 1.0].into_iter().find_map(|way| {
                let along = |at: &([f64; 2], f64)| {
                    way * ((at.0[0] - centre[0]) * axis[0] + (at.0[1] - centre[1]) * axis[1])
                };
                let end = points.iter().map(along).fold(0.0, f64::max);
                let pixel = |step: u8| {
                    [0, 1].map(|index| {
                        (centre[index] + way * axis[index] * (end + f64::from(step))).round()
                    })
                };
                let inside = (1..=STRIDE).map(pixel).filter(|[x, y]| {
                    (0.0..contrast.width as f64).contains(x)
                        && (0.0..contrast.height as f64).contains(y)
                });
                let pixels = Vec::from_iter(inside.map(|[x, y]| (x as usize, y as usize)));
                let depths = || pixels.iter().map(|&pixel| speck.depth(contrast, pixel));
                let last = depths().rposition(|depth| depth > least)?;
                (depths().sum::<f32>() > least * f32::from(STRIDE))
                    .then(|| pixels[..=last].to_vec())
            });
            let Some(mut ahead) = ahead else { break };
            let is_dark = speck.is_dark;
            let is_met = |other: &mut Speck| {
                other.is_dark == is_dark
                    && other.pixels.iter().any(|a| {
                        ahead
                            .iter()
                            .any(|b| a.0.abs_diff(b.0).max(a.1.abs_diff(b.1)) <= 2)
                    })
            };
            let met: Vec<Speck> = specks.extract_if(index + 1.., is_met).collect();
            ahead.extend(met.into_iter().flat_map(|speck| speck.pixels));
            let pixels = &mut specks[index].pixels;
            pixels.extend(ahead);
            pixels.sort_unstable();
            pixels.dedup();
        }
        index += 1;
    }
}

pub(crate) fn keep_largest(specks: &mut Vec<Speck>) {
    specks.sort_by_key(|speck| std::cmp::Reverse(speck.pixels.len()));
    specks.truncate(MOST_BLOBS);
}

impl Speck {
    /// How far a pixel stands out, in this speck's direction.
    pub fn depth(&self, contrast: &Map, (x, y): Pixel) -> f32 {
        sign(self.is_dark) * contrast.at(x, y)
    }

    /// The pixels inside its outline at half its depth, and that depth.
    pub fn core(&self, contrast: &Map) -> (Vec<Pixel>, f32) {
        let peak = quantile(
            self.pixels.iter().map(|&pixel| self.depth(contrast, pixel)),
            0.9,
        );
        let core = self
            .pixels
            .iter()
            .copied()
            .filter(|&pixel| self.depth(contrast, pixel) >= peak / 2.0);
        (core.collect(), peak)
    }
}

/// The form of a speck, as its map shows it.
pub(crate) enum Form {
    /// A fibre. It is straight if it keeps within a few of its widths of one line.
    Thread {
        spot: Spot,
        is_straight: bool,
    },
    Round(Spot),
}

/// Sizes a speck that its map resolves, by its outline. `pitch_mm` is the side of the map's pixels.
pub(crate) fn size_by_outline(speck: &Speck, contrast: &Map, pitch_mm: f64) -> Form {
    let (core, peak) = speck.core(contrast);
    let points: Vec<_> = core
        .iter()
        .map(|&(x, y)| ([x as f64 + 0.5, y as f64 + 0.5], 1.0))
        .collect();
    let moments = Moments::of(&points);
    let [long, short] = moments
        .variances
        .map(|variance| 4.0 * (variance + 1.0 / 12.0).sqrt());
    // A bent thread's centre of gravity is off it.
    let gap = |at: &[f64; 2]| libm::hypot(at[0] - moments.centre[0], at[1] - moments.centre[1]);
    let nearest = points
        .iter()
        .map(|point| point.0)
        .min_by(|a, b| gap(a).total_cmp(&gap(b)));
    let centre = nearest.filter(|at| gap(at) > 1.0).unwrap_or(moments.centre);
    let spot = |length: f64, width: f64| Spot {
        centre_mm: centre.map(|at| at * pitch_mm),
        length_mm: length * pitch_mm,
        width_mm: width * pitch_mm,
        contrast: (sign(speck.is_dark) * peak).into(),
    };
    if long < 2.5 * short || long <= 6.0 {
        return Form::Round(spot(long, short));
    }
    let length = moments.thread_length(&points, -1.0 / 12.0, (long / 16.0).max(4.0));
    let width = moments.weight / length;
    Form::Thread {
        spot: spot(length, width),
        is_straight: short < 3.0 * width + 3.0,
    }
}

/// Sizes a speck that may be smaller than its map's pixels, by the light that it stops or adds. `points` are its
/// samples, three to a pixel, in mm and with their depth; `blur` is the variance that the optics added, in mm².
pub(crate) fn size_by_shade(
    points: &[([f64; 2], f64)],
    is_dark: bool,
    [across, down]: [f64; 2],
    blur: f64,
) -> Option<Form> {
    let sign = f64::from(sign(is_dark));
    let moments = Moments::of(points);
    let peak = points.iter().map(|point| point.1).fold(0.0, f64::max);
    let shade_mm2 = moments.weight * across * down / 3.0;
    if shade_mm2 <= 0.0 {
        return None;
    }
    let [long, short] = moments.variances.map(|variance| (variance - blur).max(0.0));
    let length_mm = moments.thread_length(points, blur, 3.0 * across);
    if length_mm > 4.5 * across && long > 5.0 * short {
        // No dark thread that stops this much light is thinner than a black one would be.
        let by_shade = shade_mm2 / length_mm / if is_dark { 1.0 } else { peak };
        // Where it is wide enough to show its depth, that is used.
        let by_depth = shade_mm2 / length_mm / peak;
        let width_mm = if by_depth > 2.5 * (6.3 * blur).sqrt() {
            by_depth
        } else {
            by_shade
        };
        let spot = Spot {
            centre_mm: moments.centre,
            length_mm,
            width_mm,
            contrast: sign * peak,
        };
        return Some(Form::Thread {
            spot,
            is_straight: 4.0 * short.sqrt() < 3.0 * (width_mm + across),
        });
    }
    let contrast = if is_dark {
        (peak * 1.5).min(1.0)
    } else {
        peak * 1.2
    };
    let diameter = (shade_mm2 / contrast / std::f64::consts::FRAC_PI_4).sqrt();
    let aspect = if diameter > 4.0 * across {
        (long / short.max(1e-9)).sqrt().sqrt().min(2.0)
    } else {
        1.0
    };
    Some(Form::Round(Spot {
        centre_mm: moments.centre,
        length_mm: diameter * aspect,
        width_mm: diameter / aspect,
        contrast: sign * contrast,
    }))
}

impl Spot {
    /// `surround` is the pattern's luminance, as a share of white's.
    pub fn defect(&self, map: &impl Locate, surround: f64) -> Defect {
        let is_long = self.length_mm >= FIBRE_ASPECT * self.width_mm
            && self.length_mm > FIBRE_PIXELS * map.pitch_mm()[0];
        self.defect_of_form(is_long, map, surround)
    }

    /// As [`Self::defect`], where its outline has shown whether it is a fibre.
    pub fn defect_of_form(&self, is_long: bool, map: &impl Locate, surround: f64) -> Defect {
        let [across, down] = map.pitch_mm();
        let kind = if is_long {
            Kind::Fibre
        } else if self.contrast < 0.0 {
            Kind::DarkSpot
        } else {
            Kind::BrightSpot
        };
        Defect {
            length_mm: Some(self.length_mm),
            width_mm: Some(self.width_mm),
            contrast_percent: Some(100.0 * self.contrast),
            surround: Some(surround),
            ..map.locate(kind, [self.centre_mm[0] / across, self.centre_mm[1] / down])
        }
    }
}
