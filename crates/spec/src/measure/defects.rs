//! Holds what the camera found against the profile's defect rules.

use nitpick_metrology::Estimate;

use super::cluster::{Cluster, clusters};
use super::{Measure, Missing, Seen, Value};
use crate::limit::at_most;
use crate::profile::{Outline, Rule};
use crate::{CheckVerdict, Defect, Inspection, Limit, Observation};

/// How many defects a message numbers before it says "and more".
const MOST_NAMED: usize = 12;

pub(super) struct Defects;

impl Measure for Defects {
    fn name(&self) -> &'static str {
        "defects"
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
        let inspection = seen.last(|observation| match observation {
            Observation::Inspection(found) => Some(found),
            _ => None,
        });

        let mut values = Vec::new();
        for (id, rule) in &seen.profile.defects {
            if !rule.fits(&seen.profile.panel) {
                continue;
            }
            let value = match inspection {
                Ok(inspection) => judge(id, rule, inspection, seen),
                Err(_) => Value::exact(id, "", Err(Missing::Absent)),
            };
            values.push(value.limited(limit(rule)));
        }
        values
    }
}

/// A part of a rule that is broken.
struct Breach {
    what: String,
    /// Places in the list of defects, from 0.
    members: Vec<usize>,
}

impl Breach {
    fn text(&self) -> String {
        let mut text = format!("{}:", self.what);
        for index in self.members.iter().take(MOST_NAMED) {
            text += &format!(" #{}", index + 1);
        }
        if self.members.len() > MOST_NAMED {
            text += " and more";
        }
        text
    }
}

fn limit(rule: &Rule) -> Limit {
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

fn judge(id: &str, rule: &Rule, inspection: &Inspection, seen: &Seen) -> Value {
    let defects = &inspection.defects;
    let concerned = (0..defects.len()).filter(|&index| concerns(rule, &defects[index], seen));
    let mut counted = clusters(defects, concerned, rule, &seen.profile.panel);
    counted.retain(|cluster| {
        cluster
            .band
            .is_none_or(|band| rule.sizes[band].max.is_some())
    });
    let count = if rule.sizes.is_empty() {
        counted.iter().map(|cluster| cluster.members.len()).sum()
    } else {
        counted.len()
    };
    let mut breaches = too_many(rule, &counted, count);
    breaches.extend(too_close(rule, &counted, defects));

    // Frames that could not show every kind can fail a rule, and cannot pass it.
    let is_covered = rule.of.iter().all(|kind| inspection.covered.contains(kind));
    if breaches.is_empty() && !is_covered {
        return Value::exact(id, "", Err(Missing::Absent));
    }
    let mut value = Value::exact(id, "", Ok(count as f64));
    for breach in &breaches {
        value
            .culprits
            .extend(breach.members.iter().map(|index| index + 1));
    }
    value.culprits.sort_unstable();
    value.culprits.dedup();
    if !breaches.is_empty() {
        value.breach = Some(
            breaches
                .iter()
                .map(Breach::text)
                .collect::<Vec<_>>()
                .join("; "),
        );
    }
    value
}

fn concerns(rule: &Rule, defect: &Defect, seen: &Seen) -> bool {
    let (profile, panel) = (seen.profile, &seen.profile.panel);
    let is_in = |[left, top, right, bottom]: [f64; 4]| {
        (left..=right).contains(&(defect.x_mm / panel.width_mm))
            && (top..=bottom).contains(&(defect.y_mm / panel.height_mm))
    };
    // A sub-pixel is three times as long as it is wide, and still no line.
    let is_linear = defect
        .length_mm
        .zip(defect.width_mm)
        .is_some_and(|(length, width)| at_most(2.0 * width, length));
    let white = profile.nominal("luminance").unwrap_or(300.0);
    let is_visible = |filter| {
        profile
            .visibility
            .thresholds(defect, white, filter)
            .is_none_or(|thresholds| thresholds > profile.visibility.factor)
    };
    rule.of.contains(&defect.kind)
        && rule
            .shape
            .is_none_or(|shape| (shape == Outline::Linear) == is_linear)
        && rule.inside.is_none_or(is_in)
        && !rule.outside.is_some_and(is_in)
        && rule.visible_through_percent.is_none_or(is_visible)
}

fn too_many(rule: &Rule, counted: &[Cluster], count: usize) -> Vec<Breach> {
    let mut breaches = Vec::new();
    let mut hold = |what: &str, found: usize, most: Option<u32>, clusters: &[&Cluster]| {
        if let Some(most) = most
            && found > most as usize
        {
            let members = clusters
                .iter()
                .flat_map(|cluster| &cluster.members)
                .copied()
                .collect();
            breaches.push(Breach {
                what: format!("{found} {what}, {most} allowed"),
                members,
            });
        }
    };
    for (index, band) in rule.sizes.iter().enumerate() {
        let inside: Vec<&Cluster> = counted
            .iter()
            .filter(|cluster| cluster.band == Some(index))
            .collect();
        hold(
            &format!("with {}", band.when.text),
            inside.len(),
            band.max,
            &inside,
        );
    }
    hold("in all", count, rule.max, &Vec::from_iter(counted));
    let adjacent: Vec<&Cluster> = counted
        .iter()
        .filter(|cluster| cluster.members.len() > 1)
        .collect();
    hold(
        "groups of adjacent dots",
        adjacent.len(),
        rule.max_adjacent,
        &adjacent,
    );
    breaches
}

fn too_close(rule: &Rule, counted: &[Cluster], defects: &[Defect]) -> Option<Breach> {
    let spacing = Limit {
        min: rule.spacing_min_mm,
        above: rule.spacing_above_mm,
        ..Limit::default()
    };
    let needed_mm = spacing.lower()?;
    let mut least_mm = f64::INFINITY;
    let mut members = Vec::new();
    for (index, later) in counted.iter().enumerate() {
        for earlier in &counted[..index] {
            let mut gap_mm = later.distance_mm(earlier, defects);
            if rule.spacing_from_edges {
                gap_mm -= (later.diameter_mm + earlier.diameter_mm) / 2.0;
            }
            if gap_mm < least_mm {
                least_mm = gap_mm;
                members = [&earlier.members[..], &later.members].concat();
            }
        }
    }
    if spacing.judge(Estimate::exact(least_mm)) != CheckVerdict::Fail {
        return None;
    }
    Some(Breach {
        what: format!("{least_mm:.2} mm apart, {needed_mm} mm needed"),
        members,
    })
}
