//! Profile and observations in, record out.

use crate::measure::{Missing, Seen, Value};
use crate::profile::Profile;
use crate::{
    Check, CheckVerdict, Gap, Limit, Measurement, Observation, Record, Run, Stop, Verdict,
};

pub fn evaluate(profile: &Profile, run: &Run, observations: &[Observation]) -> Record {
    let mut record = describe(profile, run, observations);
    let plan = run.plan.as_ref().and_then(|name| profile.plans.get(name));
    let seen = Seen {
        profile,
        observations,
    };
    for &measurement in Measurement::ALL {
        let is_planned = plan.is_some_and(|plan| plan.measure.contains(&measurement));
        let waiver = run.waived.get(&measurement).filter(|_| is_planned);
        // By hand or from a file, whatever was seen is judged; a plan judges what it lists.
        let is_free = run.plan.is_none() || run.kind == crate::RunKind::Manual;
        let is_due = is_planned && waiver.is_none();
        let nothing = Seen {
            profile,
            observations: &[],
        };
        for value in measurement.values(if is_due || is_free { &seen } else { &nothing }) {
            let limit = value.limit.as_ref().or(profile.limits.get(&value.id));
            let is_asked = limit.is_some_and(|limit| limit.binds() || limit.typical.is_some());
            match &value.found {
                Err(_) if value.is_extra && !is_asked => {}
                Err(Missing::Absent) if !is_due && !is_asked => {}
                Err(Missing::Absent) if !is_due => {
                    let reason = match (waiver, &run.plan) {
                        (Some(why), _) => format!("waived by the station: {why}"),
                        (None, Some(plan)) => format!("not in plan {plan}"),
                        (None, None) => "not in the input".to_owned(),
                    };
                    record.gaps.push(Gap {
                        id: value.id,
                        reason,
                    });
                }

                _ => {
                    record.assumptions.extend(
                        limit
                            .and_then(|l| l.note.as_ref())
                            .map(|note| format!("{}: {note}", value.id)),
                    );
                    let mut check = check(&value, limit, profile.guard_band_percent);
                    if let Some(why) = run.waived_bounds.get(&check.id).filter(|_| {
                        check.verdict == CheckVerdict::Incomplete && check.bound.is_some()
                    }) {
                        check.verdict = CheckVerdict::Info;
                        record.gaps.push(Gap {
                            id: value.id,
                            reason: format!("only a bound, waived by the station: {why}"),
                        });
                    }
                    record.checks.push(check);
                }
            }
        }
    }
    let unmeasurable = profile.not_covered.iter().map(|(id, reason)| Gap {
        id: id.clone(),
        reason: reason.clone(),
    });
    record.gaps.extend(unmeasurable);
    record.not_covered = record.gaps.iter().map(|gap| gap.id.clone()).collect();
    conclude(&mut record, observations);
    record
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
                drop(record.instruments.insert(device.clone(), identity.clone()))
            }
            Observation::WarmUp(warm_up) => record.warm_up = Some(*warm_up),
            Observation::Light { reading, .. } => {
                warnings.extend(reading.warnings.iter().map(|w| format!("light meter: {w}")))
            }
            Observation::Warning(text) | Observation::Deviation(text) => {
                drop(warnings.insert(text.clone()))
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
