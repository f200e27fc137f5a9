//! Readings of one thing. They are merged only where they agree as repeats do.

use indexmap::IndexSet;
use nitpick_metrology::{Estimate, stats};
use nitpick_spec::text::figure;

use super::context::{Flaw, flaw};

/// Repeats differ by no more than this share, and so many cd/m² of a meter's noise.
const AGREEMENT: (f64, f64) = (0.05, 0.03);
/// Under so many cd/m² a meter is less steady, and they may differ by this share.
const DIM: (f64, f64) = (5.0, 0.15);

/// `noise` is what else they may differ by, in cd/m². A meter that misses a reading gives 0, and that is left out.
pub(super) fn merge(
    repeats: &[Estimate],
    noise: f64,
    warnings: &mut IndexSet<String>,
) -> Result<Option<Estimate>, Flaw> {
    let range =
        |repeats: &[Estimate]| stats::range(&Vec::from_iter(repeats.iter().map(|one| one.value)));
    let agree = |repeats: &[Estimate]| {
        let (least, most) = range(repeats);
        let share = if most < DIM.0 { DIM.1 } else { AGREEMENT.0 };
        repeats.is_empty() || most - least <= share * most + AGREEMENT.1 + noise
    };
    if agree(repeats) {
        return Ok(Estimate::mean(repeats));
    }
    let read = Vec::from_iter(repeats.iter().copied().filter(|one| one.value > 0.0));
    if 2 * read.len() > repeats.len() && agree(&read) {
        warnings
            .insert("a repeat of 0 was left out, as a reading that the meter missed".to_owned());
        return Ok(Estimate::mean(&read));
    }
    let (least, most) = range(repeats);
    Err(flaw(
        format!(
            "the repeats of one reading disagree, from {} to {} cd/m²",
            figure(least),
            figure(most)
        ),
        "remove the wrong one; if they are points, head them P1, P2 and so on; if they are units, give each its own rows and serial",
    ))
}
