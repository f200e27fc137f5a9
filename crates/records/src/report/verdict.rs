//! A report's first page: the verdict, why, and every value against its limits.

use maud::{Markup, html};
use nitpick_spec::text::printable;
use nitpick_spec::{Assessment, Check, CheckVerdict, Profile, Record, RunKind};

use super::page::{header, heading, notice};
use crate::Language;

/// More reasons than this would push the values off the page; those are marked among the values.
const MOST_REASONS: usize = 4;
const MOST_IN_TWO_COLUMNS: usize = 28;

fn bar(check: &Check) -> Markup {
    let percent = |share: f64| format!("{:.1}%", 100.0 * share);
    html! { @if let Some(scale) = check.scale() {
        .bar {
            i style={ "left:" (percent(scale.from)) ";right:" (percent(1.0 - scale.to)) } {}
            @if let Some(typical) = scale.typical { s style={ "left:" (percent(typical)) } {} }
            b style={ "left:" (percent(scale.at)) } {}
        }
    } @else { div {} } }
}

fn value(words: &Language, check: &Check) -> Markup {
    let sign = match check.verdict {
        CheckVerdict::Pass if check.marginal => "✓!",
        CheckVerdict::Pass => "✓",
        CheckVerdict::Fail => "✗",
        CheckVerdict::Incomplete => "?",
        CheckVerdict::Info => "–",
    };
    html! { div class={ "value " (check.verdict.name()) } {
        span.sign { (sign) }
        span { (words.say(&check.id)) }
        span.number { (check.value_text()) " " (words.say(&check.unit)) }
        (bar(check))
        small { (words.say(check.limit_shown())) }
    } }
}

fn reasons(words: &Language, record: &Record) -> Markup {
    let mut open = Vec::from_iter(record.failures());
    if record.reason.is_none() && open.is_empty() {
        open.extend(
            record
                .checks
                .iter()
                .filter(|check| check.verdict == CheckVerdict::Incomplete),
        );
    }
    let reason = record.reason.as_ref().filter(|&reason| {
        open.iter()
            .all(|check| check.detail.as_ref() != Some(reason))
    });
    let rest = Vec::from_iter(
        open.iter()
            .skip(MOST_REASONS)
            .map(|check| words.say(&check.id)),
    );
    html! { @if !open.is_empty() || reason.is_some() {
        ul class={ "reasons " (record.verdict.name()) } {
            @if let Some(reason) = reason { li { b { (words.say(reason)) } } }
            @for check in open.iter().take(MOST_REASONS) { li {
                b { (words.say(&check.id)) } " "
                @if check.value.is_some() { (check.value_text()) " " (words.say(&check.unit)) " " }
                @if check.scale().is_some() { "(" (words.say("limit")) " " (words.say(check.limit_text())) ") " }
                @if let Some(detail) = &check.detail { "· " (words.say(detail)) " " }
                small {
                    @if let (CheckVerdict::Fail, Some(class)) = (check.verdict, check.class) { (words.say(class.name())) }
                    @if !check.section.is_empty() { " · " (words.say("Datasheet")) " " (words.say(&check.section)) }
                }
            } }
            @if !rest.is_empty() { li { (words.say("And:")) " " b { (rest.join(", ")) } } }
        }
    } }
}

pub(super) fn summary(
    words: &Language,
    profile: Option<&Profile>,
    assessment: &Assessment,
) -> Markup {
    let record = &assessment.record;
    let run = &record.run;
    let module = profile.map_or(record.profile.clone(), |profile| {
        let title = if profile.title.is_empty() {
            &profile.name
        } else {
            &profile.title
        };
        format!("{} · {}", words.say(title), words.say(&profile.datasheet))
    });
    let mut facts = Vec::new();
    for (name, text) in [
        ("Lot", run.lot.as_ref()),
        ("Operator", run.operator.as_ref()),
        ("Plan", run.plan.as_ref()),
        ("Station", Some(&run.station)),
    ] {
        facts.extend(text.map(|text| format!("{} {text}", words.say(name))));
    }
    facts.extend(assessment.slot.map(|slot| words.fill("Slot {1}", &[&slot])));
    facts.extend(assessment.marks().iter().map(|mark| words.say(mark)));
    facts.push(format!(
        "{} UTC",
        run.started.get(..19).unwrap_or("").replace('T', " ")
    ));
    let facts = [module, facts.join(" · ")];
    // A run that stopped early would fill the page with empty rows.
    let (values, missed): (Vec<&Check>, Vec<&Check>) = record
        .checks
        .iter()
        .filter(|check| check.is_specified())
        .partition(|check| {
            check.value.is_some()
                || check.verdict != CheckVerdict::Incomplete
                || record.reason.is_none() && run.kind != RunKind::Manual
        });
    html! {
        (header(&printable(&run.serial), &facts, record.verdict.name(), &words.say(record.verdict.name().to_uppercase())))
        @if run.simulated { (notice(words, "Simulated: no real module or instrument was measured.")) }
        @if run.kind != RunKind::Production { (notice(words, &format!("This run is {}, and no production test.", run.kind))) }
        @if record.marginal { (notice(words, "A pass inside the guard band; see the values marked ✓!.")) }
        @if let Some(review) = &assessment.review {
            (notice(words, &format!("A person has overruled findings of test {}. Its own record stays as it was.", review.of)))
            ul {
                @for ruling in &review.overruled {
                    li {
                        b { "#" (ruling.defect) " " (words.say(ruling.was.name())) " → " (words.say(&ruling.now)) }
                        " · " (printable(&ruling.by)) ": " (printable(&ruling.why))
                    }
                }
            }
        }
        (reasons(words, record))
        @if !values.is_empty() {
            (heading(words, "Against the datasheet"))
            .values.many[values.len() > MOST_IN_TWO_COLUMNS] { @for check in values { (value(words, check)) } }
            p.key { (words.say("The green part of a bar passes. The heavy mark is the value, and the fine one is the typical value.")) }
        }
        @if !missed.is_empty() { p { b { (words.say("Not measured:")) } " " (Vec::from_iter(missed.iter().map(|check| words.say(&check.id))).join(", ")) } }
        @if !record.not_covered.is_empty() { p.key { (words.fill("Clauses that were not covered: {1}. The last section lists them.", &[&record.not_covered.len()])) } }
    }
}
