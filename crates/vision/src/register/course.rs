//! The course of each line of display pixels over the sensor, as straight spans.

use rayon::prelude::*;

use crate::register::grid::Grid;

/// Over a span of this many display pixels, the mapping is straight to a hundredth of a sensor pixel.
pub(crate) const SPAN: usize = 32;
/// Every so many lines is worked out, and those between are interpolated.
const PITCH: usize = 8;

/// Where two spans meet. Sensor pixel i covers i to i + 1.
#[derive(Clone, Copy)]
pub(crate) struct Knot {
    pub x: f32,
    pub y: f32,
    /// How many sensor rows high the line is.
    pub height: f32,
}

pub(crate) struct Course(Vec<Vec<Knot>>);

impl Course {
    /// The lines run along `axis` of the display: its rows for 0, its columns for 1.
    pub fn new(grid: &Grid, axis: usize) -> Self {
        let size = [grid.panel.columns as usize, grid.panel.rows as usize];
        let knot = |span: usize, line: usize| {
            let mut point = [(line * PITCH) as f64 + 0.5; 2];
            point[axis] = (span * SPAN) as f64;
            let ([x, y], steps) = (grid.sensor(point), grid.steps(point));
            let (along, aside) = (steps[axis], steps[1 - axis]);
            let height = (aside[1] - aside[0] * along[1] / along[0]).abs();
            Knot {
                x: x as f32 + 0.5,
                y: y as f32 + 0.5,
                height: height as f32,
            }
        };
        let line = |line| {
            (0..=size[axis].div_ceil(SPAN))
                .map(|span| knot(span, line))
                .collect()
        };
        let lines = (0..size[1 - axis] / PITCH + 2).into_par_iter();
        Self(lines.map(line).collect())
    }

    /// The first sensor row that a line crosses, and the one after its last.
    pub fn rows(&self, line: f32) -> [usize; 2] {
        let reach = |[top, bottom]: [f32; 2], at: Knot| {
            [top.min(at.y - at.height), bottom.max(at.y + at.height)]
        };
        // A line bends too little for its ends and its middle not to tell.
        let last = self.0[0].len() - 2;
        [0, last / 2, last]
            .into_iter()
            .flat_map(|span| self.span(line, span))
            .fold([f32::MAX, 0.0], reach)
            .map(|y| y.min(1e6) as usize)
    }

    /// The two ends of each span of a line, which need not be a whole one.
    pub fn spans(&self, line: f32) -> impl Iterator<Item = [Knot; 2]> {
        (0..self.0[0].len() - 1).map(move |span| self.span(line, span))
    }

    #[inline(always)]
    fn span(&self, line: f32, span: usize) -> [Knot; 2] {
        let above = (line as usize / PITCH).min(self.0.len() - 2);
        let share = line / PITCH as f32 - above as f32;
        let between = |a: f32, b: f32| a + share * (b - a);
        let knot = |at: usize| {
            let (a, b) = (self.0[above][at], self.0[above + 1][at]);
            Knot {
                x: between(a.x, b.x),
                y: between(a.y, b.y),
                height: between(a.height, b.height),
            }
        };
        [knot(span), knot(span + 1)]
    }
}
