//! The ways in which a rule is broken: too many, too large, too close and too dense.

use nitpick_metrology::Estimate;

use super::case::Case;
use super::cluster::Cluster;
use crate::{CheckVerdict, Defect, Limit};

/// How many defects a message numbers before it says "and more".
const MOST_NAMED: usize = 12;

/// A part of a rule that is broken.
pub(super) struct Breach {
    what: String,
    /// Places in the list of defects, from 0.
    pub members: Vec<usize>,
}

impl Breach {
    pub fn over(
        what: &str,
        found: usize,
        most: Option<u32>,
        members: impl IntoIterator<Item = usize>,
    ) -> Option<Self> {
        let most = most.filter(|&most| found > most as usize)?;
        Some(Self {
            what: format!("{found} {what}, {most} allowed"),
            members: Vec::from_iter(members),
        })
    }

    pub fn text(&self) -> String {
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

fn members(clusters: &[&Cluster]) -> Vec<usize> {
    clusters
        .iter()
        .flat_map(|cluster| &cluster.members)
        .copied()
        .collect()
}

impl Case<'_> {
    pub fn breaches(&self, clusters: &[Cluster], count: usize) -> Vec<Breach> {
        let counted: Vec<&Cluster> = clusters
            .iter()
            .filter(|cluster| self.is_counted(cluster))
            .collect();
        let among = |what: &str, most, belongs: &dyn Fn(&Cluster) -> bool| {
            let found: Vec<&Cluster> = counted
                .iter()
                .copied()
                .filter(|cluster| belongs(cluster))
                .collect();
            Breach::over(what, found.len(), most, members(&found))
        };
        let mut breaches = Vec::new();
        for (index, band) in self.rule.sizes.iter().enumerate() {
            breaches.extend(among(
                &format!("with {}", band.when.text),
                band.max,
                &|cluster| cluster.band == Some(index),
            ));
        }
        breaches.extend(among(
            "larger than the table's last row",
            Some(0),
            &|cluster| cluster.is_oversize,
        ));
        breaches.extend(Breach::over(
            "in all",
            count,
            self.rule.max,
            members(&counted),
        ));
        if self.seen.is_strict() {
            breaches.extend(self.too_many_pairs(&counted));
        } else {
            breaches.extend(among(
                "groups of adjacent dots",
                self.rule.max_adjacent,
                &|cluster| cluster.dots.len() > 1,
            ));
        }
        breaches.extend(among(
            "groups of three or more dots",
            self.more.max_longer,
            &|cluster| cluster.dots.len() > 2,
        ));
        breaches.extend(self.too_close(&counted));
        breaches.extend(self.too_dense(clusters));
        breaches
    }

    fn too_many_pairs(&self, counted: &[&Cluster]) -> Option<Breach> {
        self.rule.max_adjacent?;
        let longest = if self.more.max_longer.is_some() {
            2
        } else {
            usize::MAX
        };
        let mut groups = counted.to_vec();
        groups.retain(|cluster| (2..=longest).contains(&cluster.dots.len()));
        let mut pairs = 0;
        for group in &groups {
            for (index, &dot) in group.dots.iter().enumerate() {
                pairs += group.dots[..index]
                    .iter()
                    .filter(|&&other| self.touch(dot, other))
                    .count();
            }
        }
        Breach::over(
            "pairs of adjacent dots",
            pairs,
            self.rule.max_adjacent,
            members(&groups),
        )
    }

    /// The closest pair that is too close.
    fn too_close(&self, counted: &[&Cluster]) -> Option<Breach> {
        let by_size = |cluster: &Cluster| {
            let rows = self
                .more
                .spacing_by_size
                .iter()
                .filter(|row| row.when.holds(cluster.size_mm));
            rows.map(|row| row.min_mm).reduce(f64::max)
        };
        if self
            .rule
            .spacing_min_mm
            .or(self.rule.spacing_above_mm)
            .is_none()
            && self.more.spacing_by_size.is_empty()
        {
            return None;
        }
        let mut closest: Option<(f64, Breach)> = None;
        for (index, later) in counted.iter().enumerate() {
            for earlier in &counted[..index] {
                let mut gap_mm = later.distance_mm(earlier, self.defects);
                if self.rule.spacing_from_edges {
                    gap_mm -= (later.size_mm[0] + earlier.size_mm[0]) / 2.0;
                }
                let min = [self.rule.spacing_min_mm, by_size(later), by_size(earlier)]
                    .into_iter()
                    .flatten()
                    .reduce(f64::max);
                let spacing = Limit {
                    min,
                    above: self.rule.spacing_above_mm,
                    ..Limit::default()
                };
                if spacing.judge(Estimate::exact(gap_mm)) == CheckVerdict::Fail
                    && closest.as_ref().is_none_or(|(least, _)| gap_mm < *least)
                {
                    let what = format!("{gap_mm:.2} mm apart, {} mm needed", spacing.lower()?);
                    closest = Some((
                        gap_mm,
                        Breach {
                            what,
                            members: members(&[earlier, later]),
                        },
                    ));
                }
            }
        }
        Some(closest?.1)
    }

    /// The fullest circle can be moved until two defects lie on its rim, so only those circles are tried.
    fn too_dense(&self, clusters: &[Cluster]) -> Option<Breach> {
        let density = self.more.density?;
        let radius = density.diameter_mm / 2.0;
        let dots: Vec<usize> = clusters
            .iter()
            .flat_map(|cluster| &cluster.dots)
            .copied()
            .collect();
        for &first in &dots {
            let own = &self.defects[first];
            let mut near = dots.clone();
            near.retain(|&other| own.distance_mm(&self.defects[other]) <= density.diameter_mm);
            for &second in &near {
                let [x, y] = centre_through(own, &self.defects[second], radius);
                let mut inside = near.clone();
                inside.retain(|&index| {
                    libm::hypot(self.defects[index].x_mm - x, self.defects[index].y_mm - y)
                        <= radius + 1e-9
                });
                let what = format!("in a circle of {} mm", density.diameter_mm);
                if let Some(breach) = Breach::over(&what, inside.len(), Some(density.max), inside) {
                    return Some(breach);
                }
            }
        }
        None
    }
}

/// Of the circle through both that lies to the left, seen from `a`. The other is found from `b`.
fn centre_through(a: &Defect, b: &Defect, radius: f64) -> [f64; 2] {
    let apart = a.distance_mm(b);
    let aside = if apart > 0.0 {
        (radius * radius - apart * apart / 4.0).max(0.0).sqrt() / apart
    } else {
        0.0
    };
    [
        a.x_mm.midpoint(b.x_mm) + aside * (b.y_mm - a.y_mm),
        a.y_mm.midpoint(b.y_mm) - aside * (b.x_mm - a.x_mm),
    ]
}
