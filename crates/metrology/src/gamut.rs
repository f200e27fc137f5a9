//! The triangle of three primaries against the standard ones.

use crate::colour::Xy;

/// Red, green and blue.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Gamut(pub [Xy; 3]);

/// The chromaticity diagram in which areas are taken.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Diagram {
    /// CIE 1931.
    Xy,
    /// CIE 1976.
    Uv,
}

type Point = [f64; 2];

const fn primaries([rx, ry, gx, gy, bx, by]: [f64; 6]) -> Gamut {
    Gamut([Xy::new(rx, ry), Xy::new(gx, gy), Xy::new(bx, by)])
}

/// The NTSC primaries of 1953.
pub const NTSC: Gamut = primaries([0.67, 0.33, 0.21, 0.71, 0.14, 0.08]);
/// The primaries of sRGB and BT.709.
pub const SRGB: Gamut = primaries([0.64, 0.33, 0.30, 0.60, 0.15, 0.06]);
/// Each gamut that checks compare with, by its name in their ids.
pub const REFERENCES: [(&str, Gamut); 5] = [
    ("ntsc", NTSC),
    ("srgb", SRGB),
    ("dci-p3", primaries([0.68, 0.32, 0.265, 0.69, 0.15, 0.06])),
    ("adobe-rgb", primaries([0.64, 0.33, 0.21, 0.71, 0.15, 0.06])),
    (
        "bt2020",
        primaries([0.708, 0.292, 0.17, 0.797, 0.131, 0.046]),
    ),
];

impl Gamut {
    /// The ratio of the two areas, wherever they lie.
    pub fn area_percent(self, reference: Gamut, diagram: Diagram) -> f64 {
        100.0 * area(&self.corners(diagram)) / area(&reference.corners(diagram))
    }

    /// The share of the reference that lies inside this triangle.
    pub fn coverage_percent(self, reference: Gamut, diagram: Diagram) -> f64 {
        let outline = reference.corners(diagram);
        let shared = edges(&outline).fold(self.corners(diagram), |polygon, (from, to)| {
            clip(&polygon, from, to)
        });
        100.0 * area(&shared) / area(&outline)
    }

    fn corners(self, diagram: Diagram) -> Vec<Point> {
        let place = |xy: Xy| {
            if diagram == Diagram::Xy {
                [xy.x, xy.y]
            } else {
                [xy.uv().u, xy.uv().v]
            }
        };
        self.0.map(place).to_vec()
    }
}

fn edges(polygon: &[Point]) -> impl Iterator<Item = (Point, Point)> {
    (0..polygon.len()).map(|index| (polygon[index], polygon[(index + 1) % polygon.len()]))
}

fn area(polygon: &[Point]) -> f64 {
    edges(polygon)
        .map(|(a, b)| a[0] * b[1] - a[1] * b[0])
        .sum::<f64>()
        .abs()
        / 2.0
}

/// The part of a polygon to the left of a line. Every reference runs anticlockwise, so left is inside.
fn clip(polygon: &[Point], from: Point, to: Point) -> Vec<Point> {
    let side =
        |p: Point| (to[0] - from[0]) * (p[1] - from[1]) - (to[1] - from[1]) * (p[0] - from[0]);
    let mut kept = Vec::new();
    for (a, b) in edges(polygon) {
        if side(a) >= 0.0 {
            kept.push(a);
        }
        if (side(a) >= 0.0) != (side(b) >= 0.0) {
            let share = side(a) / (side(a) - side(b));
            kept.push([0, 1].map(|axis| a[axis] + share * (b[axis] - a[axis])));
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Area and coverage from colour-science 0.4.7 and shapely 2.2: each reference in turn, in xy and then u'v'.
    #[rustfmt::skip]
    const PANELS: [([f64; 6], [[f64; 2]; 10]); 3] = [
        ([0.645, 0.334, 0.284, 0.564, 0.137, 0.121],
         [[61.230, 61.157], [63.955, 63.744], [86.449, 79.385], [73.351, 66.080], [63.728, 62.531],
          [58.418, 56.163], [64.086, 63.580], [62.873, 61.755], [45.721, 45.721], [42.566, 42.566]]),
        ([0.675, 0.325, 0.235, 0.715, 0.14, 0.047],
         [[104.605, 94.369], [118.590, 96.141], [147.689, 100.000], [136.014, 100.000], [108.872, 99.200],
          [108.323, 99.009], [109.484, 96.243], [116.584, 98.740], [78.108, 78.070], [78.930, 78.800]]),
        ([0.59, 0.35, 0.33, 0.57, 0.15, 0.11],
         [[50.316, 50.316], [51.993, 51.993], [71.040, 70.337], [59.632, 58.155], [52.368, 52.254],
          [47.492, 47.179], [52.663, 52.643], [51.114, 51.052], [37.571, 37.571], [34.605, 34.605]]),
    ];

    #[test]
    fn areas_match_an_independent_library() {
        for (corners, rows) in PANELS {
            for (index, [area, coverage]) in rows.into_iter().enumerate() {
                let (reference, diagram) = (
                    REFERENCES[index / 2].1,
                    [Diagram::Xy, Diagram::Uv][index % 2],
                );
                assert!((primaries(corners).area_percent(reference, diagram) - area).abs() < 0.01);
                assert!(
                    (primaries(corners).coverage_percent(reference, diagram) - coverage).abs()
                        < 0.01
                );
            }
        }
    }
}
