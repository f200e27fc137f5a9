//! The active area to scale, and its luminance and its colour in false colour.

use std::f64::consts::TAU;

use maud::{Markup, html};
use nitpick_metrology::stats;
use nitpick_spec::profile::Shape;
use nitpick_spec::text::figure;
use nitpick_spec::{Datasheet, Evidence, Pattern, Place, Sketch};
use nitpick_station::log::Log;
use plotters::style::RGBColor;
use plotters::style::colors::colormaps::ViridisRGB;

use crate::Language;
use crate::plot::{self, Backdrop, INK, MUTED, Pen, Plot, Point};

/// A narrower scale, as a share of the brightest, would paint a meter's noise as a pattern.
const LEAST_SPAN: f64 = 0.05;
/// The same for a map of colour, in u'v'.
const LEAST_SHIFT: f64 = 0.004;
/// With more points than this, their values would hide the map.
const MOST_LABELS: usize = 25;

pub(super) fn arc((x, y): Point, radius: f64, turns: Point) -> impl Iterator<Item = Point> {
    let angle = move |step: u8| TAU * (turns.0 + (turns.1 - turns.0) * f64::from(step) / 48.0);
    (0..=48)
        .map(angle)
        .map(move |angle| (x + radius * angle.cos(), y + radius * angle.sin()))
}

fn rounded((left, top): Point, (width, height): Point, radius: f64) -> Vec<Point> {
    let (right, bottom) = (left + width - radius, top + height - radius);
    let corners = [
        (right, bottom),
        (left + radius, bottom),
        (left + radius, top + radius),
        (right, top + radius),
    ];
    let mut outline = Vec::new();
    for (quarter, centre) in (0..).map(f64::from).zip(corners) {
        outline.extend(arc(centre, radius, (quarter / 4.0, (quarter + 1.0) / 4.0)));
    }
    outline.push(outline[0]);
    outline.dedup();
    outline
}

/// An empty map, and the outline of the module on it.
pub(super) fn active_area(sheet: &Datasheet) -> (Plot, Vec<Point>) {
    let (panel, keys) = (&sheet.profile.panel, sheet.panel_keys());
    let (width, height) = (panel.width_mm, panel.height_mm);
    let radius = if panel.shape == Shape::Round {
        width.min(height) / 2.0
    } else {
        keys.corner_radius_mm
    };
    let outline = rounded((0.0, 0.0), (width, height), radius);
    // Room around it keeps any shape about as tall as the charts beside it.
    let (across, down) = (
        (1.05 * width).max(1.45 * height),
        (1.07 * height).max(0.3 * width),
    );
    let mut plot = Plot::new("mm", "mm");
    plot.ranges = [
        Some(((width - across) / 2.0, (width + across) / 2.0)),
        Some(((height - down) / 2.0, (height + down) / 2.0)),
    ];
    (plot.is_to_scale, plot.is_down) = (true, true);
    plot.lines.push((outline.clone(), Pen::Thin(MUTED)));
    for cutout in &keys.cutouts {
        let [width, height] = cutout
            .size_mm
            .unwrap_or([cutout.diameter_mm.unwrap_or(0.0); 2]);
        let radius = cutout
            .diameter_mm
            .map_or(cutout.corner_radius_mm, |diameter| diameter / 2.0);
        plot.lines.push((
            rounded(
                (cutout.x_mm - width / 2.0, cutout.y_mm - height / 2.0),
                (width, height),
                radius,
            ),
            Pen::Thin(MUTED),
        ));
    }
    (plot, outline)
}

/// The mean of the known values, in which the near ones count the most.
fn between(known: &[(Point, f64)], (x, y): Point, reach_mm: f64) -> f64 {
    let (mut sum, mut weights) = (0.0, 0.0);
    for &(at, value) in known {
        let weight = (((at.0 - x).powi(2) + (at.1 - y).powi(2)) / reach_mm.powi(2) + 1.0).powi(-3);
        (sum, weights) = (sum + weight * value, weights + weight);
    }
    sum / weights
}

/// The lit cells around a place, each at its centre in mm.
fn cells_near(sketch: &Sketch, (width, height): Point, (x, y): Point) -> Vec<(Point, f64)> {
    let (columns, rows) = (sketch.columns, sketch.cells.len() / sketch.columns);
    let around = |share: f64, count: usize| {
        let middle = (share * count as f64) as usize;
        middle.saturating_sub(2)..(middle + 3).min(count)
    };
    let mut cells = Vec::new();
    for row in around(y / height, rows) {
        for column in around(x / width, columns) {
            let centre = (
                (column as f64 + 0.5) * width / columns as f64,
                (row as f64 + 0.5) * height / rows as f64,
            );
            cells.extend(
                Some(f64::from(sketch.cells[row * columns + column]))
                    .filter(|&cell| cell > 0.0)
                    .map(|cell| (centre, cell)),
            );
        }
    }
    cells
}

fn false_colour(share: f64) -> RGBColor {
    ViridisRGB::get_color(if share.is_nan() {
        0.0
    } else {
        share.clamp(0.0, 1.0)
    })
}

fn scale((low, high): Point, decimals: usize, unit: &str) -> Markup {
    let stops = (0..=8)
        .map(|stop| false_colour(f64::from(stop) / 8.0))
        .map(|RGBColor(red, green, blue)| format!("rgb({red} {green} {blue})"));
    html! { .scale {
        div style={ "background:linear-gradient(to right," (Vec::from_iter(stops).join(",")) ")" } {}
        @for quarter in 0..=4 { span { (format!("{:.decimals$}", low + (high - low) * f64::from(quarter) / 4.0)) @if quarter == 4 { " " (unit) } } }
    } }
}

pub(super) fn luminance(words: &Language, log: &Log) -> Option<Markup> {
    let sheet = log.datasheet();
    let size = (sheet.profile.panel.width_mm, sheet.profile.panel.height_mm);
    let read = |place: Place| {
        Some((
            (place.x * size.0, place.y * size.1),
            log.reading(Pattern::WHITE, place)?.luminance?.value,
        ))
    };
    let numbered = Vec::from_iter(
        (1..)
            .zip(sheet.profile.points())
            .filter_map(|(number, place)| Some((number, read(place)?))),
    );
    let points = Vec::from_iter(numbered.iter().map(|&(_, point)| point));
    let sketch = log
        .evidence
        .iter()
        .rev()
        .find_map(|evidence| match evidence {
            Evidence::Sketch(sketch) if sketch.columns > 0 => Some(sketch),
            _ => None,
        });
    if points.len() < 2 && sketch.is_none() {
        return None;
    }
    let mut values = Vec::from_iter(points.iter().map(|point| point.1));
    let brightest = stats::range(&values).1;
    if let Some(sketch) = sketch {
        // Cells on the rim are partly dark, and would take the whole scale.
        let lit = Vec::from_iter(
            sketch
                .cells
                .iter()
                .copied()
                .map(f64::from)
                .filter(|&cell| cell > 0.0),
        );
        values.extend(
            [0.02, 1.0]
                .map(|share| stats::quantile(&lit, share))
                .into_iter()
                .filter(|value| value.is_finite()),
        );
    }
    let (least, high) = stats::range(&values);
    let low = least.min((1.0 - LEAST_SPAN) * high);
    let spacing_mm = (size.0 * size.1 / points.len() as f64).sqrt();
    let value_at = |at: Point| match sketch {
        Some(sketch) => between(
            &cells_near(sketch, size, at),
            at,
            size.0 / sketch.columns as f64,
        ),
        None => between(&points, at, 0.8 * spacing_mm),
    };
    let (mut plot, outline) = active_area(&sheet);
    plot.backdrop = Some(Backdrop::new(outline, true, |at| {
        false_colour((value_at(at) - low) / (high - low))
    }));
    for (number, (at, luminance)) in numbered {
        plot.dots.push((at, 10, plotters::style::WHITE));
        plot.label(at, (0, 1), number, INK);
        if points.len() <= MOST_LABELS {
            plot.label(at, (0, 21), figure((luminance * 10.0).round() / 10.0), INK);
        }
    }
    let mut caption = match sketch {
        Some(_) => "White, by the camera and scaled by the meter.",
        None => {
            "Only the numbered points were measured; the colours between them are interpolated."
        }
    }
    .to_owned();
    if let Some((_, dimmest)) = points
        .iter()
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .filter(|_| brightest > 0.0)
    {
        caption += &format!(
            " The dimmest point has {:.1} % of the brightest.",
            100.0 * dimmest / brightest
        );
    }
    let title = "Luminance of white";
    Some(plot::figure(
        words,
        title,
        &html! { (plot.drawing(words, title)) (scale((low, high), usize::from(high - low < 20.0), "cd/m²")) },
        &caption,
    ))
}

/// How far white's colour is from the centre's, where the camera has mapped it.
pub(super) fn colour(words: &Language, log: &Log) -> Option<Markup> {
    let sketch = log
        .evidence
        .iter()
        .rev()
        .find_map(|evidence| match evidence {
            Evidence::ColourSketch(sketch) if sketch.columns > 0 => Some(sketch),
            _ => None,
        })?;
    let sheet = log.datasheet();
    let size = (sheet.profile.panel.width_mm, sheet.profile.panel.height_mm);
    let high = (f64::from(sketch.cells.iter().copied().fold(0.0, f32::max)) / 1e3).max(LEAST_SHIFT);
    let (mut plot, outline) = active_area(&sheet);
    plot.backdrop = Some(Backdrop::new(outline, true, |at| {
        let cells = cells_near(sketch, size, at);
        false_colour(between(&cells, at, size.0 / sketch.columns as f64) / 1e3 / high)
    }));
    let uv = |place| Some(log.reading(Pattern::WHITE, place)?.xy?.uv());
    let points = sheet.profile.points();
    for (number, &place) in (1..).zip(&points) {
        let at = (place.x * size.0, place.y * size.1);
        plot.dots.push((at, 10, plotters::style::WHITE));
        plot.label(at, (0, 1), number, INK);
        if let Some((own, centre)) = uv(place)
            .zip(uv(Place::CENTRE))
            .filter(|_| points.len() <= MOST_LABELS)
        {
            plot.label(at, (0, 21), format!("{:.4}", own.distance(centre)), INK);
        }
    }
    let title = "Colour of white, from the centre's";
    Some(plot::figure(
        words,
        title,
        &html! { (plot.drawing(words, title)) (scale((0.0, high), 4, "Δu'v'")) },
        "By the camera's frames of red, green and blue. It shows their balance, and cannot show a shift in their wavelengths.",
    ))
}
