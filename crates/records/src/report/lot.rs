//! A lot's report.

use maud::{Markup, html};
use nitpick_spec::Profile;
use nitpick_spec::sampling::{ClassResult, Decision};
use nitpick_spec::text::printable;

use super::overview::{defect_map, grades_and_reviews, histogram, inexact, pareto, period};
use super::page::{header, heading, headlines, notice, page};
use crate::Language;
use crate::lot::Lot;
use crate::stats::ranked;

const MOST_LISTED: usize = 200;

fn tone(decision: Decision) -> &'static str {
    match decision {
        Decision::Accept => "pass",
        Decision::Reject => "fail",
        Decision::Undecided => "incomplete",
    }
}

fn sampling(words: &Language, lot: &Lot, classes: &[ClassResult]) -> Markup {
    html! { table {
        thead { tr {
            th { (words.say("Class")) }
            @for name in ["AQL", "Sample", "Accept up to", "Reject from", "Defective in the sample", "Tested", "Defective in all"] { th.number { (words.say(name)) } }
            th { (words.say("Decision")) }
        } }
        tbody { @for one in classes { tr class=(tone(one.decision)) {
            th { (words.say(&one.class)) }
            td.number { (one.aql) }
            @for count in [one.plan.sample, one.plan.accept, one.plan.reject, lot.in_sample(one), one.tested, one.defective] { td.number { (count) } }
            td.verdict { (words.say(one.decision.name())) }
        } } }
    } }
}

/// The report of the lot called `name`, which has `size` units.
pub fn lot(
    name: &str,
    size: u64,
    profile: &Profile,
    lot: &Lot,
    classes: &[ClassResult],
    words: &Language,
) -> String {
    let (decision, stats) = (lot.decision(classes), &lot.overview.stats);
    let title = format!("{} {}", words.say("Lot"), printable(name));
    let mut facts = vec![format!(
        "{} · {}",
        profile.name,
        words.say(&profile.datasheet)
    )];
    facts.extend(period(words, &lot.overview));
    let failed = Vec::from_iter(
        lot.units
            .iter()
            .filter(|(_, failures)| !failures.is_empty()),
    );
    let tested = lot.units.len();
    let percent =
        |share: Option<f64>| share.map_or("-".to_owned(), |share| format!("{share:.1} %"));
    let figures = [
        ("units in the lot", size.to_string()),
        ("tested", tested.to_string()),
        ("defective", failed.len().to_string()),
        (
            "yield",
            percent((tested > 0).then(|| 100.0 * (tested - failed.len()) as f64 / tested as f64)),
        ),
        ("first-pass yield", percent(stats.first_pass_yield)),
    ];
    let causes = ranked(
        failed
            .iter()
            .flat_map(|(_, failures)| failures.keys().map(|check| (check.clone(), 1))),
    );
    let failures = pareto(
        words,
        &causes,
        "Checks that units have failed and not passed since, with the running share of all failures.",
    );
    let body = html! {
        (header(&title, &facts, tone(decision), &words.say(decision.name().to_uppercase())))
        @if stats.includes_simulated { (notice(words, "These figures include simulated runs.")) }
        @for doubt in &lot.doubts { (notice(words, doubt)) }
        (headlines(words, figures))
        (heading(words, "Sampling"))
        (sampling(words, lot, classes))
        @if let Some(failures) = failures {
            (heading(words, "Failures"))
            .figures.pair { (failures) @if let Some(map) = defect_map(words, stats) { (map) } }
        }
        (grades_and_reviews(words, &lot.overview.grades_and_reviews()))
        @if !lot.reviewed.is_empty() {
            (heading(words, "Reviewed units"))
            table { tbody { @for (serial, by) in &lot.reviewed { tr { th { (printable(serial)) } td { (printable(by)) } } } } }
        }
        (inexact(words, &lot.overview))
        @if !lot.overview.histograms.is_empty() {
            (heading(words, "Values at each unit's first test"))
            .figures.small { @for one in &lot.overview.histograms { (histogram(words, &one.check, one, stats)) } }
        }
        @if !failed.is_empty() {
            (heading(words, "Defective units"))
            table { tbody { @for (serial, failures) in failed.iter().take(MOST_LISTED) {
                tr { th { (printable(serial)) } td { (Vec::from_iter(failures.keys().map(|check| words.say(check))).join(", ")) } }
            } } }
            @if failed.len() > MOST_LISTED { p { (words.fill("and {1} more", &[&(failed.len() - MOST_LISTED)])) } }
        }
    };
    page(words, &title, &body)
}
