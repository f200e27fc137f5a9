//! One unit's report.

use std::path::Path;

use maud::html;
use nitpick_spec::Assessment;
use nitpick_spec::text::printable;
use nitpick_station::log::Log;

use super::page::{heading, notice, page};
use super::{colour, curves, defects, details, maps, sweeps, verdict};
use crate::Language;

/// Pictures that the run left in `folder` are embedded.
pub fn report_in(log: &Log, folder: &Path, words: &Language) -> String {
    let assessment = log.assessment();
    let record = &assessment.record;
    let mut figures = Vec::from_iter(maps::luminance(words, log));
    figures.extend(maps::colour(words, log));
    figures.extend(colour::all(words, record));
    figures.extend(curves::all(words, log, record));
    figures.extend(sweeps::all(words, &assessment));
    let header = &log.header;
    let body = html! {
        section.summary { (verdict::summary(words, Some(&header.profile), &assessment)) }
        @if !figures.is_empty() { (heading(words, "Measurements")) .figures { @for figure in figures { (figure) } } }
        @if !record.defects.is_empty() { (defects::section(words, record, log, folder)) }
        (details::all(words, log, &assessment))
        footer { (words.fill("Run {1}, recorded by nitpick {2} with profile {3}.", &[&header.id, &header.nitpick, &header.profile.name])) }
    };
    page(
        words,
        &format!(
            "{}: {}",
            printable(&record.run.serial),
            words.say(record.verdict.name())
        ),
        &body,
    )
}

/// What can be told without the run's log, as from the shared database.
pub fn report_of_record(assessment: &Assessment, words: &Language) -> String {
    let record = &assessment.record;
    let body = html! {
        (verdict::summary(words, None, assessment))
        (heading(words, "Every value in full"))
        (details::checks(words, assessment))
        @if !record.not_covered.is_empty() { (heading(words, "Not covered")) p { (record.not_covered.join(", ")) } }
        (notice(words, "Charts and pictures are in the report on the station that tested this unit."))
    };
    page(words, &printable(&record.run.serial), &body)
}
