//! Holds what the camera found against the profile's defect rules.

mod breach;
mod case;
mod cluster;
mod concern;
mod outcome;
mod own;

use case::{Case, Keys, NAME};
pub(super) use own::values as own_values;
use std::collections::BTreeSet;

use breach::Breach;
use cluster::Cluster;
use outcome::{cases, limit, outcome};
use schemars::{Schema, SchemaGenerator};

use super::{Measure, Missing, Seen, Value};
use crate::document::{Mistake, require, within};
use crate::profile::Total;
use crate::{Datasheet, Defect, Inspection, Kind, Limit, Observation};

/// The check that is left open by a defect which no rule is about.
const UNRULED: &str = "unruled-defects";

/// The camera knows that a picture has come by its light, which must differ from the last one's.
fn are_apart(greys: &[u8]) -> bool {
    let levels = Vec::from_iter(BTreeSet::from_iter(greys.iter().copied().chain([128])));
    levels
        .windows(2)
        .all(|pair| f64::from(pair[1]) >= 1.1 * f64::from(pair[0]))
}

impl Datasheet {
    /// The greys that inspection photographs beside mid grey, from the brightest.
    #[doc(hidden)]
    pub fn further_greys(&self) -> Vec<u8> {
        let keys: Keys = self.method(NAME).unwrap_or_default();
        let levels = BTreeSet::from_iter(keys.greys.into_iter().filter(|&level| level != 128));
        levels.into_iter().rev().collect()
    }
}

pub(super) struct Defects;

impl Measure for Defects {
    fn name(&self) -> &'static str {
        NAME
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
        let nothing = Inspection::default();
        let inspection = seen.last(|observation| match observation {
            Observation::Inspection(found) => Some(found),
            _ => None,
        });
        let inspection = inspection.unwrap_or(&nothing);
        let keys: Keys = seen.sheet.method(NAME).unwrap_or_default();
        let mut values = Vec::new();
        // By rule, what it counts, and whether the frames could have shown all that it is about.
        let mut counts = Vec::new();
        let mut unruled = Vec::from_iter(0..inspection.defects.len());
        for (id, case) in cases(seen, &keys, &inspection.defects, &[]) {
            let rule = case.rule;
            if !case.more.own_kinds.is_empty() {
                continue;
            }
            if seen.sheet.bounds_each(id, rule) || !seen.is_accounted() {
                unruled.retain(|&index| !case.is_about(index));
            }
            let clusters = case.clusters();
            let counted = case.counted(&clusters);
            let is_covered = rule.of.iter().all(|kind| inspection.covered.contains(kind));
            values.push(
                outcome(
                    id,
                    counted.len(),
                    &case.breaches(&clusters, counted.len()),
                    is_covered,
                )
                .limited(limit(rule)),
            );
            counts.push((id, counted, is_covered));
        }
        for (id, total) in &seen.sheet.addenda.totals {
            let parts = || counts.iter().filter(|(rule, ..)| total.of.contains(rule));
            let counted: BTreeSet<usize> = parts()
                .flat_map(|(_, counted, _)| counted)
                .copied()
                .collect();
            values.push(sum(
                id,
                total,
                counted,
                parts().count() > 0 && parts().all(|part| part.2),
            ));
        }
        if seen.is_strict() {
            values.extend(left_open(seen, &inspection.defects, unruled));
        }
        values
    }

    fn validate(&self, sheet: &Datasheet) -> Result<(), Mistake> {
        let keys: Keys = sheet.method(NAME)?;
        own::validate(sheet, &keys.kinds)?;
        within("method.defects.linear_ratio", keys.linear_ratio, 1.0, 100.0)?;
        require(
            keys.greys.len() <= 4
                && keys.greys.iter().all(|level| (16..=224).contains(level))
                && are_apart(&keys.greys),
            "method.defects.greys",
            "a camera cannot use these",
            "give up to four levels from 16 to 224 that lie a tenth or more from 128 and from each other, such as [32]",
        )?;
        require(
            (1.0..=3.0).contains(&keys.diameter_mm(2.0, 1.0)) && keys.diameter_mm(0.0, 0.0) == 0.0,
            "method.defects.diameter",
            "not a diameter",
            "write a formula of L and W, such as \"L\" or \"sqrt(L * W)\"",
        )
    }

    fn schema(&self, generator: &mut SchemaGenerator) -> Option<Schema> {
        Some(generator.subschema_for::<Keys>())
    }
}

fn sum(id: &str, total: &Total, counted: BTreeSet<usize>, is_covered: bool) -> Value {
    let count = counted.len();
    let breach = Breach::over("in all", count, Some(total.max), counted);
    let limit = Limit {
        max: Some(total.max.into()),
        class: total.class,
        section: total.section.clone(),
        ..Limit::default()
    };
    outcome(id, count, breach.as_slice(), is_covered).limited(limit)
}

/// What nobody wrote a rule for is not thereby fine.
fn left_open(seen: &Seen, defects: &[Defect], mut unruled: Vec<usize>) -> Option<Value> {
    unruled.retain(|&index| {
        let kind = defects[index].kind;
        !matches!(kind, Kind::Dust | Kind::FaintDot)
            && !seen.profile.not_covered.contains_key(kind.name())
    });
    let first = &defects[*unruled.first()?];
    let why = format!(
        "no rule is about #{}, a {} ({}); add one under [defects], or list {} under [not_covered]",
        unruled[0] + 1,
        first.kind,
        first.describe(),
        first.kind
    );
    let mut value = Value::exact(UNRULED, "", Err(Missing::Unusable(why)));
    value.culprits = unruled.iter().map(|index| index + 1).collect();
    Some(value)
}

impl Case<'_> {
    fn is_counted(&self, cluster: &Cluster) -> bool {
        cluster.is_oversize
            || cluster
                .band
                .is_none_or(|band| self.rule.sizes[band].max.is_some())
    }

    /// One defect for each thing that counts. By a size table, dots that touch are one.
    fn counted(&self, clusters: &[Cluster]) -> Vec<usize> {
        let mut counted = Vec::new();
        for cluster in clusters.iter().filter(|cluster| self.is_counted(cluster)) {
            counted.extend(cluster.dots.iter().take(if self.rule.sizes.is_empty() {
                usize::MAX
            } else {
                1
            }));
        }
        counted
    }
}
