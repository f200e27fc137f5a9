//! Whether each frame as a whole gives the light that its pattern should.

use std::ops::Range;

use nitpick_spec::profile::Subpixels;

use super::fields::Sorted;
use crate::register::grid::Grid;
use crate::register::registered::Field;
use crate::register::site::site;
use crate::usual::Usual;

/// No good module's gamma lies outside these.
const GAMMAS: [f32; 2] = [1.3, 3.4];
/// A darker grey may be crushed on a module that still shows its picture.
const DARKEST_GREY: u8 = 96;
/// The share of white that each primary has, to any camera that sees visible light.
const SHARES: [Range<f32>; 3] = [0.09..0.55, 0.2..0.85, 0.01..0.55];
/// Two frames are of one picture where their levels differ by less than this share, and their lattices by less than
/// so many pixels.
const SAME: (f32, f64) = (0.005, 0.03);
/// In pixels. Red and blue lie two thirds of a pixel apart, and shake does not move two frames so far the other way.
const REVERSED: f64 = 0.25;

/// Whether no module that works, and no bench, could give these levels.
pub(super) fn are_wrong(fields: &Sorted, is_monochrome: bool, usual: &Usual) -> bool {
    let Some(white) = fields.white.as_ref().map(|white| white.level) else {
        return false;
    };
    let is_off =
        |field: &Field, low: f32, high: f32| !(low * white..=high * white).contains(&field.level);
    let least = if is_monochrome { 0.5 } else { 0.1 };
    let most_black = usual.brightest_black.unwrap_or(0.0).clamp(least, 0.5);
    // Each primary has black's light in it too.
    let black = fields.long_black.as_ref().map_or(0.0, |black| black.level);
    let sum = fields
        .primaries
        .iter()
        .map(|field| field.level)
        .sum::<f32>()
        - 2.0 * black;
    let is_mid = |grey: &&Field| (DARKEST_GREY..=192).contains(&grey.drive);
    fields
        .long_black
        .iter()
        .any(|black| is_off(black, -1.0, most_black))
        || fields
            .greys
            .iter()
            .filter(is_mid)
            .any(|grey| is_off(grey, 0.002, 0.9))
        || fields
            .primaries
            .iter()
            .any(|primary| is_off(primary, 0.01, 0.9))
        || !fields.primaries.is_empty() && !(0.6 * white..1.35 * white).contains(&sum)
}

/// Why the picture may be wrong, where the module or the bench could be the cause.
pub(super) fn doubt(fields: &Sorted, grid: &Grid, usual: &Usual) -> Option<String> {
    let white = fields.white_level()?;
    let black = fields.long_black.as_ref().map_or(0.0, |black| black.level);
    if are_reversed(&fields.primaries, grid.keys.subpixels) {
        return Some("red and blue lie the other way round than the stated sub-pixels; check the video signal, and `subpixels`".to_owned());
    }
    if let Some([one, other]) = twins(&fields.primaries) {
        return Some(format!(
            "{} and {} show the same picture; check the video signal",
            one.pattern(),
            other.pattern()
        ));
    }
    let is_missing = |&&level: &&u8| fields.greys.iter().all(|grey| grey.drive != level);
    if grid.layout != Subpixels::Monochrome
        && let Some(level) = usual.greys.iter().find(is_missing)
    {
        return Some(format!(
            "the profile asks for gray{level}, and there is no frame of it"
        ));
    }
    if grid.layout != Subpixels::Monochrome
        && usual
            .brightest_black
            .is_some_and(|most| black > most * white)
    {
        return Some(format!(
            "black gives {:.2} % of white's light, far more than the profile's contrast allows; check the video signal, and shut out stray light",
            100.0 * black / white
        ));
    }
    let is_implausible = |field: &Field| {
        let share = (field.level - black) / (white - black);
        match field.subject {
            crate::Subject::Primary(stripe) => !SHARES[stripe].contains(&share),
            crate::Subject::Gray => {
                let [most, least] =
                    GAMMAS.map(|gamma| libm::powf(f32::from(field.drive) / 255.0, gamma));
                share > 1.1 * most || share < 0.9 * least
            }
            _ => false,
        }
    };
    let odd = fields.lit().find(|field| is_implausible(field))?;
    Some(format!(
        "{} gives {:.1} % of white's light, which no good module does; check the video signal",
        odd.pattern(),
        100.0 * odd.level / white
    ))
}

fn twins(primaries: &[Field]) -> Option<[&Field; 2]> {
    let [red, green, blue] = primaries else {
        return None;
    };
    let are_same = |[one, other]: &[&Field; 2]| {
        let gap = |axis: usize| (one.lattice.offset[axis] - other.lattice.offset[axis]).abs();
        (one.level / other.level - 1.0).abs() < SAME.0 && gap(0).max(gap(1)) < SAME.1
    };
    [[red, green], [red, blue], [green, blue]]
        .into_iter()
        .find(are_same)
}

fn are_reversed(primaries: &[Field], stated: Option<Subpixels>) -> bool {
    let (Some(stated), [red, _, blue]) = (stated, primaries) else {
        return false;
    };
    (0..2).any(|axis| {
        let expected = site(stated, 2)[axis] - site(stated, 0)[axis];
        let found = blue.lattice.offset[axis] - red.lattice.offset[axis];
        expected != 0.0 && found * expected.signum() < -REVERSED
    })
}
