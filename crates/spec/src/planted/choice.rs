//! The sizes to plant: just inside and just outside the profile's rules, as far as a picture can show them.

use super::layout::{self, Planting, Round};
use super::rules::counted_by;
use crate::profile::Subpixels;
use crate::{Datasheet, Defect};

/// A planted size is this many times a rule's limit, or as many times under it.
const CLEAR_OF_LIMIT: f64 = 1.3;
/// In pixels. A smaller spot has no outline, and no picture sets less than a sub-pixel.
const LEAST_SPOT: f64 = 2.2;
const LEAST_FIBRE: f64 = 0.35;
/// Mura and leaks are planted this many times as deep as the rules need.
const DEEPER: f64 = 1.5;

/// The sizes in mm at which some rule changes its mind about a defect.
fn limits(sheet: &Datasheet, most_mm: f64, of_size: impl Fn(f64) -> Defect) -> Vec<f64> {
    const STEP: f64 = 1.04;
    let (mut size_mm, mut found) = (0.005, Vec::new());
    let mut before = counted_by(sheet, &of_size(size_mm));
    while size_mm < most_mm {
        let after = counted_by(sheet, &of_size(STEP * size_mm));
        if after != before {
            found.push(size_mm * STEP.sqrt());
        }
        (size_mm, before) = (STEP * size_mm, after);
    }
    found
}

/// Over the first limit, over the last, and then under each; in micrometres.
fn sizes_um<const COUNT: usize>(limits: &[f64], least_mm: f64) -> [u32; COUNT] {
    let ends = [limits.first(), limits.last()].map(|limit| limit.copied().unwrap_or(least_mm));
    std::array::from_fn(|index| {
        let factor = if index < 2 {
            CLEAR_OF_LIMIT
        } else {
            CLEAR_OF_LIMIT.recip()
        };
        let mut size_mm = (factor * ends[index % 2]).max(least_mm);
        // No camera can be asked to tell on which side of a limit a size is that lies on it.
        while limits
            .iter()
            .any(|limit| (size_mm / limit - 1.0).abs() < 0.2)
        {
            size_mm *= 1.02;
        }
        (1e3 * size_mm).round() as u32
    })
}

impl Planting {
    /// Both rounds, for a profile's rules.
    pub fn for_sheet(sheet: &Datasheet, seed: u32) -> [Self; 2] {
        let (panel, keys) = (&sheet.profile.panel, sheet.panel_keys());
        let (middle, pitch) = (
            [panel.width_mm / 2.0, panel.height_mm / 2.0],
            panel.pitch_mm()[0],
        );
        let most_mm = panel.width_mm.min(panel.height_mm) / 60.0;
        let spots = limits(sheet, most_mm, |size| layout::spot(middle, size));
        let fibres = limits(sheet, most_mm / 3.0, |size| {
            layout::fibre(panel, middle, size)
        });
        // A panel of fewer bits shows only every so many of the 256 levels.
        let step = 1_u8 << 8_u8.saturating_sub(keys.bits.unwrap_or(8)).min(5);
        let least_level = |of_level: &dyn Fn(u8) -> Defect, usual: u8| {
            let is_counted = |&level: &u8| {
                let mut defect = of_level(level);
                defect.contrast_percent = defect.contrast_percent.map(|contrast| contrast / DEEPER);
                defect.semu > Some(DEEPER) && !counted_by(sheet, &defect).is_empty()
            };
            (1..=64)
                .find(is_counted)
                .unwrap_or(0)
                .max(usual)
                .next_multiple_of(step)
        };
        let black = 1.0 / sheet.profile.nominal("contrast").unwrap_or(f64::MAX);
        let twice_black = 255.0 * libm::pow(2.0 * black.min(0.02), 1.0 / layout::GAMMA);
        let fine = Self {
            round: Round::Fine,
            seed,
            has_dots: !matches!(
                keys.subpixels,
                Some(Subpixels::Pentile | Subpixels::Diamond | Subpixels::Monochrome)
            ),
            spots_um: sizes_um(&spots, LEAST_SPOT * pitch),
            fibres_um: [
                sizes_um::<2>(&fibres, LEAST_FIBRE * pitch)[0],
                sizes_um::<2>(&fibres, 1.1 * layout::LEAST_SIZED * pitch)[1],
            ],
            mura_levels: least_level(&|level| layout::mura(panel, middle, -f64::from(level)), 2),
            leak_level: least_level(
                &|level| layout::leak(panel, middle, level),
                (twice_black as u8).max(14),
            ),
        };
        let broad = Self {
            round: Round::Broad,
            ..fine
        };
        [fine, broad]
    }
}
