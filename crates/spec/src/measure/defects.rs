//! Holds what the camera found against the profile's defect rules.

use super::{Missing, Seen, Value};
use crate::limit::at_most;
use crate::profile::{Outline, Panel, Rule};
use crate::{Defect, Inspection, Limit, Observation};

/// A group's size band, its diameter, and its members.
type Counted = (Option<usize>, f64, Group);

/// One defect, or dots that touch: numbers into the list, from 0.
type Group = Vec<usize>;

fn touches(a: &Defect, b: &Defect) -> bool {
    let is_near =
        |a: Option<u32>, b: Option<u32>| a.zip(b).is_some_and(|(a, b)| a.abs_diff(b) <= 1);
    a.is_dot() && a.kind == b.kind && is_near(a.column, b.column) && is_near(a.row, b.row)
}

fn groups(defects: &[Defect], members: impl Iterator<Item = usize>) -> Vec<Group> {
    let mut groups: Vec<Group> = Vec::new();
    for member in members {
        let joined: Vec<Group> = groups
            .extract_if(.., |group| {
                group
                    .iter()
                    .any(|&other| touches(&defects[member], &defects[other]))
            })
            .collect();
        groups.push([joined.concat(), vec![member]].concat());
    }
    groups
}

/// D, L and W. Dots are measured by the box around their sub-pixels.
fn size(defects: &[Defect], group: &Group, panel: &Panel) -> [f64; 3] {
    let (first, [across, down]) = (&defects[group[0]], panel.pitch_mm());
    let extent = |of: fn(&Defect) -> f64| {
        let (low, high) = nitpick_metrology::stats::range(
            &group
                .iter()
                .map(|&index| of(&defects[index]))
                .collect::<Vec<_>>(),
        );
        high - low
    };
    let round = first
        .area_mm2
        .map_or(0.0, |area| (area / std::f64::consts::FRAC_PI_4).sqrt());
    let (a, b) = match first.is_dot() {
        true => (
            extent(|dot| dot.x_mm) + across / 3.0,
            extent(|dot| dot.y_mm) + down,
        ),
        false => (
            first.length_mm.unwrap_or(round),
            first.width_mm.unwrap_or(round),
        ),
    };
    [(a + b) / 2.0, a.max(b), a.min(b)]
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

/// How many count, and each part of the rule that is broken with the defects that break it.
fn apply(rule: &Rule, defects: &[Defect], seen: &Seen) -> (usize, Vec<(String, Group)>) {
    let grouped = groups(
        defects,
        (0..defects.len()).filter(|&index| concerns(rule, &defects[index], seen)),
    );
    let sized = grouped
        .into_iter()
        .map(|group| (size(defects, &group, &seen.profile.panel), group))
        .map(|(size, group)| (rule.band(size), size[0], group));
    let counted: Vec<Counted> = sized
        .filter(|(band, ..)| band.is_none_or(|band| rule.sizes[band].max.is_some()))
        .collect();
    let members = |keep: &dyn Fn(&Counted) -> bool| {
        counted
            .iter()
            .filter(|one| keep(one))
            .map(|one| one.2.clone())
            .collect::<Vec<_>>()
    };
    let count = if rule.sizes.is_empty() {
        counted.iter().map(|one| one.2.len()).sum()
    } else {
        counted.len()
    };
    let mut broken = Vec::new();
    let mut hold = |what: String, found: usize, most: Option<u32>, groups: Vec<Group>| {
        broken.extend(
            most.filter(|&most| found > most as usize)
                .map(|most| (format!("{found} {what}, {most} allowed"), groups.concat())),
        );
    };
    for (index, band) in rule.sizes.iter().enumerate() {
        let inside = members(&|one| one.0 == Some(index));
        hold(
            format!("with {}", band.when.text),
            inside.len(),
            band.max,
            inside,
        );
    }
    hold("in all".to_owned(), count, rule.max, members(&|_| true));
    let adjacent = members(&|one| one.2.len() > 1);
    hold(
        "groups of adjacent dots".to_owned(),
        adjacent.len(),
        rule.max_adjacent,
        adjacent,
    );
    let spacing = Limit {
        min: rule.spacing_min_mm,
        above: rule.spacing_above_mm,
        ..Limit::default()
    };
    let pairs = counted
        .iter()
        .enumerate()
        .flat_map(|(index, a)| counted[..index].iter().map(move |b| (a, b)))
        .filter(|_| spacing.binds());
    let gaps = pairs.map(|(a, b)| {
        let nearest =
            a.2.iter()
                .flat_map(|&i| {
                    b.2.iter()
                        .map(move |&j| defects[i].distance_mm(&defects[j]))
                })
                .fold(f64::MAX, f64::min);
        (
            nearest
                - if rule.spacing_from_edges {
                    (a.1 + b.1) / 2.0
                } else {
                    0.0
                },
            [&b.2[..], &a.2].concat(),
        )
    });
    let closest = gaps.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|(gap, _)| {
        spacing.judge(nitpick_metrology::Estimate::exact(*gap)) == crate::CheckVerdict::Fail
    });
    broken.extend(closest.map(|(gap, pair)| {
        (
            format!(
                "{gap:.2} mm apart, {} mm needed",
                spacing.lower().unwrap_or(0.0)
            ),
            pair,
        )
    }));
    (count, broken)
}

pub(super) fn defects(seen: &Seen) -> Vec<Value> {
    let inspection: Result<&Inspection, _> = seen.last(|seen| {
        if let Observation::Inspection(found) = seen {
            Some(found)
        } else {
            None
        }
    });
    let applies = |rule: &Rule| {
        rule.diagonal_in
            .is_none_or(|[low, high]| (low..=high).contains(&seen.profile.panel.diagonal_in))
    };
    let value = |(id, rule): (&String, &Rule)| {
        let sum = || {
            rule.sizes
                .iter()
                .filter_map(|band| band.max)
                .reduce(u32::saturating_add)
        };
        let max = rule.max.or_else(sum).map(f64::from);
        let limit = Limit {
            min: max.is_none().then_some(0.0),
            max,
            class: rule.class,
            section: rule.section.clone(),
            note: rule.note.clone(),
            ..Limit::default()
        };
        let Ok(inspection) = inspection else {
            return Value::exact(id, "", Err(Missing::Absent)).limited(limit);
        };
        let (count, broken) = apply(rule, &inspection.defects, seen);
        // Frames that could not show every kind can fail a rule, and cannot pass it.
        let is_known =
            !broken.is_empty() || rule.of.iter().all(|kind| inspection.covered.contains(kind));
        let mut culprits: Vec<usize> = broken
            .iter()
            .flat_map(|(_, group)| group)
            .map(|index| index + 1)
            .collect();
        culprits.sort_unstable();
        culprits.dedup();
        let numbers = |group: &Group| {
            group
                .iter()
                .take(12)
                .map(|index| format!("#{}", index + 1))
                .chain((group.len() > 12).then(|| "and more".to_owned()))
                .collect::<Vec<_>>()
                .join(" ")
        };
        let breach = broken
            .iter()
            .map(|(what, group)| format!("{what}: {}", numbers(group)))
            .reduce(|a, b| format!("{a}; {b}"));
        Value {
            breach,
            culprits,
            ..Value::exact(
                id,
                "",
                if is_known {
                    Ok(count as f64)
                } else {
                    Err(Missing::Absent)
                },
            )
            .limited(limit)
        }
    };
    seen.profile
        .defects
        .iter()
        .filter(|(_, rule)| applies(rule))
        .map(value)
        .collect()
}
