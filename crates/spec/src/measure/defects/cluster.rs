//! Defects as a rule counts them: one alone, or dots that touch.

use nitpick_metrology::stats;

use super::case::{Case, Dot};
use crate::Defect;
use crate::profile::Subpixels;

pub(super) struct Cluster {
    /// Which of the rule's size bands it falls in.
    pub band: Option<usize>,
    /// It is larger than every row of the table.
    pub is_oversize: bool,
    /// D, L and W.
    pub size_mm: [f64; 3],
    /// Places in the list of defects, from 0.
    pub members: Vec<usize>,
    /// Those of them that count as one each.
    pub dots: Vec<usize>,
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

impl Case<'_> {
    /// Joins the defects that the rule concerns where they touch, and sizes each cluster by its bands.
    pub fn clusters(&self) -> Vec<Cluster> {
        let mut groups: Vec<Vec<usize>> = Vec::new();
        for member in (0..self.defects.len()).filter(|&index| self.concerns(index)) {
            let is_touched =
                |group: &mut Vec<usize>| group.iter().any(|&other| self.touch(member, other));
            let mut joined: Vec<usize> = groups.extract_if(.., is_touched).flatten().collect();
            joined.push(member);
            groups.push(joined);
        }
        let mut clusters = Vec::new();
        for members in groups {
            let [a, b] = self.sides_mm(&members);
            let (length, width) = (a.max(b), a.min(b));
            let size_mm = [self.keys.diameter_mm(length, width), length, width];
            // What lies in a gap beside a row that hands over is past the rows that count it.
            let is_not_its = |row: usize| {
                self.more.judge_of(row).is_some() && !self.rule.sizes[row].when.holds(size_mm)
            };
            let is_oversize = self.seen.is_strict() && self.rule.is_outgrown(size_mm)
                || self.rule.band(size_mm).is_some_and(is_not_its);
            let mut dots = members.clone();
            if self.keys.dot == Dot::Pixel {
                let pixel = |index: &usize| (self.defects[*index].column, self.defects[*index].row);
                dots.sort_by_key(pixel);
                dots.dedup_by_key(|index| pixel(index));
            }
            clusters.push(Cluster {
                band: self.rule.band(size_mm).filter(|_| !is_oversize),
                is_oversize,
                size_mm,
                members,
                dots,
            });
        }
        clusters
    }

    pub fn touch(&self, a: usize, b: usize) -> bool {
        let (a, b) = (&self.defects[a], &self.defects[b]);
        let is_near =
            |a: Option<u32>, b: Option<u32>| a.zip(b).is_some_and(|(a, b)| a.abs_diff(b) <= 1);
        a.is_dot()
            && (a.kind == b.kind || b.is_dot() && self.seen.is_strict())
            && is_near(a.column, b.column)
            && is_near(a.row, b.row)
    }

    /// Dots are measured by the box around their sub-pixels.
    fn sides_mm(&self, members: &[usize]) -> [f64; 2] {
        let first = &self.defects[members[0]];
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
            let positions: Vec<f64> = members
                .iter()
                .map(|&index| of(&self.defects[index]))
                .collect();
            let (low, high) = stats::range(&positions);
            high - low
        };
        let [across, down] = self.seen.profile.panel.pitch_mm();
        // The parts of a pixel, across and down, that one sub-pixel takes.
        let parts = match self.seen.sheet.panel_keys().subpixels {
            Some(Subpixels::Monochrome) => [1.0, 1.0],
            Some(Subpixels::Diamond) => [2.0, 2.0],
            Some(Subpixels::RgbHorizontal | Subpixels::BgrHorizontal) => [1.0, 3.0],
            _ => [3.0, 1.0],
        };
        [
            extent(|dot| dot.x_mm) + across / parts[0],
            extent(|dot| dot.y_mm) + down / parts[1],
        ]
    }
}
