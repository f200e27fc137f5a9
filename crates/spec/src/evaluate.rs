//! Profile and observations in, record out.

use indexmap::IndexMap;

use crate::check::{Guard, check};
use crate::datasheet::{DUE_ONLY, REVISED, STRICT};
use crate::measure::{Gauge, Missing, Seen, Value};
use crate::observed::Observed;
use crate::profile::Profile;
use crate::review::Review;
use crate::{
    Acceptance, Assessment, CheckVerdict, Datasheet, Evidence, Gap, Limit, Measurement,
    Observation, Record, Run, RunKind, Stop, Verdict, WarmedBy,
};

/// The reason of a gap that was due, and that the run did not get to.
pub const SKIPPED: &str = "skipped, as the unit had failed already";

/// A role, and what is not covered where a person takes it, with the reason.
const UNSEEN_BY_HAND: [(&str, &str, &str); 3] = [
    (
        "power",
        "rails",
        "power was switched by hand, so no rail was read or watched",
    ),
    (
        "power",
        "power-timing",
        "power was switched by hand, so no order or delay was measured",
    ),
    (
        "patterns",
        "video-timing",
        "patterns were shown by hand, so the video was not started or stopped in order",
    ),
];

/// The same where a pattern box powers the module.
const UNSEEN_BEHIND_A_BOX: [(&str, &str); 2] = [
    (
        "rails",
        "the pattern box powered the module, so no rail was read",
    ),
    (
        "power-timing",
        "the pattern box powered the module, so the rails' order and delays were not measured",
    ),
];

/// Judges a run. The same sheet and the same things seen always give the same result.
pub fn assess(
    sheet: &Datasheet,
    run: &Run,
    observations: &[Observation],
    evidence: &[Evidence],
) -> Assessment {
    let review = evidence.iter().rev().find_map(|evidence| match evidence {
        Evidence::Reviewed(review) => Some(review),
        _ => None,
    });
    let observations = &Review::applied(review, observations);
    let mut assessment = judge(sheet, run, observations, evidence);
    if assessment.record.verdict != Verdict::Pass {
        return assessment;
    }
    for (number, (name, ids, graded)) in (1..).zip(sheet.grades()) {
        let record = judge(&graded, run, observations, evidence).record;
        // A check that was waived, or is not in the plan, lets a unit pass and earns it no grade.
        let is_met = |id: &String| {
            record
                .check(id)
                .is_some_and(|check| check.verdict == CheckVerdict::Pass)
        };
        if record.verdict == Verdict::Pass && ids.into_iter().all(is_met) {
            (assessment.grade, assessment.grade_number) = (Some(name.to_owned()), Some(number));
            break;
        }
    }
    assessment
}

fn judge(
    sheet: &Datasheet,
    run: &Run,
    observations: &[Observation],
    evidence: &[Evidence],
) -> Assessment {
    let profile = &sheet.profile;
    let mut record = describe(profile, run, observations);
    let mut uncertainties = IndexMap::new();
    let mut tables = IndexMap::new();
    let planned = sheet.planned(run.plan.as_deref().unwrap_or_default());
    // By hand or from a file, whatever was seen is judged; a plan judges what it lists.
    let is_free = run.plan.is_none() || run.kind == RunKind::Manual;
    let mut skipped = Vec::new();
    for evidence in evidence {
        if let Evidence::Skipped(names) = evidence {
            skipped.extend(names.iter().map(String::as_str));
        }
    }
    // Why a measurement or an own step that the plan has was not made.
    let left_undone = |name: &str| {
        if skipped.contains(&name) {
            return Some(SKIPPED.to_owned());
        }
        waiver(name, run, evidence).map(|why| format!("waived by the station: {why}"))
    };
    let observed = Observed {
        observations,
        evidence,
    };
    // What is left to a measurement that is not due.
    let mut not_due = Observed::default();
    if sheet.addenda.edition < DUE_ONLY {
        not_due.evidence = evidence;
    }
    for measure in sheet.measures() {
        let is_planned = planned.contains(&measure.name());
        let excuse = match &run.plan {
            None => Some("not in the input".to_owned()),
            Some(plan) if !is_planned => Some(format!("not in plan {plan}")),
            Some(_) => left_undone(measure.name()),
        };
        let judged = if excuse.is_none() || is_free {
            observed
        } else {
            not_due
        };
        let mut seen = Seen::new(sheet, judged);
        seen.serial = &run.serial;
        for mut value in measure.values(&seen) {
            let mut excuse = excuse.clone().or_else(|| {
                // A computed value has the excuse of a step that it needs.
                let computed = sheet.addenda.values.get(&value.id);
                let feeds = |id: &String| {
                    *id == value.id || computed.is_some_and(|computed| computed.uses(id))
                };
                let steps = sheet
                    .own_steps()
                    .iter()
                    .filter(|(_, step)| step.values().any(feeds));
                steps.map(|(name, _)| name.as_str()).find_map(left_undone)
            });
            if let Some(plan) = run
                .plan
                .as_ref()
                .filter(|plan| !is_free && sheet.leaves_out(plan, &value.id))
            {
                excuse = Some(format!("not in plan {plan}"));
                value.found = Err(Missing::Absent);
            }
            tables.extend(
                value
                    .listing
                    .take()
                    .map(|listing| (value.id.clone(), listing)),
            );
            record.gaps.extend(value.gap.take());
            let found = value.found.as_ref().ok();
            let uncertainty = found
                .and_then(|found| seen.uncertainty(&value, found.value))
                .filter(|known| known.is_finite());
            uncertainties.extend(uncertainty.map(|known| (value.id.clone(), known)));
            enter(&mut record, sheet, value, uncertainty, excuse.as_deref());
        }
    }
    if sheet.addenda.edition >= REVISED {
        note_warm_up(&mut record, profile);
    }
    for (role, id, reason) in UNSEEN_BY_HAND {
        if evidence.contains(&Evidence::ByHand(role.to_owned())) {
            record.gaps.push(Gap {
                id: id.to_owned(),
                reason: reason.to_owned(),
            });
        }
    }
    if evidence.contains(&Evidence::PoweredByBox) {
        for (id, reason) in UNSEEN_BEHIND_A_BOX {
            record.gaps.push(Gap {
                id: id.to_owned(),
                reason: reason.to_owned(),
            });
        }
    }
    for (id, reason) in &profile.not_covered {
        record.gaps.push(Gap {
            id: id.clone(),
            reason: reason.clone(),
        });
    }
    record.not_covered = record.gaps.iter().map(|gap| gap.id.clone()).collect();
    conclude(&mut record, observations);
    let is_judged = record
        .checks
        .iter()
        .any(|check| check.verdict == CheckVerdict::Pass);
    // Under looser limits, a unit that was cut short has no failure left to stand on.
    let is_unproven = sheet.addenda.edition >= STRICT && !is_judged || !skipped.is_empty();
    if record.verdict == Verdict::Pass && is_unproven {
        record.verdict = Verdict::Incomplete;
    }
    let mut assessment = Assessment {
        uncertainties,
        ..Assessment::new(record, evidence)
    };
    assessment.tables.extend(tables);
    crate::provenance::trace(&mut assessment, &Seen::new(sheet, observed));
    assessment
}

/// A warm-up that was not the datasheet's belongs in the record.
fn note_warm_up(record: &mut Record, profile: &Profile) {
    let Some(warm_up) = record.warm_up else {
        return;
    };
    if let Some(minutes) = profile.conditions.warm_up_min
        && warm_up.seconds.round() < (minutes * 60.0).floor()
    {
        record.gaps.push(Gap {
            id: "warm-up".to_owned(),
            reason: format!(
                "warmed up for {:.1} s, where the datasheet asks for {minutes} min",
                warm_up.seconds
            ),
        });
    }
    if warm_up.ended_by == WarmedBy::TimeLimit {
        record.warnings.push(format!(
            "the warm-up ended after {:.1} s with the reading still drifting",
            warm_up.seconds
        ));
    }
}

/// Why the station does not make a measurement, if it has said so.
fn waiver<'a>(name: &str, run: &'a Run, evidence: &'a [Evidence]) -> Option<&'a String> {
    if let Ok(measurement) = name.parse::<Measurement>() {
        return run.waived.get(&measurement);
    }
    evidence.iter().find_map(|evidence| match evidence {
        Evidence::Waived {
            measurement,
            reason,
        } if measurement == name => Some(reason),
        _ => None,
    })
}

/// Puts a value on record, as a check or as a gap. `excuse` says why it was not due, if it was not.
fn enter(
    record: &mut Record,
    sheet: &Datasheet,
    value: Value,
    uncertainty: Option<f64>,
    excuse: Option<&str>,
) {
    let (profile, decision) = (&sheet.profile, &sheet.addenda.decision);
    record.warnings.extend(value.warning.clone());
    let limit = value.limit.as_ref().or(profile.limits.get(&value.id));
    let is_asked = limit.is_some_and(|limit| limit.binds() || limit.typical.is_some());
    if value.found.is_err() && value.is_extra && !is_asked {
        return;
    }
    if let (Err(Missing::Absent), Some(excuse)) = (&value.found, excuse) {
        if is_asked {
            record.gaps.push(Gap {
                id: value.id,
                reason: excuse.to_owned(),
            });
        }
        return;
    }
    if let Some(note) = limit.and_then(|limit| limit.note.as_ref()) {
        record.assumptions.push(format!("{}: {note}", value.id));
    }
    let is_interval = matches!(value.gauge, Gauge::Interval { .. });
    let is_guarded = decision.rule == Acceptance::Guarded && value.limit.is_none() && !is_interval;
    let band = uncertainty
        .filter(|_| is_guarded)
        .map_or(0.0, |known| decision.band(known));
    let mut check = check(
        &value,
        limit,
        Guard {
            marginal_percent: profile.guard_band_percent,
            band,
        },
    );
    if is_guarded && uncertainty.is_none() && check.verdict == CheckVerdict::Pass {
        record.warnings.push(format!("{0} passed with no guard band, as its uncertainty is not known; state decision.uncertainty.{0}", value.id));
    }
    let is_open_bound =
        check.verdict == CheckVerdict::Incomplete && (check.bound.is_some() || is_interval);
    if is_open_bound && let Some(why) = record.run.waived_bounds.get(&check.id) {
        check.verdict = CheckVerdict::Info;
        let reason = format!("only a bound, waived by the station: {why}");
        record.gaps.push(Gap {
            id: value.id,
            reason,
        });
    }
    record.checks.push(check);
}

/// The parts of a record that are not judged.
fn describe(profile: &Profile, run: &Run, observations: &[Observation]) -> Record {
    let mut record = Record {
        verdict: Verdict::Incomplete,
        profile: profile.name.clone(),
        run: run.clone(),
        log: None,
        reason: None,
        marginal: false,
        checks: Vec::new(),
        defects: Vec::new(),
        not_covered: Vec::new(),
        gaps: Vec::new(),
        warm_up: None,
        power_sequence: Vec::new(),
        unconfirmed_off: Vec::new(),
        instruments: indexmap::IndexMap::new(),
        warnings: Vec::new(),
        assumptions: profile.assumptions(),
    };
    let mut warnings = indexmap::IndexSet::new();
    for observation in observations {
        match observation {
            Observation::Instrument { device, identity } => {
                record.instruments.insert(device.clone(), identity.clone());
            }
            Observation::WarmUp(warm_up) => record.warm_up = Some(*warm_up),
            Observation::Light { reading, .. } => {
                warnings.extend(reading.warnings.iter().map(|w| format!("light meter: {w}")))
            }
            Observation::Warning(text) | Observation::Deviation(text) => {
                warnings.insert(text.clone());
            }
            Observation::Inspection(inspection) => {
                record.defects.clone_from(&inspection.defects);
                warnings.extend(inspection.notes.iter().cloned());
            }
            Observation::PoweredDown { unconfirmed } => {
                record.unconfirmed_off = unconfirmed.clone()
            }
            Observation::Switched(step) => {
                if !step.is_in_window() {
                    let window = step
                        .max_ms
                        .map_or("or more".to_owned(), |max| format!("to {max}"));
                    let (name, state) = (&step.name, if step.on { "on" } else { "off" });
                    warnings.insert(format!(
                        "power sequence: {name} went {state} after {:.0} ms, outside its window of {} {window} ms",
                        step.delay_ms, step.min_ms
                    ));
                }
                record.power_sequence.push(step.clone());
            }
            _ => {}
        }
    }
    record.warnings.extend(warnings);
    record
}

pub(crate) fn conclude(record: &mut Record, observations: &[Observation]) {
    let stop = observations.iter().find_map(|o| {
        if let Observation::Stopped(stop) = o {
            Some(stop)
        } else {
            None
        }
    });
    let deviation = observations.iter().find_map(|o| {
        if let Observation::Deviation(why) = o {
            Some(why)
        } else {
            None
        }
    });
    if let Some(Stop::Protection(why)) = stop {
        let value = Value {
            breach: Some(why.clone()),
            ..Value::exact("protection", "trips", Ok(1.0))
        };
        record.checks.insert(
            0,
            check(
                &value,
                Some(&Limit {
                    max: Some(0.0),
                    ..Limit::default()
                }),
                Guard::default(),
            ),
        );
    }
    let any = |verdict| record.checks.iter().any(|check| check.verdict == verdict);
    let unsafe_rails = record.unconfirmed_off.join(", ");
    (record.verdict, record.reason) = match stop {
        _ if !unsafe_rails.is_empty() => {
            let cause = stop.map(|stop| format!(" ({stop})")).unwrap_or_default();
            (
                Verdict::Error,
                Some(format!(
                    "could not confirm that {unsafe_rails} went off{cause}"
                )),
            )
        }
        Some(Stop::Protection(why)) => (Verdict::Fail, Some(why.clone())),
        Some(Stop::Aborted(why)) => (Verdict::Aborted, Some(why.clone())),
        Some(Stop::Error(why)) => (Verdict::Error, Some(why.clone())),
        Some(Stop::Incomplete(why)) => (Verdict::Incomplete, Some(why.clone())),
        None if any(CheckVerdict::Fail) => (Verdict::Fail, deviation.cloned()),
        None if deviation.is_some() || any(CheckVerdict::Incomplete) => {
            (Verdict::Incomplete, deviation.cloned())
        }
        None if any(CheckVerdict::Pass) => (Verdict::Pass, None),
        None if record.run.plan.is_none()
            && record.checks.iter().any(|check| check.value.is_some()) =>
        {
            (
                Verdict::Pass,
                Some("the profile has no limit for any of these values".to_owned()),
            )
        }
        None => (
            Verdict::Incomplete,
            Some("nothing was checked against a limit".to_owned()),
        ),
    };
    record.marginal =
        record.verdict == Verdict::Pass && record.checks.iter().any(|check| check.marginal);
}
