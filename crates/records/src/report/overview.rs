//! A line's statistics as a page, and the charts that a lot's report shares with it.

use maud::{Markup, html};
use nitpick_spec::text::{figure, printable};
use plotters::style::RGBColor;

use super::page::{heading, headlines, notice, page, pairs};
use crate::Language;
use crate::plot::{ALARM, BLUE, INK, LIMIT, MUTED, Pen, Plot, captioned, rectangle};
use crate::stats::{Cause, Characteristic, Histogram, MAP_COLUMNS, MAP_ROWS, Overview, Stats};

const NAMED_LOTS: usize = 8;
const PARETO_BARS: usize = 8;
const CHART_HEIGHT: u32 = 220;

fn control_chart(words: &Language, one: &Characteristic, limits: Option<&Histogram>) -> Markup {
    let first = one.count - one.recent.len() + 1;
    let points = Vec::from_iter(
        (first..)
            .zip(&one.recent)
            .map(|(unit, &value)| (unit as f64, value)),
    );
    let (span, mut plot) = (
        (first as f64, one.count as f64),
        Plot::new("unit", limits.map_or("", |spread| &spread.unit)),
    );
    (plot.size.1, plot.counts[0]) = (CHART_HEIGHT, true);
    plot.level(span, one.control.centre, Pen::Thin(MUTED));
    plot.level(span, one.control.low, Pen::Dashed(MUTED));
    plot.level(span, one.control.high, Pen::Dashed(MUTED));
    plot.dots.extend(
        one.alarms
            .iter()
            .filter_map(|alarm| Some((*points.get(alarm.unit.checked_sub(first)?)?, 5, ALARM))),
    );
    plot.lines.push((points, Pen::Bold(BLUE)));
    // A limit that is far away would flatten the line; the histogram beside it has them all.
    let (low, high) = plot.extent(1);
    let near = low - (high - low)..=high + (high - low);
    for limit in limits
        .into_iter()
        .flat_map(|limits| [limits.min, limits.max])
        .flatten()
        .filter(|limit| near.contains(limit))
    {
        plot.level(span, limit, LIMIT);
        plot.label(
            (span.1, limit),
            (-30, -9),
            format!("limit {}", figure(limit)),
            ALARM,
        );
    }
    let serial = limits
        .and_then(|spread| spread.alarm_serial.as_deref())
        .unwrap_or("?");
    let caption = one
        .alarms
        .last()
        .map_or(words.say("No drift alarm."), |alarm| {
            words.fill(
                "Last alarm at unit {1}, serial {2}: {3}.",
                &[&alarm.unit, &printable(serial), &words.say(alarm.rule)],
            )
        });
    let title = "Unit by unit, with the control limits";
    captioned(words, title, &plot.drawing(words, title), &caption)
}

pub(super) fn histogram(words: &Language, title: &str, one: &Histogram, stats: &Stats) -> Markup {
    let mut plot = Plot::new(&one.unit, "units");
    (plot.size.1, plot.counts[1]) = (CHART_HEIGHT, true);
    let tallest = one.counts.iter().copied().max().unwrap_or(1) as f64;
    for (bin, (&count, &outside)) in (0..)
        .map(f64::from)
        .zip(one.counts.iter().zip(&one.outside))
    {
        let (left, right) = (
            one.from + (bin + 0.05) * one.width,
            one.from + (bin + 0.95) * one.width,
        );
        for (units, colour) in [(count, BLUE), (outside, ALARM)]
            .into_iter()
            .filter(|&(units, _)| units > 0)
        {
            plot.fills
                .push((rectangle((left, 0.0), (right, units as f64)), colour));
        }
    }
    for (limit, name) in [(one.min, "min."), (one.max, "max.")] {
        if let Some(limit) = limit {
            plot.lines
                .push((vec![(limit, 0.0), (limit, 1.06 * tallest)], LIMIT));
            plot.label(
                (limit, 1.06 * tallest),
                (0, -9),
                format!("{name} {}", figure(limit)),
                ALARM,
            );
        }
    }
    let span = one.width * one.counts.len() as f64;
    plot.ranges = [
        Some((one.from - 0.1 * span, one.from + 1.1 * span)),
        Some((0.0, 1.2 * tallest)),
    ];
    let mut caption = vec![format!("n = {}", one.counts.iter().sum::<u64>())];
    if let Some(spread) = stats
        .characteristics
        .iter()
        .find(|spread| one.is_of(spread))
    {
        caption.extend([
            words.fill("mean {1}", &[&figure(spread.mean)]),
            words.fill("overall s = {1}", &[&figure(spread.deviation)]),
            words.fill(
                "short-term σ = {1}",
                &[&figure(one.sigma.unwrap_or_default())],
            ),
        ]);
        caption.extend(
            [("Cp", spread.cp), ("Cpk", spread.cpk)]
                .into_iter()
                .filter_map(|(name, index)| Some(format!("{name} {:.2}", index?))),
        );
    }
    caption.push(words.fill(
        "{1} outside the limits",
        &[&one.outside.iter().sum::<u64>()],
    ));
    captioned(
        words,
        title,
        &plot.drawing(words, title),
        &words.list(caption),
    )
}

/// Says of each check that the charts lack some of its units.
pub(super) fn inexact(words: &Language, overview: &Overview) -> Markup {
    let phrase =
        "{1}: {2} units have only a bound, or no value. They are in no chart, and there is no Cpk.";
    html! { @for one in &overview.inexact { p.notice { (words.fill(phrase, &[&words.say(&one.check), &one.units])) } } }
}

/// When the runs were made.
pub(super) fn period(words: &Language, overview: &Overview) -> Option<String> {
    let [first, last] = overview
        .span
        .as_ref()?
        .each_ref()
        .map(|time| format!("{time:.16}").replace('T', " "));
    Some(words.fill("Tested from {1} to {2} UTC", &[&first, &last]))
}

fn lots(words: &Language, overview: &Overview) -> Option<String> {
    let mut names = Vec::from_iter(
        overview
            .lots
            .iter()
            .take(NAMED_LOTS)
            .map(|lot| printable(lot)),
    );
    if overview.lots.len() > NAMED_LOTS {
        names.push(words.fill("and {1} more", &[&(overview.lots.len() - NAMED_LOTS)]));
    }
    (!names.is_empty()).then(|| format!("{} {}", words.say("Lot"), words.list(names)))
}

pub(super) fn defect_map(words: &Language, stats: &Stats) -> Option<Markup> {
    let most = f64::from(
        stats
            .defect_map
            .iter()
            .flatten()
            .copied()
            .max()
            .filter(|&most| most > 0)?,
    );
    let mut plot = Plot::new("% of the width", "% of the height");
    // A little wider, or the last label is cut off.
    (plot.ranges, plot.is_down) = ([Some((0.0, 102.0)), Some((0.0, 100.0))], true);
    let (across, down) = (100.0 / MAP_COLUMNS as f64, 100.0 / MAP_ROWS as f64);
    for (row, counts) in (0..).map(f64::from).zip(&stats.defect_map) {
        for (column, &count) in (0..)
            .map(f64::from)
            .zip(counts)
            .filter(|&(_, &count)| count > 0)
        {
            let fade = (225.0 - 120.0 * f64::from(count) / most) as u8;
            plot.fills.push((
                rectangle(
                    (column * across, row * down),
                    ((column + 1.0) * across, (row + 1.0) * down),
                ),
                RGBColor(245, fade + 25, fade - 30),
            ));
            plot.label(
                ((column + 0.5) * across, (row + 0.5) * down),
                (0, 0),
                count,
                INK,
            );
        }
    }
    Some(plot.figure(
        words,
        "Where defects cluster",
        "Units with a defect in each cell of the active area.",
    ))
}

pub(super) fn pareto(words: &Language, causes: &[Cause], caption: &str) -> Option<Markup> {
    let (most, shown) = (
        causes.first()?.units as f64,
        &causes[..causes.len().min(PARETO_BARS)],
    );
    let mut plot = Plot::new("units", "");
    plot.ranges = [
        Some((0.0, 1.4 * most)),
        Some((0.4, shown.len() as f64 + 0.6)),
    ];
    (plot.is_down, plot.counts) = (true, [true; 2]);
    plot.size.1 = 70 + 32 * shown.len() as u32;
    plot.rows = shown
        .iter()
        .map(|cause| format!("{:.24}", cause.check))
        .collect();
    let (all, mut so_far) = (causes.iter().map(|cause| cause.units).sum::<u64>(), 0);
    for (rank, cause) in (1..).map(f64::from).zip(shown) {
        plot.fills.push((
            rectangle((0.0, rank - 0.35), (cause.units as f64, rank + 0.35)),
            BLUE,
        ));
        so_far += cause.units;
        plot.label(
            (cause.units as f64, rank),
            (42, 0),
            format!(
                "{} ({:.0} %)",
                cause.units,
                100.0 * so_far as f64 / all as f64
            ),
            INK,
        );
    }
    Some(plot.figure(words, "Pareto of failures", caption))
}

pub(super) fn grades_and_reviews(words: &Language, rows: &[(String, String)]) -> Markup {
    html! { @if !rows.is_empty() { (heading(words, "Grades and reviews")) (pairs(words, rows.iter().cloned())) } }
}

pub(crate) fn charts(words: &Language, stats: &Stats, more: &Overview) -> String {
    let histograms = &more.histograms;
    let failures = pareto(
        words,
        &stats.pareto,
        "Checks that failed at a unit's first test, with the running share of all failures.",
    );
    let body = html! {
        h1 { (words.say("Statistics")) }
        p { (Vec::from_iter(lots(words, more).into_iter().chain(period(words, more))).join(" · ")) }
        @if stats.includes_simulated { (notice(words, "These figures include simulated runs.")) }
        @if let Some(count) = more.latest_only {
            (notice(words, &format!("These figures are of the latest {count} runs only. Choose a lot, a station or days to see others.")))
        }
        (headlines(words, stats.headlines()))
        (grades_and_reviews(words, &more.grades_and_reviews()))
        @if stats.stations.len() > 1 {
            (heading(words, "Stations"))
            (pairs(words, stats.stations.iter().map(|(name, station)| (name, station.describe()))))
        }
        @if more.slots.len() > stats.stations.len() {
            (heading(words, "Slots"))
            table { tbody { @for one in &more.slots { tr { th { (one.station) } td { (words.fill("Slot {1}", &[&one.slot])) } td { (words.say(one.describe())) } } } } }
        }
        @if failures.is_some() || stats.defect_map.iter().flatten().any(|&count| count > 0) {
            (heading(words, "Failures"))
            .figures.pair { @for figure in [failures, defect_map(words, stats)].into_iter().flatten() { (figure) } }
        }
        (inexact(words, more))
        @for one in &stats.characteristics {
            @let spread = histograms.iter().find(|histogram| histogram.is_of(one));
            h2 { (words.say(&one.check)) " " small { (one.profile) } }
            .figures.pair { (control_chart(words, one, spread)) @if let Some(spread) = spread { (histogram(words, "Histogram", spread, stats)) } }
        }
    };
    page(words, &words.say("Statistics"), &body)
}

/// The statistics as an HTML page.
pub fn overview_in(overview: &Overview, words: &Language) -> String {
    charts(words, &overview.stats, overview)
}
