//! A short order in which to visit points.

/// From the module's centre.
pub(crate) type Mm = [f64; 2];

/// Up to this many points, a route is tried from each of them; up to the second, one route is improved.
const MOST_STARTS: usize = 12;
const MOST_IMPROVED: usize = 64;

/// A stage's axes move together, so the longer leg sets the time.
fn leg(a: Mm, b: Mm) -> f64 {
    (a[0] - b[0]).abs().max((a[1] - b[1]).abs())
}

struct Tour<'a> {
    points: &'a [Mm],
    end: Option<Mm>,
}

impl Tour<'_> {
    fn length(&self, order: &[usize]) -> f64 {
        let stops = order
            .iter()
            .map(|&index| self.points[index])
            .chain(self.end);
        stops
            .fold((0.0, [0.0; 2]), |(length, here), next| {
                (length + leg(here, next), next)
            })
            .0
    }

    fn nearest_first(&self, first: usize) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.points.len()).collect();
        order.swap(0, first);
        for next in 1..order.len() {
            let gap = |at: &usize| leg(self.points[order[next - 1]], self.points[order[*at]]);
            let nearest = (next..order.len())
                .min_by(|a, b| gap(a).total_cmp(&gap(b)))
                .unwrap_or(next);
            order.swap(next, nearest);
        }
        order
    }

    /// Reverses a stretch, or moves one point, for as long as that shortens the route.
    fn shorten(&self, mut order: Vec<usize>) -> Vec<usize> {
        let changes: [fn(&mut [usize]); 3] = [
            <[usize]>::reverse,
            |stretch| stretch.rotate_left(1),
            |stretch| stretch.rotate_right(1),
        ];
        let (mut length, mut before, mut tried) = (self.length(&order), f64::MAX, order.clone());
        while length < before && order.len() <= MOST_IMPROVED {
            before = length;
            for (from, to) in (0..order.len()).flat_map(|to| (0..to).map(move |from| (from, to))) {
                for change in changes {
                    tried.copy_from_slice(&order);
                    change(&mut tried[from..=to]);
                    if self.length(&tried) < length - 1e-6 {
                        order.copy_from_slice(&tried);
                        length = self.length(&order);
                    }
                }
            }
        }
        order
    }
}

/// The points' indices, in order from the centre. The probe goes on to `end` afterwards, if there is one.
pub(crate) fn order(points: &[Mm], end: Option<Mm>) -> Vec<usize> {
    let tour = Tour { points, end };
    let starts = if points.len() > MOST_STARTS {
        1
    } else {
        points.len()
    };
    let routes = (0..starts).map(|first| tour.shorten(tour.nearest_first(first)));
    routes
        .min_by(|a, b| tour.length(a).total_cmp(&tour.length(b)))
        .unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// By trying every order.
    fn shortest(here: Mm, left: &[Mm], end: Mm) -> f64 {
        let by = |next: usize| {
            leg(here, left[next])
                + shortest(
                    left[next],
                    &[&left[..next], &left[next + 1..]].concat(),
                    end,
                )
        };
        (0..left.len())
            .map(by)
            .reduce(f64::min)
            .unwrap_or(leg(here, end))
    }

    #[test]
    fn a_route_visits_each_point_once_and_is_nearly_the_shortest() {
        let mut rng = fastrand::Rng::with_seed(1);
        for case in 0..80 {
            let points: Vec<Mm> = (0..case % 8)
                .map(|_| [rng.f64() * 200.0 - 100.0, rng.f64() * 120.0 - 60.0])
                .collect();
            let (end, mut order) = ([0.0, 80.0], order(&points, Some([0.0, 80.0])));
            assert!(
                Tour {
                    points: &points,
                    end: Some(end)
                }
                .length(&order)
                    <= 1.05 * shortest([0.0; 2], &points, end)
            );
            order.sort_unstable();
            assert!(order.into_iter().eq(0..points.len()));
        }
    }
}
