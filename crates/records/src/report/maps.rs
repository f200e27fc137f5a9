//! Pictures of the active area, and the CIE diagram.

use std::f64::consts::TAU;

use maud::Markup;
use nitpick_metrology::colour::spectral_locus;
use nitpick_metrology::gamut::NTSC;
use nitpick_spec::profile::{Panel, Shape};
use nitpick_spec::text::figure;
use nitpick_spec::{Kind, Pattern, Record};
use nitpick_station::log::Log;
use plotters::style::{BLACK, RGBColor};

use crate::plot::{ALARM, GOOD, INK, MUTED, Plot, Point, rectangle};

fn ring((x, y): Point, radius: f64) -> Vec<Point> {
    (0..=72)
        .map(|step| f64::from(step) * TAU / 72.0)
        .map(|turn| (x + radius * turn.cos(), y + radius * turn.sin()))
        .collect()
}

fn active_area(panel: &Panel) -> Plot {
    let (width, height) = (panel.width_mm, panel.height_mm);
    let outline = if panel.shape == Shape::Round {
        ring((width / 2.0, height / 2.0), width / 2.0)
    } else {
        rectangle((0.0, 0.0), (width, height))
    };
    let (fills, lines) = (
        vec![(outline.clone(), RGBColor(245, 247, 250))],
        vec![(outline, MUTED)],
    );
    // A round or square area would be drawn taller than the charts beside it.
    let spare = ((1.6 * height - width) / 2.0).max(0.0);
    Plot {
        ranges: [Some((-spare, width + spare)), Some((0.0, height))],
        is_map: true,
        fills,
        lines,
        ..Plot::new("mm", "mm")
    }
}

pub(super) fn uniformity(log: &Log) -> Option<Markup> {
    let (profile, panel) = (&log.header.profile, &log.header.profile.panel);
    let read = |place: nitpick_spec::Place| {
        Some((
            (place.x * panel.width_mm, place.y * panel.height_mm),
            log.reading(Pattern::WHITE, place)?.luminance?.value,
        ))
    };
    let points: Vec<(Point, f64)> = profile.points().into_iter().filter_map(read).collect();
    let (most, mut plot) = (
        points
            .iter()
            .map(|point| point.1)
            .reduce(f64::max)
            .filter(|_| points.len() > 1)?,
        active_area(panel),
    );
    for ((x, y), luminance) in points {
        let (dimness, line) = (
            (1.0 - luminance / most).clamp(0.0, 0.4) / 0.4,
            panel.height_mm / 34.0,
        );
        plot.dots.push((
            (x, y),
            29,
            RGBColor(
                255 - (95.0 * dimness) as u8,
                236 - (96.0 * dimness) as u8,
                160 - (50.0 * dimness) as u8,
            ),
        ));
        plot.texts.extend([
            ((x, y - line), format!("{luminance:.0}"), BLACK),
            (
                (x, y + line),
                format!("{:.1} %", 100.0 * luminance / most),
                BLACK,
            ),
        ]);
    }
    Some(plot.figure(
        "Uniformity",
        "White at each point, in cd/m² and as a share of the brightest.",
    ))
}

pub(super) fn chromaticity(record: &Record) -> Option<Markup> {
    let closed = |mut points: Vec<Point>| {
        points.extend(points.first().copied());
        points
    };
    let (locus, mut plot) = (
        closed(spectral_locus().map(|xy| (xy.x, xy.y)).collect()),
        Plot::new("x", "y"),
    );
    plot.ranges = [Some((-0.25, 1.05)), Some((0.0, 0.86))];
    plot.fills.push((locus.clone(), RGBColor(245, 247, 250)));
    plot.lines.extend([
        (locus, MUTED),
        (
            closed(NTSC.0.map(|xy| (xy.x, xy.y)).to_vec()),
            RGBColor(190, 196, 205),
        ),
    ]);
    let mut corners = Vec::new();
    for (name, colour) in [
        ("white", BLACK),
        ("red", ALARM),
        ("green", GOOD),
        ("blue", INK),
    ] {
        let Some((x, y)) = record
            .check(&format!("{name}-x"))
            .zip(record.check(&format!("{name}-y")))
        else {
            continue;
        };
        let Some(point) = x.value.zip(y.value) else {
            continue;
        };
        plot.lines.extend(
            x.min
                .zip(y.min)
                .zip(x.max.zip(y.max))
                .map(|(low, high)| (rectangle(low, high), GOOD)),
        );
        plot.dots.push((point, 3, colour));
        corners.extend((name != "white").then_some(point));
    }
    plot.lines
        .extend((corners.len() == 3).then(|| (closed(corners), INK)));
    let gamut = record
        .check("gamut")
        .and_then(|check| check.value)
        .map(|percent| format!(" The gamut is {} % of it.", figure(percent)))
        .unwrap_or_default();
    (!plot.dots.is_empty()).then(|| {
        plot.figure(
            "Chromaticity, CIE 1931",
            &format!("Green boxes are tolerances, and the pale triangle is NTSC.{gamut}"),
        )
    })
}

pub(super) fn defects(record: &Record, panel: &Panel) -> Markup {
    let (mut plot, culprits, gap) = (
        active_area(panel),
        record.culprits(),
        panel.height_mm / 22.0,
    );
    for (number, defect) in (1..).zip(&record.defects) {
        let (at, colour) = (
            (defect.x_mm, defect.y_mm),
            if culprits.contains(&number) {
                ALARM
            } else {
                MUTED
            },
        );
        match (defect.kind, defect.column) {
            (Kind::Line, Some(_)) => plot
                .lines
                .push((vec![(at.0, 0.0), (at.0, panel.height_mm)], colour)),
            (Kind::Line, None) => plot
                .lines
                .push((vec![(0.0, at.1), (panel.width_mm, at.1)], colour)),
            _ => plot.lines.extend(
                defect
                    .area_mm2
                    .map(|area| (ring(at, (area / std::f64::consts::PI).sqrt()), colour)),
            ),
        }
        plot.dots.push((at, 3, colour));
        let label = (at.0 + 0.6 * gap, at.1 - 0.8 * gap);
        if plot
            .texts
            .iter()
            .all(|(other, ..)| (other.0 - label.0).abs().max((other.1 - label.1).abs()) > gap)
        {
            plot.texts.push((label, number.to_string(), colour));
        }
    }
    plot.figure(
        "Defect map",
        "Red defects broke a rule; grey ones are listed, and allowed or not counted.",
    )
}
