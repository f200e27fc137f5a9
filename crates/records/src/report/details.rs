//! The tables at the end of a unit's report.

use indexmap::IndexMap;
use maud::{Markup, html};
use nitpick_spec::internal::{WARM_UP_CURVE, is_curve};
use nitpick_spec::text::{figure, printable, rough};
use nitpick_spec::{Assessment, CheckVerdict, Listing, Observation, Purpose, RunKind, Switched};
use nitpick_station::log::Log;

use super::page::{heading, pairs};
use crate::Language;

pub(super) fn checks(words: &Language, assessment: &Assessment) -> Markup {
    let has_sources = !assessment.sources.is_empty();
    html! { table {
        thead { tr {
            th { (words.say("Check")) } th.number { (words.say("Value")) } th { (words.say("Unit")) } th { (words.say("Limit")) }
            th.number { (words.say("Typical")) } th { (words.say("Verdict")) } th { (words.say("Datasheet")) }
            @if has_sources { th { (words.say("Instrument")) } }
        } }
        tbody { @for check in &assessment.record.checks { tr class=(check.verdict.name()) {
            th { (words.say(&check.id)) }
            td.number { (check.value_text()) @if let Some(&known) = assessment.uncertainties.get(&check.id) { small { " ± " (rough(known)) } } }
            td.tight { (words.say(&check.unit)) }
            td.tight { @if check.class.is_some() { (words.say(check.limit_text())) } }
            td.number { (check.typical.map(figure).unwrap_or_default()) }
            td {
                span.verdict.tight {
                    (words.say(check.verdict.name()))
                    @if let (CheckVerdict::Fail, Some(class)) = (check.verdict, check.class) { ", " (words.say(class.name())) }
                    @if check.marginal { ", " (words.say("marginal")) }
                }
                @if let Some(detail) = &check.detail { " " small { (words.say(detail)) } }
            }
            td { (words.say(&check.section)) }
            @if has_sources { td { (assessment.sources.get(&check.id).map(|source| words.say(source)).unwrap_or_default()) } }
        } } }
    } }
}

fn listing(words: &Language, listing: &Listing) -> Markup {
    html! { table {
        thead { tr { @for column in &listing.columns { th.number { (words.say(column)) } } } }
        tbody { @for row in &listing.rows { tr { @for cell in row { td.number { (cell.map_or("-".to_owned(), figure)) } } } } }
    } }
}

/// An engineer's readings, which no check holds where they lie between the points.
fn readings_by_hand(words: &Language, log: &Log) -> Markup {
    const MOST: usize = 100;
    let mut rows = Vec::new();
    for seen in log
        .observations
        .iter()
        .filter(|_| log.header.run.kind == RunKind::Manual)
    {
        if let Observation::Light {
            pattern,
            place,
            reading,
            purpose: Purpose::Judged,
        } = seen
            && let Some(luminance) = reading.luminance
        {
            let sign = if luminance.bound.is_some() {
                "≤ "
            } else {
                ""
            };
            let xy = reading
                .xy
                .map(|xy| format!(", x {:.4}, y {:.4}", xy.x, xy.y))
                .unwrap_or_default();
            rows.push([
                words.say(pattern.to_string()),
                words.say(log.header.profile.name_of(*place)),
                format!("{sign}{} cd/m²{xy}", figure(luminance.value)),
            ]);
        }
    }
    html! { @if !rows.is_empty() {
        (heading(words, "Readings"))
        table { tbody { @for [pattern, place, value] in rows.iter().take(MOST) { tr { th { (pattern) } td { (place) } td { (value) } } } } }
        @if rows.len() > MOST { p { (words.fill("and {1} more", &[&(rows.len() - MOST)])) } }
    } }
}

/// Seconds by kind of step, the longest first.
fn seconds(log: &Log) -> Vec<(String, String)> {
    const KINDS: [(&str, &str); 4] = [
        ("read ", "meter readings and moves"),
        ("ask ", "operator"),
        ("viewing", "viewing angle"),
        ("power in", "power"),
    ];
    let mut kinds: IndexMap<&str, f64> = IndexMap::new();
    for step in &log.steps {
        let kind = KINDS.iter().find(|(start, _)| step.name.starts_with(start));
        *kinds
            .entry(kind.map_or(&step.name, |kind| kind.1))
            .or_default() += step.to_s - step.from_s;
    }
    let longest = kinds
        .sorted_by(|_, a, _, b| b.total_cmp(a))
        .filter(|(_, spent)| *spent >= 0.005);
    longest
        .map(|(name, spent)| {
            (
                name.to_owned(),
                format!("{spent:.2} s, {:.0} %", 100.0 * spent / log.seconds),
            )
        })
        .collect()
}

fn switch(step: &Switched) -> (String, String) {
    let window = step.max_ms.map_or(format!("≥ {}", step.min_ms), |max| {
        format!("{} to {max}", step.min_ms)
    });
    let remark = if step.is_in_window() {
        ""
    } else {
        ", outside its window"
    };
    (
        format!("{} {}", step.name, if step.on { "on" } else { "off" }),
        format!("after {:.0} ms ({window}){remark}", step.delay_ms),
    )
}

pub(super) fn all(words: &Language, log: &Log, assessment: &Assessment) -> Markup {
    let record = &assessment.record;
    let mut conditions = Vec::from_iter(
        record
            .instruments
            .iter()
            .map(|(name, identity)| (name.as_str(), printable(identity))),
    );
    conditions.extend(
        record
            .warm_up
            .map(|warm_up| ("warm-up", warm_up.to_string())),
    );
    let mut gaps: IndexMap<&str, Vec<String>> = IndexMap::new();
    for gap in &record.gaps {
        gaps.entry(&gap.reason)
            .or_default()
            .push(words.say(&gap.id));
    }
    html! {
        (heading(words, "Every value in full"))
        (checks(words, assessment))
        (readings_by_hand(words, log))
        @if !assessment.texts.is_empty() {
            (heading(words, "Texts"))
            table { tbody { @for (name, text) in &assessment.texts { tr { th { (name) } td { (printable(text)) } } } } }
        }
        @for (id, table) in assessment.tables.iter().filter(|(id, _)| *id != WARM_UP_CURVE) {
            @if is_curve(id) {
                details { summary { (id) } (listing(words, table)) }
            } @else {
                (heading(words, id)) (listing(words, table))
            }
        }
        @if !conditions.is_empty() { (heading(words, "Instruments and conditions")) (pairs(words, conditions)) }
        @if !log.steps.is_empty() { .figures.pair {
            div { (heading(words, "Power sequence")) (pairs(words, record.power_sequence.iter().map(switch))) }
            div { (heading(words, &format!("Where the {:.1} seconds went", log.seconds))) (pairs(words, seconds(log))) }
        } }
        @for (title, notes) in [("Warnings", &record.warnings), ("Assumptions", &record.assumptions), ("Skipped after the first failure", &assessment.skipped)] {
            @if !notes.is_empty() { (heading(words, title)) ul { @for note in notes { li { (words.say(note)) } } } }
        }
        @if !gaps.is_empty() { (heading(words, "Not covered")) ul { @for (reason, ids) in gaps { li { b { (ids.join(", ")) } ": " (words.say(reason)) } } } }
    }
}
