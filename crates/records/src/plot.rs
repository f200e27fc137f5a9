//! Charts as inline SVG.

use std::io::Cursor;

use base64::prelude::{BASE64_STANDARD, Engine};
use image::{ImageFormat, Rgb, RgbImage};
use maud::{Markup, PreEscaped, html};
use nitpick_metrology::stats;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::Language;

pub(crate) type Point = (f64, f64);

// After Okabe and Ito's palette for the colour-blind. No chart relies on colour alone.
pub(crate) const BLUE: RGBColor = RGBColor(0, 98, 168);
pub(crate) const SKY: RGBColor = RGBColor(86, 180, 233);
pub(crate) const ORANGE: RGBColor = RGBColor(214, 140, 0);
pub(crate) const ALARM: RGBColor = RGBColor(190, 60, 0);
pub(crate) const GREEN: RGBColor = RGBColor(0, 140, 102);
pub(crate) const INK: RGBColor = RGBColor(27, 34, 48);
pub(crate) const MUTED: RGBColor = RGBColor(104, 112, 126);
/// Where values pass.
pub(crate) const ZONE: RGBColor = RGBColor(196, 230, 220);

/// The room that the labels of the axes take, in pixels.
const LEFT: u32 = 64;
const FOOT: u32 = 40;
const MARGIN: u32 = 10;
/// A backdrop's longer side. The browser smooths it.
const BACKDROP_PIXELS: u32 = 96;

#[derive(Clone, Copy)]
pub(crate) enum Pen {
    Thin(RGBColor),
    Bold(RGBColor),
    Dashed(RGBColor),
}

pub(crate) const LIMIT: Pen = Pen::Dashed(ALARM);

/// An outline, filled with a colour for each place in it.
pub(crate) struct Backdrop {
    outline: Vec<Point>,
    corners: [Point; 2],
    png: Vec<u8>,
}

impl Backdrop {
    /// `is_down` says that y runs down the page.
    pub fn new(outline: Vec<Point>, is_down: bool, colour: impl Fn(Point) -> RGBColor) -> Self {
        let (left, right) = stats::range(&Vec::from_iter(outline.iter().map(|point| point.0)));
        let (low, high) = stats::range(&Vec::from_iter(outline.iter().map(|point| point.1)));
        let (top, bottom) = if is_down { (low, high) } else { (high, low) };
        let along = |from: f64, to: f64, pixel: u32| {
            from + (to - from) * (f64::from(pixel) + 0.5) / f64::from(BACKDROP_PIXELS)
        };
        let image = RgbImage::from_fn(BACKDROP_PIXELS, BACKDROP_PIXELS, |column, row| {
            let RGBColor(red, green, blue) =
                colour((along(left, right, column), along(top, bottom, row)));
            Rgb([red, green, blue])
        });
        let mut png = Cursor::new(Vec::new());
        let _ = image.write_to(&mut png, ImageFormat::Png);
        Self {
            outline,
            corners: [(left, top), (right, bottom)],
            png: png.into_inner(),
        }
    }

    fn svg(&self, pixel: impl Fn(&Point) -> (i32, i32)) -> String {
        let points: String = self
            .outline
            .iter()
            .map(&pixel)
            .map(|(x, y)| format!("{x},{y} "))
            .collect();
        let [(left, top), (right, bottom)] = self.corners.each_ref().map(pixel);
        let id = format!("clip-{}", &blake3::hash(points.as_bytes()).to_hex()[..8]);
        html! {
            clipPath id=(id) { polygon points=(points) {} }
            image href=(png_url(&self.png)) x=(left) y=(top) width=(right - left) height=(bottom - top) preserveAspectRatio="none" clip-path={ "url(#" (id) ")" } {}
        }.into_string()
    }
}

pub(crate) fn png_url(png: &[u8]) -> String {
    format!("data:image/png;base64,{}", BASE64_STANDARD.encode(png))
}

pub(crate) struct Plot {
    pub axes: [String; 2],
    /// The ends of each axis; without them, what is drawn with a margin.
    pub ranges: [Option<Point>; 2],
    /// In pixels.
    pub size: (u32, u32),
    /// Both axes have one scale, so the height follows from the width.
    pub is_to_scale: bool,
    pub is_down: bool,
    /// Which axes count things, and so have no fractions.
    pub counts: [bool; 2],
    /// Names for y = 1, 2 and so on, in place of numbers.
    pub rows: Vec<String>,
    pub backdrop: Option<Backdrop>,
    pub fills: Vec<(Vec<Point>, RGBColor)>,
    pub lines: Vec<(Vec<Point>, Pen)>,
    /// With a radius in pixels.
    pub dots: Vec<(Point, u32, RGBColor)>,
    /// Each is centred so many pixels right of and below its point.
    pub texts: Vec<(Point, (i32, i32), String, RGBColor)>,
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
    pub fn new(x: &str, y: &str) -> Self {
        Self {
            axes: [x.to_owned(), y.to_owned()],
            ranges: [None; 2],
            size: (480, 290),
            is_to_scale: false,
            is_down: false,
            counts: [false; 2],
            rows: Vec::new(),
            backdrop: None,
            fills: Vec::new(),
            lines: Vec::new(),
            dots: Vec::new(),
            texts: Vec::new(),
        }
    }

    /// A level across the whole of `span`.
    pub fn level(&mut self, span: Point, y: f64, pen: Pen) {
        self.lines.push((vec![(span.0, y), (span.1, y)], pen));
    }

    pub fn label(&mut self, at: Point, offset: (i32, i32), text: impl ToString, colour: RGBColor) {
        self.texts.push((at, offset, text.to_string(), colour));
    }

    /// A dot that shows on any ground.
    pub fn mark(&mut self, at: Point, colour: RGBColor) {
        self.dots.extend([(at, 5, WHITE), (at, 3, colour)]);
    }

    /// From the least to the most that is drawn along an axis.
    pub fn extent(&self, axis: usize) -> Point {
        let outlines = self
            .lines
            .iter()
            .map(|line| &line.0)
            .chain(self.fills.iter().map(|fill| &fill.0));
        let points = outlines.flatten().chain(self.dots.iter().map(|dot| &dot.0));
        stats::range(&Vec::from_iter(
            points
                .map(|point| [point.0, point.1][axis])
                .filter(|at| at.is_finite()),
        ))
    }

    fn range(&self, axis: usize) -> Point {
        let (low, high) = self.extent(axis);
        let margin = if high > low { 0.06 * (high - low) } else { 1.0 };
        self.ranges[axis].unwrap_or(if low.is_nan() {
            (0.0, 1.0)
        } else {
            (low - margin, high + margin)
        })
    }

    fn svg(&self, words: &Language) -> Option<String> {
        let (x, y) = (self.range(0), self.range(1));
        let (width, mut height) = self.size;
        if self.is_to_scale {
            height = (f64::from(width - LEFT - 2 * MARGIN) * (y.1 - y.0) / (x.1 - x.0)) as u32
                + FOOT
                + 2 * MARGIN;
        }
        let mut svg = String::new();
        let backdrop =
            {
                let root = SVGBackend::with_string(&mut svg, (width, height)).into_drawing_area();
                let mut chart = ChartBuilder::on(&root)
                    .margin(MARGIN)
                    .x_label_area_size(FOOT)
                    .y_label_area_size(if self.rows.is_empty() { LEFT } else { 170 })
                    .build_cartesian_2d(x.0..x.1, if self.is_down { y.1..y.0 } else { y.0..y.1 })
                    .ok()?;
                let font = ("sans-serif", 17).into_font();
                let tick = |axis: usize, value: f64| match (value - value.round()).abs() < 1e-6 {
                    false if self.counts[axis] => String::new(),
                    _ if axis == 1 && !self.rows.is_empty() => self
                        .rows
                        .get((value.round() as usize).wrapping_sub(1))
                        .map(|row| words.say(row))
                        .unwrap_or_default(),
                    _ => nitpick_spec::text::figure((value * 1e6).round() / 1e6 + 0.0),
                };
                let (across, down) = (|value: &f64| tick(0, *value), |value: &f64| tick(1, *value));
                let mut mesh = chart.configure_mesh();
                mesh.max_light_lines(0)
                    .bold_line_style(RGBColor(230, 233, 238))
                    .axis_style(MUTED)
                    .label_style(font.color(&RGBColor(70, 78, 90)));
                mesh.x_labels(width as usize / 60)
                    .y_labels((height as usize / 40).max(self.rows.len() + 2));
                mesh.x_desc(words.say(&self.axes[0]))
                    .y_desc(words.say(&self.axes[1]))
                    .x_label_formatter(&across)
                    .y_label_formatter(&down);
                if self.backdrop.is_some() || !self.rows.is_empty() {
                    mesh.disable_mesh();
                }
                mesh.draw().ok()?;
                chart
                    .draw_series(
                        self.fills
                            .iter()
                            .map(|(points, colour)| Polygon::new(points.clone(), colour.filled())),
                    )
                    .ok()?;
                for (points, pen) in &self.lines {
                    let points = points.iter().copied();
                    match *pen {
                        Pen::Thin(colour) => chart.draw_series(LineSeries::new(points, colour)),
                        Pen::Bold(colour) => {
                            chart.draw_series(LineSeries::new(points, colour.stroke_width(2)))
                        }
                        Pen::Dashed(colour) => {
                            chart.draw_series(DashedLineSeries::new(points, 6, 4, colour.into()))
                        }
                    }
                    .ok()?;
                }
                chart
                    .draw_series(self.dots.iter().map(|(point, radius, colour)| {
                        Circle::new(*point, *radius, colour.filled())
                    }))
                    .ok()?;
                for (point, (right, below), text, colour) in &self.texts {
                    let (x, y) = chart.backend_coord(point);
                    let style = font.color(colour).pos(Pos::new(HPos::Center, VPos::Center));
                    root.draw(&Text::new(words.say(text), (x + right, y + below), style))
                        .ok()?;
                }
                root.present().ok()?;
                self.backdrop
                    .as_ref()
                    .map(|backdrop| backdrop.svg(|point| chart.backend_coord(point)))
            };
        // First, so that all else is drawn over it.
        svg.insert_str(svg.find('>')? + 1, &backdrop.unwrap_or_default());
        Some(svg)
    }

    /// `title` is what a screen reader calls it.
    pub fn drawing(&self, words: &Language, title: &str) -> Markup {
        match self.svg(words) {
            Some(svg) => {
                html! { div role="img" aria-label=(words.say(title)) { (PreEscaped(svg)) } }
            }
            None => html! { p { (words.say("The chart could not be drawn.")) } },
        }
    }

    pub fn figure(&self, words: &Language, title: &str, caption: &str) -> Markup {
        figure(words, title, &self.drawing(words, title), caption)
    }
}

pub(crate) fn figure(words: &Language, title: &str, drawing: &Markup, caption: &str) -> Markup {
    captioned(words, title, drawing, &words.say(caption))
}

/// The caption is in the language already.
pub(crate) fn captioned(words: &Language, title: &str, drawing: &Markup, caption: &str) -> Markup {
    html! { figure { h3 { (words.say(title)) } (drawing) figcaption { (caption) } } }
}
