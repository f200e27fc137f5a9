//! Explains a small patch by as few faulty sub-pixels as it needs.

use crate::image::map::dot;

/// One sub-pixel that might be faulty: what it would add to the patch at strength 1, and its greatest strength.
pub(crate) struct Suspect {
    pub shape: Vec<f64>,
    pub most: f64,
}

struct Problem<'a> {
    suspects: &'a [Suspect],
    overlaps: Vec<Vec<f64>>,
    matches: Vec<f64>,
}

impl Problem<'_> {
    /// The best strengths for these suspects, and how much of the patch's energy they explain.
    fn solve(&self, chosen: &[usize]) -> (Vec<f64>, f64) {
        let mut strengths = vec![0.0; chosen.len()];
        let others = |strengths: &[f64], of: usize| {
            chosen
                .iter()
                .zip(strengths)
                .map(|(&other, strength)| self.overlaps[of][other] * strength)
                .sum::<f64>()
        };
        for _ in 0..if chosen.len() > 1 { 12 } else { 1 } {
            for (slot, &index) in chosen.iter().enumerate() {
                let step = (self.matches[index] - others(&strengths, index))
                    / self.overlaps[index][index].max(1e-12);
                strengths[slot] = (strengths[slot] + step).clamp(0.0, self.suspects[index].most);
            }
        }
        let explained = chosen
            .iter()
            .zip(&strengths)
            .map(|(&index, strength)| {
                strength * (2.0 * self.matches[index] - others(&strengths, index))
            })
            .sum();
        (strengths, explained)
    }

    fn best_beside(&self, kept: &[usize]) -> Option<(usize, f64)> {
        let free = (0..self.suspects.len())
            .filter(|index| !kept.contains(index) && self.matches[*index] > 0.0);
        free.map(|index| (index, self.solve(&[kept, &[index]].concat()).1))
            .max_by(|a, b| a.1.total_cmp(&b.1))
    }
}

/// Gives each chosen suspect with its strength, and the share of the patch's energy left over. One more is taken
/// only while it is at least `weakest` times as strong as the strongest, and explains more than noise could.
pub(crate) fn explain(
    patch: &[f64],
    suspects: &[Suspect],
    noise: f64,
    weakest: f64,
) -> (Vec<(usize, f64)>, f64) {
    let overlaps = suspects
        .iter()
        .map(|a| suspects.iter().map(|b| dot(&a.shape, &b.shape)).collect())
        .collect();
    let problem = Problem {
        suspects,
        overlaps,
        matches: suspects
            .iter()
            .map(|suspect| dot(&suspect.shape, patch))
            .collect(),
    };
    let (mut chosen, mut explained) = (Vec::new(), 0.0);
    while chosen.len() < 24
        && let Some((next, _)) = problem.best_beside(&chosen)
    {
        let mut tried = [&chosen[..], &[next]].concat();
        // The first choice may have sat between two faults, so the earlier ones may move.
        for _ in 0..if tried.len() > 1 {
            tried.len().min(4)
        } else {
            0
        } {
            tried.remove(0);
            tried.extend(problem.best_beside(&tried).map(|(index, _)| index));
        }
        let (strengths, now) = problem.solve(&tried);
        let (least, most) = strengths
            .iter()
            .fold((f64::MAX, 0.0_f64), |(least, most), &strength| {
                (least.min(strength), most.max(strength))
            });
        if !chosen.is_empty() && (least < weakest * most || now - explained < 30.0 * noise * noise)
        {
            break;
        }
        (chosen, explained) = (tried, now);
    }
    let strengths = problem.solve(&chosen).0;
    (
        chosen.into_iter().zip(strengths).collect(),
        1.0 - explained / dot(patch, patch),
    )
}
