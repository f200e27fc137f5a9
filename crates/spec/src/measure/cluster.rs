//! Defects as a rule counts them: one alone, or dots that touch.

use nitpick_metrology::stats;

use crate::Defect;
use crate::profile::{Panel, Rule};

pub(super) struct Cluster {
    /// Which of the rule's size bands it falls in.
    pub band: Option<usize>,
    pub diameter_mm: f64,
    /// Places in the list of defects, from 0.
    pub members: Vec<usize>,
}

impl Cluster {
    /// From the centre of its nearest member to that of the other's.
    pub fn distance_mm(&self, other: &Self, defects: &[Defect]) -> f64 {
        let mut nearest = f64::MAX;
        for &own in &self.members {
            for &theirs in &other.members {
                nearest = nearest.min(defects[own].distance_mm(&defects[theirs]));
            }
        }
        nearest
    }
}

/// Joins the `chosen` defects that touch, and sizes each cluster by the rule's bands.
pub(super) fn clusters(
    defects: &[Defect],
    chosen: impl Iterator<Item = usize>,
    rule: &Rule,
    panel: &Panel,
) -> Vec<Cluster> {
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for member in chosen {
        let is_touched = |group: &mut Vec<usize>| {
            group
                .iter()
                .any(|&other| touches(&defects[member], &defects[other]))
        };
        let mut joined: Vec<usize> = groups.extract_if(.., is_touched).flatten().collect();
        joined.push(member);
        groups.push(joined);
    }
    let mut clusters = Vec::new();
    for members in groups {
        let [a, b] = sides_mm(defects, &members, panel);
        let diameter_mm = (a + b) / 2.0;
        clusters.push(Cluster {
            band: rule.band([diameter_mm, a.max(b), a.min(b)]),
            diameter_mm,
            members,
        });
    }
    clusters
}

fn touches(a: &Defect, b: &Defect) -> bool {
    let is_near =
        |a: Option<u32>, b: Option<u32>| a.zip(b).is_some_and(|(a, b)| a.abs_diff(b) <= 1);
    a.is_dot() && a.kind == b.kind && is_near(a.column, b.column) && is_near(a.row, b.row)
}

/// Dots are measured by the box around their sub-pixels.
fn sides_mm(defects: &[Defect], members: &[usize], panel: &Panel) -> [f64; 2] {
    let first = &defects[members[0]];
    if !first.is_dot() {
        let round = first
            .area_mm2
            .map_or(0.0, |area| (area / std::f64::consts::FRAC_PI_4).sqrt());
        return [
            first.length_mm.unwrap_or(round),
            first.width_mm.unwrap_or(round),
        ];
    }
    let extent = |of: fn(&Defect) -> f64| {
        let positions: Vec<f64> = members.iter().map(|&index| of(&defects[index])).collect();
        let (low, high) = stats::range(&positions);
        high - low
    };
    let [across, down] = panel.pitch_mm();
    [
        extent(|dot| dot.x_mm) + across / 3.0,
        extent(|dot| dot.y_mm) + down,
    ]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Kind, Profile};

    #[test]
    fn a_spot_that_has_only_an_area_is_as_wide_as_a_disc_of_that_area() {
        let mut spot = Defect::new(Kind::DarkSpot, [1.0; 2], [0.0; 2]);
        spot.area_mm2 = Some(std::f64::consts::PI * 0.25 * 0.25);
        let sides = sides_mm(&[spot], &[0], &Profile::load("atm0500m27k").unwrap().panel);
        assert!(
            sides.iter().all(|side| (side - 0.5).abs() < 1e-9),
            "{sides:?}"
        );
    }
}
