//! Charts as inline SVG.

use maud::{Markup, PreEscaped, html};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

pub(crate) type Point = (f64, f64);
pub(crate) const INK: RGBColor = RGBColor(23, 78, 166);
pub(crate) const MUTED: RGBColor = RGBColor(120, 128, 140);
pub(crate) const ALARM: RGBColor = RGBColor(190, 30, 30);
pub(crate) const GOOD: RGBColor = RGBColor(20, 120, 70);

#[derive(Default)]
pub(crate) struct Plot {
    pub axes: [&'static str; 2],
    /// The ends of each axis; without them, what is drawn with a margin.
    pub ranges: [Option<Point>; 2],
    /// Both axes are lengths, drawn to one scale with y downward.
    pub is_map: bool,
    /// Names for y = 1, 2 and so on, in place of numbers; x then counts things.
    pub rows: Vec<String>,
    pub fills: Vec<(Vec<Point>, RGBColor)>,
    pub lines: Vec<(Vec<Point>, RGBColor)>,
    /// With a radius in pixels.
    pub dots: Vec<(Point, u32, RGBColor)>,
    pub texts: Vec<(Point, String, RGBColor)>,
}

pub(crate) fn rectangle((left, top): Point, (right, bottom): Point) -> Vec<Point> {
    vec![
        (left, top),
        (right, top),
        (right, bottom),
        (left, bottom),
        (left, top),
    ]
}

impl Plot {
    pub fn new(x: &'static str, y: &'static str) -> Self {
        Self {
            axes: [x, y],
            ..Self::default()
        }
    }

    /// A level across the whole of `span`.
    pub fn level(&mut self, span: Point, y: f64, colour: RGBColor) {
        self.lines.push((vec![(span.0, y), (span.1, y)], colour));
    }

    fn range(&self, axis: usize) -> Point {
        let points = self
            .lines
            .iter()
            .chain(&self.fills)
            .flat_map(|line| &line.0)
            .chain(self.dots.iter().map(|dot| &dot.0));
        let (low, high) = nitpick_metrology::stats::range(
            &points
                .map(|point| [point.0, point.1][axis])
                .filter(|at| at.is_finite())
                .collect::<Vec<_>>(),
        );
        let margin = if high > low { 0.05 * (high - low) } else { 1.0 };
        self.ranges[axis].unwrap_or(if low.is_nan() {
            (0.0, 1.0)
        } else {
            (low - margin, high + margin)
        })
    }

    fn draw(&self, svg: &mut String) -> Option<()> {
        let (x, y) = (self.range(0), self.range(1));
        let tall = if self.is_map {
            (386.0 * (y.1 - y.0) / (x.1 - x.0)).clamp(100.0, 600.0) as u32 + 52
        } else {
            290
        };
        let root = SVGBackend::with_string(svg, (460, tall)).into_drawing_area();
        let down = if self.is_map { y.1..y.0 } else { y.0..y.1 };
        let mut chart = ChartBuilder::on(&root)
            .margin(8)
            .margin_right(16)
            .x_label_area_size(36)
            .y_label_area_size(if self.rows.is_empty() { 50 } else { 140 })
            .build_cartesian_2d(x.0..x.1, down)
            .ok()?;
        let (figure, font) = (
            |value: &f64| nitpick_spec::text::figure((value * 1e6).round() / 1e6 + 0.0),
            ("sans-serif", 14).into_font(),
        );
        let whole =
            |value: &f64| ((value - value.round()).abs() < 1e-6).then_some(value.round() as usize);
        let count = |x: &f64| whole(x).map(|count| count.to_string()).unwrap_or_default();
        let name = |y: &f64| {
            whole(y)
                .and_then(|row| self.rows.get(row.checked_sub(1)?))
                .cloned()
                .unwrap_or_default()
        };
        let mut mesh = chart.configure_mesh();
        mesh.max_light_lines(0)
            .bold_line_style(RGBColor(230, 233, 238))
            .axis_style(MUTED)
            .label_style(font.color(&RGBColor(70, 78, 90)));
        mesh.x_labels(7)
            .y_labels(6)
            .x_desc(self.axes[0])
            .y_desc(self.axes[1])
            .x_label_formatter(&figure)
            .y_label_formatter(&figure);
        if !self.rows.is_empty() {
            mesh.disable_y_mesh()
                .y_labels(self.rows.len().max(4) + 2)
                .x_label_formatter(&count)
                .y_label_formatter(&name);
        }
        mesh.draw().ok()?;
        chart
            .draw_series(
                self.fills
                    .iter()
                    .map(|(points, colour)| Polygon::new(points.clone(), colour.filled())),
            )
            .ok()?;
        chart
            .draw_series(self.lines.iter().map(|(points, colour)| {
                PathElement::new(
                    points.clone(),
                    colour.stroke_width(if *colour == INK { 2 } else { 1 }),
                )
            }))
            .ok()?;
        chart
            .draw_series(
                self.dots
                    .iter()
                    .map(|(point, radius, colour)| Circle::new(*point, *radius, colour.filled())),
            )
            .ok()?;
        let centred =
            |colour: &RGBColor| font.color(colour).pos(Pos::new(HPos::Center, VPos::Center));
        chart
            .draw_series(
                self.texts
                    .iter()
                    .map(|(point, text, colour)| Text::new(text.clone(), *point, centred(colour))),
            )
            .ok()?;
        root.present().ok()
    }

    pub fn figure(&self, title: &str, caption: &str) -> Markup {
        let mut svg = String::new();
        let drawn = self.draw(&mut svg);
        html! { figure { h3 { (title) } @if drawn.is_some() { (PreEscaped(svg)) } @else { p { "The chart could not be drawn." } } figcaption { (caption) } } }
    }
}
