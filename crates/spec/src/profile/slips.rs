//! Numbers that were copied in another unit, or to the wrong side, so that a bad module could pass.

use super::{Rule, Subpixels};
use crate::datasheet::STRICT;
use crate::document::{Mistake, require};
use crate::meaning::{Scale, Side, meaning};
use crate::measure::centre_and_corners;
use crate::text::figure;
use crate::{Datasheet, Limit};

/// A diagonal that is this far from the active area's is in another unit, or of another module.
const DIAGONAL_SLIP: f64 = 0.1;
/// No filter that a person looks through passes less.
const DARKEST_FILTER_PERCENT: f64 = 0.5;

impl Datasheet {
    /// Each slip, with its cure. A log whose profile has one still opens and replays.
    pub(super) fn slips(&self) -> Vec<Mistake> {
        // A bare profile, and a log of an earlier edition, keep the behaviour that they had.
        if self.addenda.edition < STRICT {
            return Vec::new();
        }
        let profile = &self.profile;
        let mut vetted = vec![self.vet_size(), self.vet_points()];
        for (id, unit) in self.limit_units() {
            let is_exempt =
                self.addenda.stated.contains(&id) || self.addenda.values.contains_key(&id);
            if let Some(limit) = profile.limits.get(&id).filter(|_| !is_exempt) {
                vetted.push(vet_limit(&id, limit, &unit));
            }
        }
        for (id, rule) in &profile.defects {
            vetted.push(self.vet_rule(id, rule));
        }
        if self.addenda.panel.subpixels == Some(Subpixels::Monochrome) {
            for (id, limit) in self.checks("gamut") {
                vetted.push(require(
                    limit.is_none(),
                    &format!("limits.{id}"),
                    "a monochrome panel has no primaries",
                    "put the lit colour's limits under white-x and white-y",
                ));
            }
        }
        let mut slips = Vec::from_iter(vetted.into_iter().filter_map(Result::err));
        for (name, ids, sheet) in self.grades() {
            let is_own =
                |slip: &Mistake| ids.iter().any(|id| slip.key.split('.').nth(1) == Some(id));
            let own = sheet.slips().into_iter().filter(is_own);
            slips.extend(own.map(|slip| slip.under(&format!("grades.{name}"))));
        }
        slips
    }

    fn vet_size(&self) -> Result<(), Mistake> {
        let panel = &self.profile.panel;
        let inches = panel.measured_diagonal_in();
        require(
            (inches / panel.diagonal_in - 1.0).abs() <= DIAGONAL_SLIP,
            "panel",
            format!(
                "{} by {} mm makes a diagonal of {inches:.2} inches, and panel.diagonal_in says {}",
                panel.width_mm, panel.height_mm, panel.diagonal_in
            ),
            format!(
                "give the active area in millimetres; if it is right, write diagonal_in = {inches:.2}"
            ),
        )
    }

    fn vet_points(&self) -> Result<(), Mistake> {
        let profile = &self.profile;
        let mut sets = vec![("method.points".to_owned(), profile.points())];
        for name in self.set_names() {
            sets.push((
                format!("points.{name}"),
                self.places(name).unwrap_or_default(),
            ));
        }
        for (key, places) in sets {
            for (index, place) in places.iter().enumerate() {
                if let Some(first) = places[..index]
                    .iter()
                    .position(|earlier| earlier.is(*place))
                {
                    return require(
                        false,
                        &format!("{key}.{index}"),
                        format!("points {} and {} are the same place", first + 1, index + 1),
                        "list each point once",
                    );
                }
            }
        }
        require(
            !profile.limits.contains_key("uniformity-5")
                || centre_and_corners(&profile.points()).is_some(),
            "limits.uniformity-5",
            "the points have no centre and four corners",
            "name the five under [points], and compute their uniformity under [values]",
        )
    }

    fn vet_rule(&self, id: &str, rule: &Rule) -> Result<(), Mistake> {
        let panel = &self.profile.panel;
        if let Some(percent) = rule.visible_through_percent {
            require(
                percent >= DARKEST_FILTER_PERCENT,
                &format!("defects.{id}.visible_through_percent"),
                format!("{percent} is a share, and this is a percentage"),
                format!(
                    "write visible_through_percent = {}",
                    figure(100.0 * percent)
                ),
            )?;
        }
        let longest = panel.width_mm.max(panel.height_mm);
        for (index, band) in rule.sizes.iter().enumerate().filter(|_| rule.fits(panel)) {
            let key = format!("defects.{id}.sizes.{index}");
            let is_ignored = band.max.is_none() && self.rule_keys(id).judge_of(index).is_none();
            require(
                band.when.start_mm() <= longest
                    && !(is_ignored && band.when.least_end_mm().is_some_and(|end| end > longest)),
                &key,
                format!(
                    "\"{}\" is larger than the active area's {longest} mm",
                    band.when.text
                ),
                "give sizes in millimetres",
            )?;
            if let Some(smaller) = rule.sizes.iter().find(|other| {
                is_ignored && other.max.is_some() && band.when.lies_beyond(&other.when)
            }) {
                return require(
                    false,
                    &key,
                    format!(
                        "\"{}\" is ignored, though the smaller \"{}\" is counted",
                        band.when.text, smaller.when.text
                    ),
                    "add `max = 0` to it, or the number that the datasheet allows",
                );
            }
        }
        Ok(())
    }
}

fn vet_limit(id: &str, limit: &Limit, unit: &str) -> Result<(), Mistake> {
    let Some(meaning) = meaning(id).filter(|_| limit.binds()) else {
        return Ok(());
    };
    let key = format!("limits.{id}");
    let unit = if unit.is_empty() { "ratio" } else { unit };
    let or_state = format!("if it is meant as written, add unit = \"{unit}\"");
    let (is_one_sided, has, needs) = match meaning.side {
        Side::Lower => (limit.lower().is_none(), "an upper", "min"),
        Side::Upper => (limit.upper().is_none(), "a lower", "max"),
        Side::Either => (false, "", ""),
    };
    require(
        !is_one_sided,
        &key,
        format!(
            "{id} is {}, so with only {has} limit the worst module passes",
            meaning.text
        ),
        format!(
            "write `{needs}`, or compute the datasheet's own quantity under [values]; {or_state}"
        ),
    )?;
    for number in [limit.min, limit.max, limit.above, limit.below]
        .into_iter()
        .flatten()
    {
        let (what, cure) = match meaning.scale {
            Scale::Percent if number <= 1.0 => (
                "a share, and this check is in %",
                format!("write {}", figure(100.0 * number)),
            ),
            Scale::Coordinate if number > 1.0 => (
                "in thousandths, as no coordinate is over 1",
                format!("write {}", figure(number / 1e3)),
            ),
            Scale::ColourDifference if number > 0.5 => (
                "more than any two colours differ by",
                "write it as a fraction, such as 0.02".to_owned(),
            ),
            Scale::NearOne if !(1.0..1.5).contains(&number) => (
                "no ratio such as 1.1",
                "for a percentage, name the limit `crosstalk-percent`".to_owned(),
            ),
            Scale::Decibels if number >= 0.0 => (
                "no flicker in dB, which is under 0",
                "for a percentage, name the limit `flicker-fma`; for decibels, add a minus sign"
                    .to_owned(),
            ),
            _ => continue,
        };
        return require(
            false,
            &key,
            format!("{number} is {what}"),
            format!("{cure}; {or_state}"),
        );
    }
    Ok(())
}
