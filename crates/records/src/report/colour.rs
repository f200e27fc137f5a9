//! The CIE 1931 diagram, and each tolerance box enlarged.

use maud::{Markup, html};
use nitpick_metrology::colour::spectral_locus;
use nitpick_metrology::gamut::NTSC;
use nitpick_spec::text::figure;
use nitpick_spec::{Check, CheckVerdict, Record};
use plotters::style::RGBColor;

use crate::Language;
use crate::plot::{self, ALARM, Backdrop, INK, MUTED, Pen, Plot, Point, ZONE, rectangle};

const COLOURS: [&str; 4] = ["white", "red", "green", "blue"];
/// From XYZ to linear sRGB.
const TO_SRGB: [[f64; 3]; 3] = [
    [3.2406, -1.5372, -0.4986],
    [-0.9689, 1.8758, 0.0415],
    [0.0557, -0.2040, 1.0570],
];
/// One colour as it was measured.
struct Measured<'a> {
    name: &'static str,
    at: Point,
    x: &'a Check,
    y: &'a Check,
}

impl Measured<'_> {
    fn tolerance(&self) -> Option<Vec<Point>> {
        Some(rectangle(
            (self.x.min?, self.y.min?),
            (self.x.max?, self.y.max?),
        ))
    }

    fn has_failed(&self) -> bool {
        [self.x, self.y]
            .iter()
            .any(|check| check.verdict == CheckVerdict::Fail)
    }
}

/// The nearest that a screen can show, and paler, so that lines stand out on it.
fn tint((x, y): Point) -> RGBColor {
    let linear = TO_SRGB.map(|row| (row[0] * x + row[1] * y + row[2] * (1.0 - x - y)).max(0.0));
    let most = linear.into_iter().fold(1e-9, f64::max);
    let [red, green, blue] =
        linear.map(|light| (255.0 * (0.06 + 0.94 * light / most).powf(1.0 / 2.2)) as u8);
    RGBColor(red, green, blue)
}

fn closed(points: impl IntoIterator<Item = Point>) -> Vec<Point> {
    let mut points = Vec::from_iter(points);
    points.extend(points.first().copied());
    points
}

fn diagram(words: &Language, record: &Record, colours: &[Measured]) -> Markup {
    let locus = closed(spectral_locus().map(|xy| (xy.x, xy.y)));
    let mut plot = Plot::new("x", "y");
    (plot.ranges, plot.is_to_scale) = ([Some((0.0, 1.0)), Some((0.0, 0.86))], true);
    plot.backdrop = Some(Backdrop::new(locus.clone(), false, tint));
    plot.lines.extend([
        (locus, Pen::Thin(MUTED)),
        (closed(NTSC.0.map(|xy| (xy.x, xy.y))), Pen::Dashed(INK)),
    ]);
    let primaries = Vec::from_iter(
        colours
            .iter()
            .filter(|colour| colour.name != "white")
            .map(|colour| colour.at),
    );
    if primaries.len() == 3 {
        plot.lines.push((closed(primaries), Pen::Bold(INK)));
    }
    for colour in colours {
        plot.lines
            .extend(colour.tolerance().map(|outline| (outline, Pen::Thin(INK))));
        plot.mark(colour.at, INK);
    }
    let mut caption = "The boxes are tolerances, and the dashed triangle is NTSC.".to_owned();
    if let Some(percent) = record.check("gamut").and_then(|check| check.value) {
        caption += &format!(" The gamut is {} %.", figure(percent));
    }
    plot.figure(words, "Chromaticity, CIE 1931", &caption)
}

fn enlarged(words: &Language, colour: &Measured, width: u32) -> Markup {
    let mut plot = Plot::new("x", "y");
    (plot.size.0, plot.is_to_scale) = (width, true);
    if let Some(outline) = colour.tolerance() {
        plot.fills.push((outline.clone(), ZONE));
        plot.lines.push((outline, Pen::Thin(INK)));
    }
    if let Some((x, y)) = colour.x.typical.zip(colour.y.typical) {
        let arm = (plot.extent(0).1 - plot.extent(0).0) / 12.0;
        plot.lines.extend(
            [
                vec![(x - arm, y), (x + arm, y)],
                vec![(x, y - arm), (x, y + arm)],
            ]
            .map(|line| (line, Pen::Thin(MUTED))),
        );
    }
    let ink = if colour.has_failed() { ALARM } else { INK };
    plot.dots.push((colour.at, 4, ink));
    let extents = [plot.extent(0), plot.extent(1)];
    let side = 1.3
        * extents
            .iter()
            .map(|(low, high)| high - low)
            .fold(f64::EPSILON, f64::max);
    plot.ranges = extents.map(|(low, high)| {
        let first = ((low + high - side) / 2.0).max(0.0);
        Some((first, first + side))
    });
    html! { div {
        p.fail[colour.has_failed()] { @if colour.has_failed() { "✗ " } b { (words.say(colour.name)) } " " (colour.x.value_text()) ", " (colour.y.value_text()) }
        (plot.drawing(words, colour.name))
    } }
}

pub(super) fn all(words: &Language, record: &Record) -> Vec<Markup> {
    let measured = |name: &'static str| {
        let (x, y) = (
            record.check(&format!("{name}-x"))?,
            record.check(&format!("{name}-y"))?,
        );
        Some(Measured {
            name,
            at: x.value.zip(y.value)?,
            x,
            y,
        })
    };
    let colours = Vec::from_iter(COLOURS.into_iter().filter_map(measured));
    if colours.is_empty() {
        return Vec::new();
    }
    let mut figures = vec![diagram(words, record, &colours)];
    let boxed = Vec::from_iter(colours.iter().filter(|colour| colour.tolerance().is_some()));
    if !boxed.is_empty() {
        let width = if boxed.len() == 1 { 400 } else { 260 };
        let boxes = html! { .boxes { @for colour in boxed { (enlarged(words, colour, width)) } } };
        figures.push(plot::figure(
            words,
            "Tolerance boxes, enlarged",
            &boxes,
            "The dot is the value, and the cross is the typical value.",
        ));
    }
    figures
}
