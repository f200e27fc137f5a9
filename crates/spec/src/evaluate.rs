//! Profile and observations in, record out.

use crate::measure::{Missing, Seen, Value};
use crate::profile::Profile;
use crate::{
    Assessment, Check, CheckVerdict, Datasheet, Evidence, Gap, Limit, Measurement, Observation,
    Record, Run, RunKind, Stop, Verdict,
};

/// Judges a run by a profile alone. [`assess`] also takes the newer keys and kinds of evidence.
pub fn evaluate(profile: &Profile, run: &Run, observations: &[Observation]) -> Record {
    assess(&Datasheet::from(profile.clone()), run, observations, &[]).record
}

/// Judges a run. The same sheet and the same things seen always give the same result.
pub fn assess(
    sheet: &Datasheet,
    run: &Run,
    observations: &[Observation],
    evidence: &[Evidence],
) -> Assessment {
    let profile = &sheet.profile;
    let mut record = describe(profile, run, observations);
    let planned = sheet.planned(run.plan.as_deref().unwrap_or_default());
    // By hand or from a file, whatever was seen is judged; a plan judges what it lists.
    let is_free = run.plan.is_none() || run.kind == RunKind::Manual;
    for measure in sheet.measures() {
        let is_planned = planned.contains(&measure.name());
        let excuse = match &run.plan {
            None => Some("not in the input".to_owned()),
            Some(plan) if !is_planned => Some(format!("not in plan {plan}")),
            Some(_) => waiver(measure.name(), run, evidence)
                .map(|why| format!("waived by the station: {why}")),
        };
        let judged = if excuse.is_none() || is_free {
            observations
        } else {
            &[]
        };
        for value in measure.values(&Seen::new(sheet, judged)) {
            enter(&mut record, profile, value, excuse.as_deref());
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
    Assessment::new(record, evidence)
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
fn enter(record: &mut Record, profile: &Profile, value: Value, excuse: Option<&str>) {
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
    let mut check = check(&value, limit, profile.guard_band_percent);
    let is_open_bound = check.verdict == CheckVerdict::Incomplete && check.bound.is_some();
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

pub(crate) fn check(value: &Value, limit: Option<&Limit>, guard_percent: f64) -> Check {
    let limit = limit.cloned().unwrap_or_default();
    let found = value
        .found
        .as_ref()
        .ok()
        .filter(|found| found.value.is_finite());
    let (verdict, detail) = match &value.found {
        Ok(found) if value.breach.is_some() && found.value.is_finite() => {
            (CheckVerdict::Fail, value.breach.clone())
        }
        Ok(found) => match limit.judge(*found) {
            CheckVerdict::Incomplete if found.value.is_finite() => (
                CheckVerdict::Incomplete,
                Some("the bound does not prove the limit".to_owned()),
            ),
            CheckVerdict::Incomplete => (
                CheckVerdict::Incomplete,
                Some("the result is not a number".to_owned()),
            ),
            verdict => (verdict, value.remark.clone()),
        },
        Err(Missing::Absent) => (CheckVerdict::Incomplete, Some("not measured".to_owned())),
        Err(Missing::Failed(why)) if limit.binds() => (CheckVerdict::Fail, Some(why.clone())),
        Err(Missing::Failed(why)) => (CheckVerdict::Info, Some(why.clone())),
        Err(Missing::Unusable(why)) => (CheckVerdict::Incomplete, Some(why.clone())),
    };
    let is_near =
        |value: f64| value != 0.0 && !value.is_nan() && limit.is_marginal(value, guard_percent);
    Check {
        id: value.id.clone(),
        value: found.map(|found| found.value),
        bound: found.and_then(|found| found.bound),
        unit: value.unit.to_owned(),
        min: limit.lower(),
        max: limit.upper(),
        min_exclusive: limit.above.is_some() && limit.above == limit.lower(),
        max_exclusive: limit.below.is_some() && limit.below == limit.upper(),
        typical: limit.typical,
        deviation: found
            .filter(|found| found.bound.is_none())
            .zip(limit.typical)
            .map(|(found, typical)| found.value - typical),
        verdict,
        marginal: verdict == CheckVerdict::Pass
            && value.limit.is_none()
            && found.is_some_and(|found| is_near(found.value)),
        class: (limit.binds() || verdict == CheckVerdict::Fail).then_some(limit.class),
        defects: value.culprits.clone(),
        section: limit.section,
        detail,
    }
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
                0.0,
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
