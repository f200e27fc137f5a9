//! A line's statistics as a page.

use maud::html;
use nitpick_spec::text::figure;
use plotters::style::{BLACK, RGBColor};

use crate::plot::{ALARM, GOOD, INK, MUTED, Plot, rectangle};
use crate::stats::{Characteristic, MAP_COLUMNS, MAP_ROWS, Stats};

fn control_chart(one: &Characteristic) -> maud::Markup {
    let first = one.count - one.recent.len() + 1;
    let points: Vec<(f64, f64)> = one
        .recent
        .iter()
        .zip(first..)
        .map(|(&value, unit)| (unit as f64, value))
        .collect();
    let (span, mut plot) = ((first as f64, one.count as f64), Plot::new("unit", ""));
    for (level, colour) in [
        (one.control.centre, GOOD),
        (one.control.low, MUTED),
        (one.control.high, MUTED),
    ] {
        plot.level(span, level, colour);
    }
    plot.dots = one
        .alarms
        .iter()
        .filter_map(|alarm| Some((*points.get(alarm.unit.checked_sub(first)?)?, 4, ALARM)))
        .collect();
    plot.lines.push((points, RGBColor(23, 78, 167)));
    let index = |name: &str, value: Option<f64>| {
        value
            .map(|value| format!("{name} {value:.2}. "))
            .unwrap_or_default()
    };
    let alarm = one
        .alarms
        .last()
        .map_or("No drift alarm.".to_owned(), |alarm| {
            format!("Last alarm at unit {}: {}.", alarm.unit, alarm.rule)
        });
    plot.figure(
        &format!("{} ({})", one.check, one.profile),
        &format!(
            "Mean {}. {}{}{alarm}",
            figure(one.mean),
            index("Cp", one.cp),
            index("Cpk", one.cpk)
        ),
    )
}

fn defect_map(stats: &Stats) -> Option<maud::Markup> {
    let most = f64::from(
        stats
            .defect_map
            .iter()
            .flatten()
            .copied()
            .max()
            .filter(|&most| most > 0)?,
    );
    let mut plot = Plot {
        ranges: [Some((0.0, 100.0)), Some((100.0, 0.0))],
        ..Plot::new("% of the width", "% of the height")
    };
    let (across, down) = (100.0 / MAP_COLUMNS as f64, 100.0 / MAP_ROWS as f64);
    for (row, column, count) in (0..).zip(&stats.defect_map).flat_map(|(row, counts)| {
        (0..)
            .zip(counts)
            .map(move |(column, &count)| (f64::from(row), f64::from(column), count))
    }) {
        let fade = (235.0 - 150.0 * f64::from(count) / most) as u8;
        if count > 0 {
            plot.fills.push((
                rectangle(
                    (column * across, row * down),
                    ((column + 1.0) * across, (row + 1.0) * down),
                ),
                RGBColor(250, fade, fade),
            ));
            plot.texts.push((
                ((column + 0.5) * across, (row + 0.5) * down),
                count.to_string(),
                BLACK,
            ));
        }
    }
    Some(plot.figure(
        "Where defects cluster",
        "Units with a defect in each cell of the active area.",
    ))
}

fn pareto(stats: &Stats) -> Option<maud::Markup> {
    let (most, shown) = (
        stats.pareto.first()?.units as f64,
        &stats.pareto[..stats.pareto.len().min(8)],
    );
    let mut plot = Plot {
        ranges: [
            Some((0.0, 1.4 * most)),
            Some((shown.len().max(4) as f64 + 0.6, 0.4)),
        ],
        rows: shown
            .iter()
            .map(|cause| format!("{:.20}", cause.check))
            .collect(),
        ..Plot::new("units", "")
    };
    let (all, mut so_far) = (stats.pareto.iter().map(|cause| cause.units).sum::<u64>(), 0);
    for (rank, cause) in (1..).map(f64::from).zip(shown) {
        plot.fills.push((
            rectangle((0.0, rank - 0.35), (cause.units as f64, rank + 0.35)),
            INK,
        ));
        so_far += cause.units;
        let label = format!(
            "{} ({:.0} %)",
            cause.units,
            100.0 * so_far as f64 / all as f64
        );
        plot.texts
            .push(((cause.units as f64 + 0.2 * most, rank), label, BLACK));
    }
    Some(plot.figure(
        "Failures",
        "Checks that failed at a unit's first test, with the running share of all failures.",
    ))
}

/// The statistics as an HTML page.
pub fn overview(stats: &Stats) -> String {
    let body = html! {
        @if stats.includes_simulated { p.notice { "These figures include simulated runs." } }
        (super::pairs(stats.headlines()))
        @if stats.stations.len() > 1 {
            h2 { "Stations" }
            (super::pairs(stats.stations.iter().map(|(name, station)| (name, station.describe()))))
        }
        .figures style="margin-top: 18px" {
            @for figure in [pareto(stats), defect_map(stats)].into_iter().flatten() { (figure) }
            @for one in &stats.characteristics { (control_chart(one)) }
        }
    };
    super::page("Statistics", &body)
}
