//! A unit's records before and after a stress test.

use nitpick_metrology::Estimate;
use nitpick_metrology::colour::Xy;

use crate::check::{Guard, check};
use crate::datasheet::FAILED_LIMITS;
use crate::decision::EXPANDED_PER_MARGIN;
use crate::evaluate::conclude;
use crate::measure::{Missing, Value};
use crate::{
    Assessment, Check, CheckVerdict, Datasheet, Defect, Gap, Kind, Profile, Record, Run, RunKind,
};

/// The ids that a profile's `[reliability]` may name.
pub(crate) const IDS: [&str; 5] = [
    "luminance-loss",
    "colour-shift",
    "current-ratio",
    "new-defects",
    "new-function-defects",
];

/// The same blemish, give or take a new seating in the fixture.
fn is_same(a: &Defect, b: &Defect) -> bool {
    let reach = if a.is_dot() {
        0.01
    } else {
        a.area_mm2.map_or(0.5, f64::sqrt)
    };
    a.kind == b.kind && a.distance_mm(b) <= reach
}

/// The checks of [`IDS`], which need only the two records.
pub(crate) fn changes(profile: &Profile, before: &Record, after: &Record) -> Record {
    let both = |id: &str| {
        let [before, after] = [before, after].map(|record| {
            record
                .check(id)
                .and_then(|check| Some((check.value?, check.bound)))
        });
        before.zip(after).ok_or(Missing::Absent)
    };
    let values = |id: &str| both(id).map(|(before, after)| (before.0, after.0));
    let shift = values("white-x").and_then(|x| {
        values("white-y").map(|y| Xy::new(x.0, y.0).uv().distance(Xy::new(x.1, y.1).uv()))
    });
    // A current under the supply's resolution is at most that, so the ratio from it is at least what it seems.
    let ratio = |id: &str| {
        both(id)
            .ok()
            .filter(|(_, after)| after.1.is_none())
            .map(|(before, after)| after.0 / before.0)
    };
    let worst_ratio = after
        .checks
        .iter()
        .filter(|check| check.id.ends_with("-current"))
        .filter_map(|check| ratio(&check.id))
        .reduce(f64::max);
    let was_inspected = |record: &Record| {
        profile
            .defects
            .keys()
            .any(|id| record.check(id).is_some_and(|check| check.value.is_some()))
    };
    let is_new = |defect: &&Defect| {
        !matches!(defect.kind, Kind::Dust | Kind::FaintDot)
            && !before.defects.iter().any(|old| is_same(old, defect))
    };
    let new: Vec<Defect> = after.defects.iter().filter(is_new).cloned().collect();
    let count = |keep: fn(&&Defect) -> bool| {
        if was_inspected(before) && was_inspected(after) {
            Ok(new.iter().filter(keep).count() as f64)
        } else {
            Err(Missing::Absent)
        }
    };
    let found = [
        (
            "%",
            values("luminance").map(|(before, after)| 100.0 * (1.0 - after / before)),
        ),
        ("Δu'v'", shift),
        ("", worst_ratio.ok_or(Missing::Absent)),
        ("", count(|_| true)),
        (
            "",
            count(|defect| {
                matches!(
                    defect.kind,
                    Kind::Line | Kind::NoDisplay | Kind::WrongPicture
                )
            }),
        ),
    ];
    let run = Run {
        kind: RunKind::Reference,
        plan: None,
        ..after.run.clone()
    };
    let mut record = Record {
        run,
        checks: Vec::new(),
        gaps: Vec::new(),
        log: None,
        warm_up: None,
        ..after.clone()
    };
    for (id, (unit, found)) in IDS.into_iter().zip(found) {
        match (found, profile.reliability.get(id)) {
            (Err(_), None) => record.gaps.push(Gap {
                id: id.to_owned(),
                reason: "not in both records".to_owned(),
            }),
            (found, limit) => record.checks.push(check(
                &Value::exact(id, unit, found),
                limit,
                Guard::default(),
            )),
        }
    }
    // A unit that no longer powers up has no readings to compare, and has not survived.
    record.checks.extend(
        after
            .check("protection")
            .filter(|check| check.verdict == CheckVerdict::Fail)
            .cloned(),
    );
    (record.not_covered, record.defects) =
        (record.gaps.iter().map(|gap| gap.id.clone()).collect(), new);
    conclude(&mut record, &[]);
    record
}

impl Datasheet {
    /// Judges how a unit changed, by the `[reliability]` limits and what is known of the supplies' accuracy.
    pub fn compare(&self, before: &Assessment, after: &Assessment) -> Record {
        let mut record = changes(&self.profile, &before.record, &after.record);
        if let Some(ratio) = record
            .checks
            .iter_mut()
            .find(|check| check.id == "current-ratio")
            && ratio.verdict == CheckVerdict::Fail
            && self.profile.reliability[&ratio.id]
                .judge(Estimate::at_least(least_ratio(before, after)))
                != CheckVerdict::Fail
        {
            ratio.verdict = CheckVerdict::Incomplete;
            ratio.detail = Some(
                "the supplies read these currents too coarsely to decide the limit".to_owned(),
            );
        }
        if let Some(limit) = self.failed_limits() {
            // Blemishes have comparisons of their own.
            let is_open = |check: &&Check| {
                matches!(check.verdict, CheckVerdict::Fail | CheckVerdict::Incomplete)
                    && check.class.is_some()
                    && !self.profile.defects.contains_key(&check.id)
                    && record.check(&check.id).is_none()
            };
            let open: Vec<Check> = after
                .record
                .checks
                .iter()
                .filter(is_open)
                .cloned()
                .collect();
            let failed = open
                .iter()
                .filter(|check| check.verdict == CheckVerdict::Fail)
                .count();
            let count = check(
                &Value::exact(FAILED_LIMITS, "", Ok(failed as f64)),
                Some(limit),
                Guard::default(),
            );
            let is_excused = count.verdict != CheckVerdict::Fail;
            record.checks.push(count);
            record.checks.extend(
                open.into_iter()
                    .filter(|check| !is_excused || check.verdict != CheckVerdict::Fail),
            );
        }
        conclude(&mut record, &[]);
        record
    }
}

/// The greatest ratio of two currents that their readings prove.
fn least_ratio(before: &Assessment, after: &Assessment) -> f64 {
    let ends = |run: &Assessment, id: &str| {
        let value = run.record.check(id)?.value?;
        let margin = run
            .uncertainties
            .get(id)
            .map_or(0.0, |known| known / EXPANDED_PER_MARGIN);
        Some((value - margin, value + margin))
    };
    let mut greatest = 0.0_f64;
    for check in after
        .record
        .checks
        .iter()
        .filter(|check| check.id.ends_with("-current"))
    {
        if let (Some((_, was)), Some((is, _))) = (ends(before, &check.id), ends(after, &check.id)) {
            greatest = greatest.max(is / was);
        }
    }
    greatest
}
