//! One value against its limit.

use nitpick_metrology::{Bound, Estimate};

use crate::measure::{Gauge, Missing, Value};
use crate::text::figure;
use crate::{Check, CheckVerdict, Limit};

/// What lies between a value and a pass, beside its limit.
#[derive(Clone, Copy, Default)]
pub(crate) struct Guard {
    /// A pass nearer to its limit than this is marked marginal.
    pub marginal_percent: f64,
    /// A value must be inside by this much, in its own unit.
    pub band: f64,
}

pub(crate) fn check(value: &Value, limit: Option<&Limit>, guard: Guard) -> Check {
    let limit = limit.cloned().unwrap_or_default();
    let found = value
        .found
        .as_ref()
        .ok()
        .filter(|found| found.value.is_finite());
    let (verdict, detail) = decide(value, &limit, guard.band);
    let is_near = |value: f64| {
        value != 0.0 && !value.is_nan() && limit.is_marginal(value, guard.marginal_percent)
    };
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

fn decide(value: &Value, limit: &Limit, band: f64) -> (CheckVerdict, Option<String>) {
    let open = |why: &str| (CheckVerdict::Incomplete, Some(why.to_owned()));
    let found = match &value.found {
        Ok(found) if found.value.is_finite() => *found,
        Ok(_) => return open("the result is not a number"),
        Err(Missing::Absent) => return open("not measured"),
        Err(Missing::Unusable(why)) => return open(why),
        Err(Missing::Failed(why)) if limit.binds() => {
            return (CheckVerdict::Fail, Some(why.clone()));
        }
        Err(Missing::Failed(why)) => return (CheckVerdict::Info, Some(why.clone())),
    };
    if value.breach.is_some() {
        return (CheckVerdict::Fail, value.breach.clone());
    }
    if let Some((verdict, why)) = &value.ruling {
        return (*verdict, Some(why.clone()));
    }
    let verdict = limit.judge(found);
    if let Gauge::Interval { margin, supplies } = &value.gauge
        && !is_decided(limit, found, *margin)
    {
        return open(&format!(
            "{supplies} reads this only to ± {} {}, which does not decide the limit",
            figure(*margin),
            value.unit
        ));
    }
    match verdict {
        CheckVerdict::Incomplete => open("the bound does not prove the limit"),
        CheckVerdict::Pass if !limit.is_cleared(found.value, band) => {
            // The truth behind a bound may well clear the band.
            let verdict = if found.bound.is_some() {
                CheckVerdict::Incomplete
            } else {
                CheckVerdict::Fail
            };
            (
                verdict,
                Some(format!(
                    "inside the limit by less than its guard band of {}",
                    figure(band)
                )),
            )
        }
        _ => (verdict, value.remark.clone()),
    }
}

/// Whether all that a reading of a magnitude may stand for passes, or all of it fails.
fn is_decided(limit: &Limit, found: Estimate, margin: f64) -> bool {
    let least = if found.bound == Some(Bound::AtMost) {
        0.0
    } else {
        (found.value - margin).max(0.0)
    };
    let most = found.value + margin;
    let passes = |end: f64| limit.judge(Estimate::exact(end)) != CheckVerdict::Fail;
    passes(least) && passes(most)
        || limit.judge(Estimate::at_least(least)) == CheckVerdict::Fail
        || limit.judge(Estimate::at_most(most)) == CheckVerdict::Fail
}
