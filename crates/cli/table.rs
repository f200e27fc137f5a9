//! A record, for people.

use indexmap::IndexMap;
use nitpick_spec::internal::{SWEEP, is_curve};
use nitpick_spec::text::{figure, printable, rough};
use nitpick_spec::{Assessment, Check, CheckVerdict, Record, Verdict};

use unicode_width::UnicodeWidthStr;

use crate::Exit;
use crate::console::{note, paint, say, say_json};
use crate::language::words;

/// Rows in columns as wide as they need. `right` lists those that hold numbers.
pub fn columns(rows: &[Vec<String>], right: &[usize]) -> String {
    let width = |column: usize| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell| cell.width())
            .max()
            .unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0))
        .map(width)
        .collect();
    let pad = |(column, (cell, &width)): (usize, (&String, &usize))| {
        let blanks = " ".repeat(width - cell.width());
        if right.contains(&column) {
            blanks + cell
        } else {
            cell.clone() + &blanks
        }
    };
    let line = |row: &Vec<String>| {
        row.iter()
            .zip(&widths)
            .enumerate()
            .map(pad)
            .collect::<Vec<_>>()
            .join("  ")
            .trim_end()
            .to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

fn said(rows: Vec<Vec<String>>) -> Vec<Vec<String>> {
    rows.iter()
        .map(|row| row.iter().map(|cell| words().say(cell)).collect())
        .collect()
}

fn checks<'a>(
    checks: impl IntoIterator<Item = &'a Check>,
    uncertainties: &IndexMap<String, f64>,
) -> String {
    let row = |check: &Check| {
        let verdict = match check.verdict {
            CheckVerdict::Fail => format!("FAIL, {}", check.class.unwrap_or_default()),
            CheckVerdict::Incomplete => "INCOMPLETE".to_owned(),
            verdict => format!(
                "{verdict}{}",
                if check.marginal { ", marginal" } else { "" }
            ),
        };
        vec![
            printable(&check.id),
            check.value_text(),
            match uncertainties.get(&check.id) {
                Some(&known) => format!("± {} {}", rough(known), check.unit),
                None => check.unit.clone(),
            },
            check.limit_shown(),
            verdict,
            printable(&check.section),
        ]
    };
    let heading = ["check", "value", "", "limit", "verdict", "section"]
        .map(str::to_owned)
        .to_vec();
    let rows: Vec<Vec<String>> = [heading]
        .into_iter()
        .chain(checks.into_iter().map(row))
        .collect();
    let fail = words().say("FAIL");
    columns(&said(rows), &[1]).replace(&fail, &paint(&fail, 31))
}

pub fn verdict(record: &Record) -> String {
    let colour = match record.verdict {
        Verdict::Pass => 32,
        Verdict::Fail => 31,
        _ => 33,
    };
    let marks = [
        (record.marginal, "marginal"),
        (record.run.simulated, "simulated"),
    ];
    let marks: String = marks
        .into_iter()
        .filter(|&(holds, _)| holds)
        .map(|(_, mark)| format!(", {}", words().say(mark)))
        .collect();
    let word = paint(&words().say(record.verdict.name().to_uppercase()), colour);
    format!(
        "{word}  {}  ({}{marks})",
        printable(&record.run.serial),
        printable(&record.profile)
    )
}

/// With its grade, its try and its reviewer.
pub fn graded_verdict(assessment: &Assessment) -> String {
    let marks = assessment
        .marks()
        .into_iter()
        .map(|mark| format!("  {}", words().say(printable(&mark))));
    verdict(&assessment.record) + &String::from_iter(marks)
}

/// Said on standard error too, whatever else is printed.
pub fn warn_if_live(record: &Record) {
    if !record.unconfirmed_off.is_empty() {
        note(danger(&record.unconfirmed_off));
    }
}

/// The warning for rails and lines that could not be confirmed off.
pub fn danger(names: &[String]) -> String {
    words().say(format!(
        "DANGER: {} MAY STILL BE ON. Switch the supplies off by hand before touching the module.",
        names.join(", ")
    ))
}

/// What a note about this slot begins with, where the station has several.
pub fn in_slot(slot: Option<usize>) -> String {
    slot.map(|number| words().say(format!("slot {number}")) + ": ")
        .unwrap_or_default()
}

/// Prints a record, and gives the exit code that goes with it.
pub fn show(record: &Record, json: bool) -> Exit {
    show_whole(&Assessment::new(record.clone(), &[]), json)
}

/// Prints a whole result, and gives the exit code that goes with it.
pub fn show_whole(assessment: &Assessment, json: bool) -> Exit {
    let record = &assessment.record;
    warn_if_live(record);
    if json {
        say_json(assessment);
        return record.verdict.into();
    }
    // A run that stopped early would list its whole plan as not measured.
    let is_shown =
        |check: &&Check| record.reason.is_none() || check.detail.as_deref() != Some("not measured");
    let mut lines = vec![
        checks(
            record.checks.iter().filter(is_shown),
            &assessment.uncertainties,
        ),
        String::new(),
    ];
    for (id, listing) in assessment.tables.iter().filter(|(id, _)| !is_curve(id)) {
        let mut rows = vec![listing.columns.clone()];
        for row in &listing.rows {
            rows.push(
                row.iter()
                    .map(|cell| cell.map_or("-".to_owned(), figure))
                    .collect(),
            );
        }
        lines.extend([
            format!("{}:", words().say(id)),
            columns(&said(rows), &Vec::from_iter(0..listing.columns.len())),
            String::new(),
        ]);
    }
    if !record.defects.is_empty() {
        let row = |(number, defect): (usize, &nitpick_spec::Defect)| {
            vec![
                format!("#{number}"),
                defect.kind.to_string(),
                words().describe(defect),
            ]
        };
        lines.push(columns(
            &said((1..).zip(&record.defects).take(40).map(row).collect()),
            &[0],
        ));
        lines.extend(
            (record.defects.len() > 40)
                .then(|| format!("and {} more", record.defects.len() - 40))
                .into_iter()
                .chain([String::new()]),
        );
    }
    lines.extend(
        assessment
            .texts
            .iter()
            .map(|(name, text)| printable(&format!("{name}: {text}"))),
    );
    let mut remarks = Vec::new();
    for (name, table) in assessment
        .tables
        .iter()
        .filter(|(name, _)| name.starts_with(SWEEP))
    {
        remarks.push(format!(
            "{}: {} rows are on record",
            printable(name),
            table.rows.len()
        ));
    }
    if !assessment.by_hand.is_empty() {
        remarks.push(format!("by hand: {}", assessment.by_hand.join(", ")));
    }
    remarks.extend(record.warm_up.map(|warm_up| format!("warm-up: {warm_up}")));
    if !assessment.skipped.is_empty() {
        remarks.push(format!("skipped: {}", assessment.skipped.join(", ")));
    }
    if !record.not_covered.is_empty() {
        remarks.push(format!(
            "not covered: {}",
            printable(&record.not_covered.join(", "))
        ));
    }
    remarks.extend(
        record
            .warnings
            .iter()
            .map(|warning| format!("warning: {}", printable(warning))),
    );
    remarks.extend(record.log.iter().map(|log| format!("log: {log}")));
    lines.extend(remarks.iter().map(|remark| words().say(remark)));
    lines.extend([String::new(), graded_verdict(assessment)]);
    let open = record
        .checks
        .iter()
        .filter(is_shown)
        // What was not measured is no reason for a failure. The table above has it.
        .filter(|check| {
            check.verdict == CheckVerdict::Fail
                || check.verdict == CheckVerdict::Incomplete
                    && record.verdict != nitpick_spec::Verdict::Fail
        });
    lines.extend(
        open.filter(|check| check.detail != record.reason || check.detail.is_none())
            .map(|check| words().say(format!("  {}: {}", check.id, printable(&check.summary())))),
    );
    lines.extend(
        record
            .reason
            .iter()
            .map(|reason| format!("  {}", words().say(printable(reason)))),
    );
    say(lines.join("\n"));
    record.verdict.into()
}
