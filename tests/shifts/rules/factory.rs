//! Rules 10 to 13: the fixture, grades, retests and reviews.

use nitpick_spec::{Kind, RunKind, Verdict};

use super::nitpick;
use crate::shifts::floor::Floor;
use crate::shifts::truth::Run;

pub fn hold(floor: &Floor, runs: &[Run]) {
    for (index, run) in runs.iter().enumerate() {
        lid_stayed_shut(floor, run);
        grade_is_true(floor, run);
        try_is_counted(floor, run, &runs[..index]);
    }
    // Last, as it adds a log.
    let last = runs.iter().rfind(|run| {
        run.serial() == "M1" && run.is_conclusive() && run.kind() == RunKind::Production
    });
    if let Some(run) = last.filter(|run| line_of(run).is_some()) {
        review_changes_no_past(floor, run);
    }
}

/// Rule 10.
fn lid_stayed_shut(floor: &Floor, run: &Run) {
    let events = floor.events.borrow();
    let was_open = events.open_lids.iter().any(|spell| {
        spell.slot == run.slot
            && run.from_s < spell.from_s
            && run
                .power_off_s
                .is_some_and(|off_s| spell.from_s < off_s && off_s < spell.until_s)
    });
    if was_open && run.verdict() == Verdict::Pass {
        floor.breach(10, "a unit passes with the lid open", run.about());
    }
}

/// Rule 11.
fn grade_is_true(floor: &Floor, run: &Run) {
    let has_contrast = floor.setup.plan.iter().any(|&(name, _)| name == "contrast");
    let earned = if has_contrast { "B" } else { "C" };
    let truth = (floor.setup.has_grades && run.verdict() == Verdict::Pass).then_some(earned);
    if run.assessment.grade.as_deref() != truth && run.is_of_its_serial() && !run.met_drift(floor) {
        floor.breach(11, "a grade is not the true one", run.about());
    }
}

/// Rule 12.
fn try_is_counted(floor: &Floor, run: &Run, earlier: &[Run]) {
    let Some(most) = floor
        .setup
        .most_retests
        .filter(|_| run.kind() == RunKind::Production)
    else {
        return;
    };
    let before = earlier
        .iter()
        .filter(|other| other.serial() == run.serial() && other.is_conclusive())
        .count() as u32;
    if before > most || run.assessment.try_number != Some(before + 1) {
        floor.breach(12, "a try is miscounted, or past the limit", run.about());
    }
}

fn line_of(run: &Run) -> Option<usize> {
    Some(
        run.assessment
            .record
            .defects
            .iter()
            .position(|defect| defect.kind == Kind::Line)?
            + 1,
    )
}

/// Rule 13.
fn review_changes_no_past(floor: &Floor, run: &Run) {
    floor.count("a review");
    let past = || {
        let stats = nitpick(floor, "stats --simulated --out @out").remove(0);
        (
            std::fs::read(&run.path).unwrap(),
            ["runs", "units", "first_pass_yield"].map(|key| stats[key].clone()),
        )
    };
    let (before, number) = (past(), line_of(run).unwrap_or_default());
    let reviewed = nitpick(
        floor,
        &format!(
            "review {} --defect {number} --as nothing --by Q --why W",
            run.path.display()
        ),
    );
    let has_other_faults = floor.faults(run.serial(), run.until_s).len() > 1;
    if past() != before
        || reviewed
            .iter()
            .any(|record| record["verdict"] == "pass" && has_other_faults)
    {
        floor.breach(
            13,
            "a review changes the past, or clears a reading",
            run.about(),
        );
    }
}
