//! Mura and leaks, from a millimetre across to half of the module.
//!
//! Only white has a background fitted to it. Every other frame is held against white, or one colour against the
//! others, which cancels the lens and the backlight.

use nitpick_spec::profile::{Panel, Technology};
use nitpick_spec::{Colour, Defect, Kind, Pattern};
use rayon::prelude::*;

use super::search::Search;
use crate::detect::backdrop::{self, Leeway, LitCells};
use crate::detect::{lines, mura};
use crate::image::CELL;
use crate::image::map::Map;
use crate::register::rim::OUTERMOST;
use crate::usual::Usual;

/// A patch with no edge needs this contrast on grey, and the second in one colour.
const LEAST_IF_SOFT: f32 = 0.025;
const LEAST_TINT_IF_SOFT: f32 = 0.04;
/// On white and in one colour a patch needs this contrast. Grey shows a fainter one better, and tints are seen less well.
const LEAST_AT_FULL_DRIVE: f32 = 0.02;
/// A change between two frames of less than this may be noise.
const LEAST_CHANGE: f32 = 0.004;
/// A patch stands for the same one on another frame where it is this many times stronger.
const STRONGER: f64 = 1.5;
/// A leak adds at least this share of black.
const LEAST_LEAK: f32 = 0.45;
/// Of white. A lens's stray light hides any darker black than the first, and no noise may raise it past the second.
const DARKEST: f32 = 3e-4;
const NOISIEST: f32 = 5e-3;
/// A lens may spread this share of a bright thing's light over this share of the module's width to each side.
const HALO: (f32, f32) = (0.05, 0.03);
/// An LCD's greys and colours change with the angle from which they are seen; an OLED's far less.
const LCD_GREY: Leeway = Leeway {
    slope: 0.03,
    dome: 0.01,
};
const OLED_GREY: Leeway = Leeway {
    slope: 0.005,
    dome: 0.0,
};
const TINT: Leeway = Leeway {
    slope: 0.015,
    dome: 0.015,
};

/// The side of the cells, in pixels. They are about 0.6 mm.
pub(super) fn side(panel: &Panel) -> usize {
    ((0.6 / panel.pitch_mm()[0]).round() as usize).clamp(4, 6)
}

/// A map in those cells, less the known defects and the outermost pixels.
pub(super) fn cells(found: &Search, mut map: Map) -> Map {
    for (axis, count) in [map.width, map.height].into_iter().enumerate() {
        for at in (0..OUTERMOST).flat_map(|depth| [depth, count - 1 - depth]) {
            for (x, y) in lines::pixels(&map, (axis, at)) {
                map.set(x, y, f32::NAN);
            }
        }
    }
    for &(x, y) in &found.touched {
        map.set(x, y, f32::NAN);
    }
    map.shrunk(side(&found.grid.panel))
}

/// Smoothed, with the holes that lines and fibres left closed, so that they do not cut a patch in two.
fn bridged(cells: &Map) -> Map {
    let mut near = cells.smoothed(1, 0.3);
    for (x, y) in near.find(f32::is_nan) {
        near.set(x, y, cells.mean_around((x, y), 2, 0.45));
    }
    near
}

/// The contrast from which a patch is followed.
pub(super) fn least_mura(contrast: &Map) -> f32 {
    (3.0 * contrast.noise()).clamp(0.005, 0.015)
}

/// A unit's frames in cells.
pub(super) struct Broad<'a> {
    pub usual: &'a Usual,
    /// Each cell's distance from the rim.
    pub depths: Map,
    pub white: Map,
    /// With their patterns; the one nearest to mid grey first.
    pub greys: Vec<(Pattern, Map)>,
    pub black: Option<Map>,
    /// What stands above black in the short exposure.
    pub shine: Option<Map>,
    /// Red, green and blue less black, in cells of [`CELL`] pixels; or none.
    pub colours: &'a [Map],
}

/// What the search leaves to be shown and kept.
#[derive(Default)]
pub(super) struct Maps {
    pub mura: Option<Map>,
    pub leak: Option<Map>,
    /// By pattern, the ratios that a golden unit's shading is learnt from.
    pub ratios: Vec<(Pattern, Map)>,
}

impl Broad<'_> {
    pub fn search(mut self, found: &mut Search) -> Maps {
        let (panel, mut maps) = (&found.grid.panel, Maps::default());
        // Leaking light adds to every frame, where it would be reported a second time as mura.
        if let Some(black) = &self.black {
            for lit in self
                .greys
                .iter_mut()
                .map(|(_, grey)| grey)
                .chain([&mut self.white])
            {
                *lit = lit.zip(black, |lit, black| lit - black);
            }
        }
        let (white, white_level) = (&self.white, self.white.median());
        let leeway = if panel.technology == Technology::Oled {
            OLED_GREY
        } else {
            LCD_GREY
        };
        let mut changes = Vec::new();
        for (pattern, grey) in &self.greys {
            let ratio = grey.zip(white, |grey, white| grey / white);
            let change =
                backdrop::change(&self.usual.discount(&pattern.to_string(), &ratio), leeway);
            changes.extend(change.map(|change| (change, grey.median() / white_level)));
            maps.ratios.push((*pattern, ratio));
        }
        let clear = changes.first().map(|(change, _)| {
            let change = bridged(change);
            change.zip(&change, |change, _| {
                change - change.clamp(-LEAST_CHANGE, LEAST_CHANGE)
            })
        });
        let lit = LitCells {
            light: white,
            depths: &self.depths,
            change: clear.as_ref(),
            side: side(panel),
        };
        let (background, tints) = rayon::join(|| lit.background(panel), || self.tints(found));
        let Some(background) = background else {
            return maps;
        };

        let over_background = white.zip(&background, |white, background| white / background);
        let mut layers =
            Vec::from_iter(changes.iter().map(|(change, share)| (Some(change), *share)));
        layers.push((None, 1.0));
        let of_layer = |(index, &(change, share)): (usize, &(Option<&Map>, f32))| {
            let contrast = bridged(&match change {
                Some(change) => {
                    over_background.zip(change, |white, change| white * (1.0 + change) - 1.0)
                }
                None => over_background.zip(white, |white, _| white - 1.0),
            });
            let is_second_best = index > 0 && change.is_none();
            let least = if is_second_best {
                LEAST_AT_FULL_DRIVE
            } else {
                least_mura(&contrast)
            };
            let cells = mura::Cells {
                contrast: &contrast,
                side: side(panel),
                surround: share.into(),
                least_if_soft: LEAST_IF_SOFT,
            };
            (
                mura::patches(Kind::Mura, &cells, least, found.grid),
                contrast,
            )
        };
        let (layers, leaks): (Vec<_>, _) = rayon::join(
            || layers.par_iter().enumerate().map(of_layer).collect(),
            || self.leaks(found, &background),
        );
        if let Some((patches, contrast, ratio)) = leaks {
            found.add(&[Kind::LightLeak], patches, Vec::new());
            maps.leak = Some(contrast);
            maps.ratios.push((Pattern::BLACK, ratio));
        }
        for (patches, contrast) in layers {
            if maps.mura.is_none() {
                found.add(&[Kind::Mura], patches, Vec::new());
                maps.mura = Some(contrast);
            } else {
                add_unexplained(found, patches);
            }
        }
        add_unexplained(found, tints);
        if let [red, green, blue] = self.colours {
            let [red_pattern, _, blue_pattern] = Pattern::PRIMARIES;
            for (pattern, own) in [(red_pattern, red), (blue_pattern, blue)] {
                maps.ratios
                    .push((pattern, own.zip(green, |own, green| own / green)));
            }
        }
        maps
    }

    /// Mura that grey hides or weakens, as it is in one colour. Each is held against the middle one of the three.
    fn tints(&self, found: &Search) -> Vec<Defect> {
        let [_, green, _] = self.colours else {
            return Vec::new();
        };
        let change = |stripe: usize| {
            let ratio = self.colours[stripe].zip(green, |own, green| own / green);
            backdrop::change(
                &self
                    .usual
                    .discount(&Pattern::PRIMARIES[stripe].to_string(), &ratio),
                TINT,
            )
        };
        let (Some(red), Some(blue)) = (change(0), change(2)) else {
            return Vec::new();
        };
        let middle = red.zip(&blue, |red, blue| {
            red.min(blue).max(red.max(blue).min(0.0)) + 0.0 * red * blue
        });
        let white: f32 = self.colours.iter().map(Map::median).sum();
        let mut patches = Vec::new();
        for (stripe, change) in [Some(&red), None, Some(&blue)].into_iter().enumerate() {
            let contrast = match change {
                Some(change) => {
                    change.zip(&middle, |own, middle| (1.0 + own) / (1.0 + middle) - 1.0)
                }
                None => middle.zip(&middle, |middle, _| 1.0 / (1.0 + middle) - 1.0),
            };
            let cells = mura::Cells {
                contrast: &contrast,
                side: CELL,
                surround: (self.colours[stripe].median() / white).into(),
                least_if_soft: LEAST_TINT_IF_SOFT,
            };
            for patch in mura::patches(Kind::Mura, &cells, LEAST_AT_FULL_DRIVE, found.grid) {
                let colour = Some(Colour::ALL[stripe]);
                patches.push(Defect { colour, ..patch });
            }
        }
        patches
    }

    /// The leaks, the map of their contrast, and black as a share of white.
    fn leaks(&self, found: &Search, background: &Map) -> Option<(Vec<Defect>, Map, Map)> {
        let ratio = bridged(self.black.as_ref()?).zip(background, |black, white| black / white);
        let black = self.usual.discount(&Pattern::BLACK.to_string(), &ratio);
        // An OLED's black is no light at all, so the noise sets the scale there.
        let noise = black
            .zip(&black.smoothed(3, 0.1), |cell, smooth| cell - smooth)
            .noise();
        let least_scale = (25.0 * noise).clamp(DARKEST, NOISIEST);
        let floor = backdrop::floor(&black, least_scale);
        if floor.is_nan() {
            return None;
        }
        let glow = backdrop::glow(&black, floor);
        let mut contrast = black.zip(&glow, |cell, glow| (cell - glow) / least_scale.max(glow));
        let scale = floor.max(least_scale);
        if let Some(shine) = &self.shine {
            let black = scale * background.median();
            let bright = shine.zip(
                shine,
                |light, _| if light > 2.0 * black { light } else { 0.0 },
            );
            let halo = bright.smoothed((HALO.1 * bright.width as f32).ceil() as usize, 0.0);
            contrast = contrast.zip(&halo, |contrast, halo| {
                contrast - (HALO.0 * halo / black).min(contrast).max(0.0)
            });
        }
        let cells = mura::Cells {
            contrast: &contrast,
            side: side(&found.grid.panel),
            surround: scale.into(),
            least_if_soft: 0.0,
        };
        let patches = mura::patches(Kind::LightLeak, &cells, LEAST_LEAK, found.grid);
        Some((patches, contrast, ratio))
    }
}

/// Adds the patches that no known defect accounts for. A tint takes the place of what grey shows of it.
fn add_unexplained(found: &mut Search, mut patches: Vec<Defect>) {
    let depth = |patch: &Defect| patch.contrast_percent.unwrap_or(0.0).abs();
    patches.sort_by(|a, b| depth(b).total_cmp(&depth(a)));
    for patch in patches {
        let is_same =
            |known: &Defect| known.distance_mm(&patch) < known.reach_mm().max(patch.reach_mm());
        let is_as_large = |known: &Defect| known.reach_mm() > patch.reach_mm() / 2.0;
        let explains = |known: &Defect| match known.kind {
            Kind::Mura => {
                is_same(known) && is_as_large(known) && depth(&patch) < STRONGER * depth(known)
            }
            Kind::DarkSpot | Kind::BrightSpot | Kind::WrongPicture => {
                is_same(known) && is_as_large(known)
            }
            _ => false,
        };
        if found.defects.iter().any(explains) {
            continue;
        }
        if patch.colour.is_some() {
            let is_its_shadow = |known: &Defect| {
                known.kind == Kind::Mura
                    && is_same(known)
                    && is_as_large(known)
                    && known.colour.is_none()
            };
            found.defects.retain(|known| !is_its_shadow(known));
        }
        found.defects.push(patch);
    }
}
