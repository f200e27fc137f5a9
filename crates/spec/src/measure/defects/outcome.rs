//! From the profile's rules and a list of defects, to a value for each rule.

use std::collections::BTreeSet;

use indexmap::IndexMap;

use super::breach::Breach;
use super::case::{Case, Keys};
use crate::measure::{Missing, Seen, Value};
use crate::profile::Rule;
use crate::{Defect, Limit};

/// By id, each rule for this module over these defects.
pub(super) fn cases<'a>(
    seen: &'a Seen,
    keys: &'a Keys,
    defects: &'a [Defect],
    own_kinds: &'a [&str],
) -> IndexMap<&'a String, Case<'a>> {
    let mut cases = IndexMap::new();
    for (id, rule) in &seen.profile.defects {
        if rule.fits(&seen.profile.panel) {
            let (more, adopted) = (seen.sheet.rule_keys(id), Vec::new());
            cases.insert(
                id,
                Case {
                    seen,
                    keys,
                    rule,
                    more,
                    defects,
                    own_kinds,
                    adopted,
                },
            );
        }
    }
    let mut handed = Vec::new();
    for case in cases
        .values()
        .filter(|case| !case.more.handovers.is_empty())
    {
        for cluster in case.clusters() {
            let judge = cluster.band.and_then(|row| case.more.judge_of(row));
            handed.extend(judge.map(|judge| (judge.clone(), cluster.members)));
        }
    }
    for (judge, members) in handed {
        if let Some(case) = cases.get_mut(&judge) {
            case.adopted.extend(members);
        }
    }
    cases
}

pub(super) fn limit(rule: &Rule) -> Limit {
    let sum = rule
        .sizes
        .iter()
        .filter_map(|band| band.max)
        .reduce(u32::saturating_add);
    let max = rule.max.or(sum).map(f64::from);
    Limit {
        min: max.is_none().then_some(0.0),
        max,
        class: rule.class,
        section: rule.section.clone(),
        note: rule.note.clone(),
        ..Limit::default()
    }
}

/// Frames that could not show every kind can fail a rule, and cannot pass it.
pub(super) fn outcome(id: &str, count: usize, breaches: &[Breach], is_covered: bool) -> Value {
    if breaches.is_empty() && !is_covered {
        return Value::exact(id, "", Err(Missing::Absent));
    }
    let mut value = Value::exact(id, "", Ok(count as f64));
    let culprits: BTreeSet<usize> = breaches
        .iter()
        .flat_map(|breach| &breach.members)
        .map(|index| index + 1)
        .collect();
    value.culprits = Vec::from_iter(culprits);
    if !breaches.is_empty() {
        value.breach = Some(Vec::from_iter(breaches.iter().map(Breach::text)).join("; "));
    }
    value
}
