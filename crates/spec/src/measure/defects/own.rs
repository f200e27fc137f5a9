//! Kinds of defect that a profile names itself, such as bubbles and dents. A person types them.

use super::case::{Keys, NAME};
use super::outcome::{cases, limit, outcome};
use crate::document::{Mistake, require};
use crate::measure::{Missing, Seen, Value};
use crate::profile::Rule;
use crate::{Datasheet, Evidence, Kind};

impl Datasheet {
    /// The kinds of defect that a person is asked for with the checklist.
    #[doc(hidden)]
    pub fn own_kinds(&self) -> Vec<String> {
        self.method::<Keys>(NAME).unwrap_or_default().kinds
    }
}

pub(super) fn validate(sheet: &Datasheet, kinds: &[String]) -> Result<(), Mistake> {
    let (key, profile) = ("method.defects.kinds", &sheet.profile);
    for kind in kinds {
        let is_taken = kind.parse::<Kind>().is_ok() || profile.checklist.contains_key(kind);
        require(
            !is_taken,
            key,
            format!("`{kind}` is a camera's kind, or an item of the checklist"),
            "give it another name",
        )?;
        let is_about = |(id, rule): (&str, &Rule)| {
            sheet.bounds_each(id, rule)
                && rule.fits(&profile.panel)
                && sheet.rule_keys(id).own_kinds.contains(kind)
        };
        let mut rules = profile.defects.iter().map(|(id, rule)| (id.as_str(), rule));
        require(
            rules.any(is_about),
            key,
            format!("no rule is about `{kind}`"),
            "add one with `max` or `sizes` under [defects]",
        )?;
    }
    Ok(())
}

/// A value for each rule that is about them.
pub(in crate::measure) fn values(seen: &Seen) -> Vec<Value> {
    let keys: Keys = seen.sheet.method(NAME).unwrap_or_default();
    if keys.kinds.is_empty() {
        return Vec::new();
    }
    let (mut answered, mut defects, mut kinds) = (Vec::new(), Vec::new(), Vec::new());
    for wanted in &keys.kinds {
        let typed = seen.attested(|evidence| match evidence {
            Evidence::Typed { kind, defects } if kind == wanted => Some(defects),
            _ => None,
        });
        if let Ok(typed) = typed {
            answered.push(wanted);
            defects.extend(typed.iter().cloned());
            kinds.resize(defects.len(), wanted.as_str());
        }
    }
    let cases = cases(seen, &keys, &defects, &kinds);
    let mut values = Vec::new();
    for (id, case) in cases
        .iter()
        .filter(|(_, case)| !case.more.own_kinds.is_empty())
    {
        let clusters = case.clusters();
        let count = case.counted(&clusters).len();
        let is_covered = case
            .more
            .own_kinds
            .iter()
            .all(|kind| answered.contains(&kind));
        let mut value = outcome(id, count, &case.breaches(&clusters, count), is_covered)
            .limited(limit(case.rule));
        // The record's numbers are those of the camera's defects, so these are spelt out.
        let describe = |number: usize| {
            format!(
                "#{number} {} {}",
                kinds[number - 1],
                defects[number - 1].describe()
            )
        };
        let culprits = Vec::from_iter(
            std::mem::take(&mut value.culprits)
                .into_iter()
                .map(describe),
        );
        value.breach = value
            .breach
            .map(|breach| format!("{breach}; {}", culprits.join("; ")));
        let is_unruled = |&index: &usize| {
            case.more.own_kinds.iter().any(|own| own == kinds[index])
                && !cases.values().any(|any| any.is_about(index))
        };
        if let Some(index) = (0..defects.len())
            .find(is_unruled)
            .filter(|_| value.breach.is_none())
        {
            value.found = Err(Missing::Unusable(format!(
                "no rule is about {}",
                describe(index + 1)
            )));
        }
        values.push(value);
    }
    values
}
