//! Dead and stuck rows and columns.

use nitpick_spec::profile::Panel;
use nitpick_spec::{Colour, Defect, Kind};

use crate::image::blob::Pixel;
use crate::image::map::{Map, median};
use crate::register::grid::Grid;

/// A column (0) or a row (1), and its number.
pub(crate) type Line = (usize, usize);

/// The lines of a map along which at least three tenths of the pixels are `odd`. `strength` says how faulty a
/// value is, and `full` is the strength that a line's blurred neighbour cannot reach.
pub(crate) fn find(
    map: &Map,
    odd: &[Pixel],
    strength: impl Fn(f32) -> f32,
    full: f32,
) -> Vec<Line> {
    let mut found = Vec::new();
    for (axis, count) in [map.width, map.height].into_iter().enumerate() {
        let mut hits = vec![Vec::new(); count];
        for &(x, y) in odd {
            hits[[x, y][axis]].push(strength(map.at(x, y)));
        }
        let length = |at: usize| {
            pixels(map, (axis, at))
                .filter(|&(x, y)| !map.at(x, y).is_nan())
                .count()
        };
        let depth = |at: usize| {
            hits.get(at)
                .filter(|hits| hits.len() >= 24 && hits.len() * 10 >= length(at) * 3)
                .map_or(0.0, |hits| median(hits.iter().copied()))
        };
        let is_line = |&at: &usize| {
            depth(at) > 0.0
                && (depth(at) > full
                    || depth(at) > depth(at.wrapping_sub(1)) && depth(at) >= depth(at + 1))
        };
        found.extend((0..count).filter(is_line).map(|at| (axis, at)));
    }
    found
}

pub(crate) fn pixels(map: &Map, (axis, at): Line) -> impl Iterator<Item = Pixel> + use<> {
    (0..[map.height, map.width][axis])
        .map(move |along| if axis == 0 { (at, along) } else { (along, at) })
}

/// The line and the two on either side that its blur reaches.
pub(crate) fn with_halo(map: &Map, (axis, at): Line) -> Vec<Pixel> {
    (at.saturating_sub(2)..(at + 3).min([map.width, map.height][axis]))
        .flat_map(|at| pixels(map, (axis, at)))
        .collect()
}

pub(crate) fn defect(grid: &Grid, (axis, at): Line, colour: Option<Colour>) -> Defect {
    let mut point = grid.middle();
    point[axis] = at as f64 + 0.5;
    Defect {
        column: (axis == 0).then_some(at as u32),
        row: (axis == 1).then_some(at as u32),
        colour,
        ..grid.defect(Kind::Line, point)
    }
}

/// A line at any angle, from a straight thread that crosses a photograph's lit area. `spans` are the shares of
/// that area's width and height that it covers.
pub(crate) fn from_thread(thread: &Defect, spans: [f64; 2], panel: &Panel) -> Option<Defect> {
    if spans[0].max(spans[1]) <= 0.8 || spans[0].min(spans[1]) >= 0.2 {
        return None;
    }
    let [across, down] = panel.pitch_mm();
    let is_upright = spans[1] > spans[0];
    Some(Defect {
        kind: Kind::Line,
        column: is_upright.then_some((thread.x_mm / across) as u32),
        row: (!is_upright).then_some((thread.y_mm / down) as u32),
        ..thread.clone()
    })
}
