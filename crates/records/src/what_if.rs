//! What another profile's limits would have cost, over logged runs.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use nitpick_spec::text::printable;
use nitpick_spec::{Assessment, CheckVerdict, Datasheet, Record, RunKind, Verdict, measurements};
use serde::Serialize;

/// Two profiles may round one active area differently.
const SAME_SIZE: f64 = 0.02;

/// Whether logs that were made by one profile say anything about the limits of the other.
pub fn is_same_product(logged: &Datasheet, new: &Datasheet) -> bool {
    let (old_panel, new_panel) = (&logged.profile.panel, &new.profile.panel);
    let is_near = |a: f64, b: f64| (a - b).abs() <= SAME_SIZE * a.max(b);
    let is_same_panel = (old_panel.columns, old_panel.rows) == (new_panel.columns, new_panel.rows)
        && is_near(old_panel.width_mm, new_panel.width_mm)
        && is_near(old_panel.height_mm, new_panel.height_mm);
    let (old_rails, new_rails) = (&logged.profile.rails, &new.profile.rails);
    let has_same_rails = old_rails.len() == new_rails.len()
        && old_rails.keys().all(|name| new_rails.contains_key(name));
    let extends = |sheet: &Datasheet, base: &Datasheet| {
        sheet
            .pick(&IndexMap::from([(base.profile.name.clone(), ())]))
            .is_some()
    };
    logged.profile.name == new.profile.name
        || is_same_panel && (has_same_rails || extends(new, logged) || extends(logged, new))
}

/// How many units a check has turned.
#[derive(Debug, Default, Serialize)]
pub struct Turned {
    to_fail: u64,
    to_pass: u64,
}

/// One unit's first test that gave a verdict.
struct First {
    made: String,
    was_good: bool,
    now: Verdict,
    grade: Option<String>,
    /// Each check that turned, and whether it now fails.
    turned: Vec<(String, bool)>,
    unmeasured: Vec<String>,
}

/// Takes logged runs in any order.
#[derive(Default)]
pub struct WhatIf {
    /// By serial.
    units: BTreeMap<String, First>,
}

/// The yields are first-pass yields, in percent.
#[derive(Debug, Default, Serialize)]
pub struct Cost {
    units: u64,
    passed_before: u64,
    passed_after: u64,
    without_verdict_after: u64,
    yield_before: Option<f64>,
    yield_after: Option<f64>,
    /// By the new profile, how many units have each grade.
    grades: BTreeMap<String, u64>,
    /// By check id.
    turned: BTreeMap<String, Turned>,
    /// By the id of a limit that is new or changed, on how many units it was not measured.
    never_measured: BTreeMap<String, u64>,
}

/// The ids of the limits that `new` binds, and that `logged` has not, or has otherwise.
fn changed_limits(logged: &Datasheet, new: &Datasheet) -> Vec<String> {
    let ends = |sheet: &Datasheet| {
        let checks = measurements().flat_map(|name| sheet.checks(name));
        let bound =
            checks.filter_map(|(id, limit)| Some((id, limit.filter(|limit| limit.binds())?)));
        IndexMap::<_, _>::from_iter(bound.map(|(id, limit)| (id, (limit.lower(), limit.upper()))))
    };
    let before = ends(logged);
    ends(new)
        .into_iter()
        .filter(|(id, ends)| before.get(id) != Some(ends))
        .map(|(id, _)| id)
        .collect()
}

impl WhatIf {
    /// `was` is the record by the `logged` profile, and `now` that by the `new` one. `made` sorts a unit's runs.
    pub fn add(
        &mut self,
        made: &str,
        (logged, was): (&Datasheet, &Record),
        (new, now): (&Datasheet, &Assessment),
    ) {
        let (grade, now) = (now.grade.clone(), &now.record);
        let counts = matches!(was.run.kind, RunKind::Production | RunKind::Imported)
            && matches!(was.verdict, Verdict::Pass | Verdict::Fail);
        let is_retest = self
            .units
            .get(&was.run.serial)
            .is_some_and(|first| first.made.as_str() <= made);
        if !counts || is_retest {
            return;
        }
        let verdict = |record: &Record, id: &str| record.check(id).map(|check| check.verdict);
        let mut turned = Vec::new();
        for check in now
            .failures()
            .filter(|check| verdict(was, &check.id) != Some(CheckVerdict::Fail))
        {
            turned.push((check.id.clone(), true));
        }
        let mut unmeasured = changed_limits(logged, new);
        unmeasured.retain(|id| {
            now.check(id)
                .is_none_or(|check| check.value.is_none() && check.verdict != CheckVerdict::Fail)
        });
        for check in was.failures() {
            match verdict(now, &check.id) {
                Some(CheckVerdict::Pass | CheckVerdict::Info) => {
                    turned.push((check.id.clone(), false))
                }
                None if !unmeasured.contains(&check.id) => unmeasured.push(check.id.clone()),
                _ => {}
            }
        }
        let first = First {
            made: made.to_owned(),
            was_good: was.verdict == Verdict::Pass,
            now: now.verdict,
            grade,
            turned,
            unmeasured,
        };
        self.units.insert(was.run.serial.clone(), first);
    }

    /// Adds what another has taken.
    pub fn merge(&mut self, other: Self) {
        for (serial, first) in other.units {
            if self
                .units
                .get(&serial)
                .is_none_or(|known| first.made < known.made)
            {
                self.units.insert(serial, first);
            }
        }
    }

    /// Over all that was added.
    pub fn cost(self) -> Cost {
        let mut cost = Cost::default();
        for first in self.units.into_values() {
            cost.units += 1;
            if let Some(grade) = first.grade {
                *cost.grades.entry(grade).or_default() += 1;
            }
            cost.passed_before += u64::from(first.was_good);
            cost.passed_after += u64::from(first.now == Verdict::Pass);
            cost.without_verdict_after +=
                u64::from(!matches!(first.now, Verdict::Pass | Verdict::Fail));
            for (id, fails) in first.turned {
                let turned = cost.turned.entry(id).or_default();
                *(if fails {
                    &mut turned.to_fail
                } else {
                    &mut turned.to_pass
                }) += 1;
            }
            for id in first.unmeasured {
                *cost.never_measured.entry(id).or_default() += 1;
            }
        }
        let percent =
            |passed: u64| (cost.units > 0).then(|| 100.0 * passed as f64 / cost.units as f64);
        (cost.yield_before, cost.yield_after) =
            (percent(cost.passed_before), percent(cost.passed_after));
        cost
    }
}

impl Cost {
    /// For a person.
    pub fn lines(&self) -> Vec<String> {
        let (units, Some((before, after))) = (self.units, self.yield_before.zip(self.yield_after))
        else {
            return vec!["no yield: none of these is a production run with a verdict".to_owned()];
        };
        let mut lines = vec![
            format!(
                "first-pass yield before: {before:.1} % ({} of {units})",
                self.passed_before
            ),
            format!(
                "first-pass yield after: {after:.1} % ({} of {units})",
                self.passed_after
            ),
        ];
        if self.without_verdict_after > 0 {
            lines.push(format!(
                "  with no verdict after: {}",
                self.without_verdict_after
            ));
        }
        for (grade, count) in &self.grades {
            lines.push(format!("  grade {}: {count} of {units}", printable(grade)));
        }
        for (id, Turned { to_fail, to_pass }) in &self.turned {
            lines.push(format!(
                "  {}: {to_fail} turned to fail, {to_pass} to pass",
                printable(id)
            ));
        }
        for (id, count) in &self.never_measured {
            lines.push(format!(
                "  {}: never measured on {count} of {units}, so its cost there is not known",
                printable(id)
            ));
        }
        lines
    }
}
