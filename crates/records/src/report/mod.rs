//! One self-contained, printable page for each unit; and one of a line's statistics.

mod curves;
mod maps;
mod overview;

use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use indexmap::IndexMap;
use maud::{DOCTYPE, Markup, PreEscaped, html};
use nitpick_spec::text::{figure, printable, rough};
use nitpick_spec::{Check, CheckVerdict, Record, RunKind, Verdict};
use nitpick_station::log::Log;
pub use overview::overview;

fn page(title: &str, body: &Markup) -> String {
    let head = html! { meta charset="utf-8"; meta name="viewport" content="width=device-width, initial-scale=1"; title { (title) } style { (PreEscaped(include_str!("style.css"))) } };
    html! { (DOCTYPE) html lang="en" { head { (head) } body { (body) } } }.into_string()
}

fn table<'a>(
    checks: impl Iterator<Item = &'a Check>,
    uncertainties: &IndexMap<String, f64>,
) -> Markup {
    html! { table {
        thead { tr { th { "Check" } th.number { "Value" } th {} th { "Limit" } th.number { "Typical" } th { "Verdict" } th { "Datasheet" } } }
        tbody { @for check in checks { tr class=(check.verdict.name()) {
            th { (check.id) }
            td.number { (check.value_text()) }
            td.tight { @if let Some(&known) = uncertainties.get(&check.id) { small { "± " (rough(known)) " " } } (check.unit) }
            td.tight { @if check.class.is_some() { (check.limit_text()) } }
            td.number { (check.typical.map(figure).unwrap_or_default()) }
            td {
                span.verdict.tight {
                    (check.verdict.name())
                    @if let (CheckVerdict::Fail, Some(class)) = (check.verdict, check.class) { ", " (class.name()) }
                    @if check.marginal { ", marginal" }
                }
                @if let Some(detail) = &check.detail { " " small { (detail) } }
            }
            td.tight { (check.section) }
        } } }
    } }
}

fn pairs<K: AsRef<str>>(rows: impl IntoIterator<Item = (K, String)>) -> Markup {
    html! { table { tbody { @for (name, text) in rows { tr { th { (name.as_ref()) } td { (text) } } } } } }
}

fn defects(record: &Record, log: &Log, folder: &Path) -> Markup {
    let embedded = |name: String| {
        std::fs::read(folder.join(name))
            .ok()
            .map(|png| format!("data:image/png;base64,{}", BASE64_STANDARD.encode(png)))
    };
    let culprits = record.culprits();
    html! {
        h2 { "Defects" }
        .figures {
            (maps::defects(record, &log.header.profile.panel))
            @if let Some(source) = embedded("defect-map.png".to_owned()) {
                figure { h3 { "As the camera saw it" } img src=(source) alt="Defect map"; figcaption { "Mura is drawn ten times as strong as it is." } }
            }
        }
        .crops { @for (number, defect) in (1..).zip(&record.defects) { figure {
            @if let Some(source) = embedded(format!("defect-{number}.png")) { img src=(source) alt=""; }
            figcaption { b class=[culprits.contains(&number).then_some("verdict fail")] { "#" (number) " " (defect.kind.name()) } br; (defect.describe()) }
        } } }
    }
}

/// Seconds by kind of step, the longest first.
fn seconds(log: &Log) -> Vec<(String, f64)> {
    let mut kinds: IndexMap<String, f64> = IndexMap::new();
    for step in &log.steps {
        let kind = [
            ("read ", "meter readings and moves"),
            ("ask ", "operator"),
            ("viewing", "viewing angle"),
            ("power in", "power"),
        ]
        .into_iter()
        .find(|(start, _)| step.name.starts_with(start));
        *kinds
            .entry(kind.map_or(&*step.name, |kind| kind.1).to_owned())
            .or_default() += step.to_s - step.from_s;
    }
    kinds
        .sorted_by(|_, a, _, b| b.total_cmp(a))
        .filter(|(_, seconds)| *seconds >= 0.005)
        .collect()
}

fn bench(record: &Record, log: &Log) -> Markup {
    let switch = |step: &nitpick_spec::Switched| {
        let window = step.max_ms.map_or(format!("≥ {}", step.min_ms), |max| {
            format!("{} to {max}", step.min_ms)
        });
        (
            format!("{} {}", step.name, if step.on { "on" } else { "off" }),
            format!(
                "after {:.0} ms ({window}){}",
                step.delay_ms,
                if step.is_in_window() {
                    ""
                } else {
                    ", outside its window"
                }
            ),
        )
    };
    let share = |(name, spent): (String, f64)| {
        (
            name,
            format!("{spent:.2} s, {:.0} %", 100.0 * spent / log.seconds),
        )
    };
    html! {
        h2 { "Instruments and conditions" }
        (pairs(record.instruments.iter().map(|(name, identity)| (name.as_str(), printable(identity))).chain(record.warm_up.map(|warm_up| ("warm-up", warm_up.to_string())))))
        .figures {
            div { h2 { "Power sequence" } (pairs(record.power_sequence.iter().map(switch))) }
            div { h2 { "Where the " (format!("{:.1}", log.seconds)) " seconds went" } (pairs(seconds(log).into_iter().map(share))) }
        }
    }
}

/// Pictures that the run left in `folder` are embedded.
pub fn report(log: &Log, folder: &Path) -> String {
    let (record, profile, serial) = (
        log.record(),
        &log.header.profile,
        printable(&log.header.run.serial),
    );
    let (run, sign) = (
        &record.run,
        ["✓", "✗", "!", "!", "!"][record.verdict as usize],
    );
    let facts = [
        ("Lot", &run.lot),
        ("Operator", &run.operator),
        ("Plan", &run.plan),
        ("Station", &Some(run.station.clone())),
    ]
    .map(|(name, text)| text.as_ref().map(|text| format!("{name} {text}")));
    let is_open = |check: &&Check| {
        check.verdict == CheckVerdict::Fail
            || check.verdict == CheckVerdict::Incomplete && record.reason.is_none()
    };
    let (judged, other): (Vec<&Check>, Vec<&Check>) = record
        .checks
        .iter()
        .partition(|check| check.class.is_some() || check.typical.is_some());
    let figures: Vec<Markup> = [maps::uniformity(log), maps::chromaticity(&record)]
        .into_iter()
        .flatten()
        .chain(curves::all(log, &record))
        .collect();
    let mut gaps: IndexMap<&str, Vec<&str>> = IndexMap::new();
    record
        .gaps
        .iter()
        .for_each(|gap| gaps.entry(&gap.reason).or_default().push(&gap.id));
    let uncertainties = log.assess(None).uncertainties;
    let body = html! {
        header {
            div {
                h1 { (serial) }
                p { (if profile.title.is_empty() { &profile.name } else { &profile.title }) " · " (profile.datasheet) }
                p { (facts.into_iter().flatten().collect::<Vec<_>>().join(" · ")) " · " (run.started.get(..19).unwrap_or("").replace('T', " ")) " UTC" }
            }
            div class={ "stamp " (record.verdict.name()) } { (sign) " " (record.verdict.name().to_uppercase()) }
        }
        @if run.simulated { p.notice { "Simulated: no real module or instrument was measured." } }
        @if run.kind != RunKind::Production { p.notice { "A " (run.kind.name()) " run, and no production test." } }
        @if let Some(reason) = &record.reason { p.notice { (reason) } }
        @if record.marginal { p.notice { "A pass inside the guard band; see the checks marked marginal." } }
        @if record.verdict != Verdict::Pass && record.checks.iter().any(|check| is_open(&check)) { h2 { "Failures" } (table(record.checks.iter().filter(is_open), &uncertainties)) }
        @if !figures.is_empty() { h2 { "Measurements" } .figures { @for figure in figures { (figure) } } }
        @if !record.defects.is_empty() { (defects(&record, log, folder)) }
        h2 { "Against the datasheet" } (table(judged.into_iter(), &uncertainties))
        @if !other.is_empty() { h2 { "Measured, with no limit" } (table(other.into_iter(), &uncertainties)) }
        (bench(&record, log))
        @for (title, notes) in [("Warnings", &record.warnings), ("Assumptions", &record.assumptions)] {
            @if !notes.is_empty() { h2 { (title) } ul { @for note in notes { li { (note) } } } }
        }
        @if !gaps.is_empty() { h2 { "Not covered" } ul { @for (reason, ids) in gaps { li { b { (ids.join(", ")) } ": " (reason) } } } }
        footer { "Run " (log.header.id) ", recorded by nitpick " (log.header.nitpick) " with profile " (profile.name) "." }
    };
    page(&format!("{serial}: {}", record.verdict), &body)
}
