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
        unit: value.unit.to_string(),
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::CheckVerdict::{Fail, Incomplete, Info, Pass};
    use crate::{Acceptance, DecisionRule};

    fn limit(text: &str) -> Limit {
        toml::from_str(text).unwrap()
    }

    fn value(found: Estimate) -> Value {
        Value::new("value", "", Ok(found))
    }

    #[test]
    fn a_guard_band_is_cleared_at_its_edge_and_not_before() {
        let mut rule = DecisionRule {
            guard_factor: 1.5,
            ..DecisionRule::default()
        };
        assert_eq!(rule.band(2.0), 0.0);
        rule.rule = Acceptance::Guarded;
        let guard = Guard {
            band: rule.band(2.0),
            ..Guard::default()
        };
        let verdict = |text, found| check(&value(found), Some(&limit(text)), guard).verdict;
        for (found, due) in [(12.9, Fail), (13.0, Pass), (17.0, Pass), (17.1, Fail)] {
            assert_eq!(
                verdict("min = 10\nmax = 20", Estimate::exact(found)),
                due,
                "{found}"
            );
        }
        assert_eq!(verdict("min = 10", Estimate::at_least(12.0)), Incomplete);
        assert_eq!(verdict("min = 10", Estimate::at_least(9.0)), Incomplete);
    }

    #[test]
    fn a_current_is_judged_only_by_its_whole_interval() {
        let verdict = |text, found| {
            let mut value = value(found);
            value.gauge = Gauge::Interval {
                margin: 3.0,
                supplies: "a".to_owned(),
            };
            check(&value, Some(&limit(text)), Guard::default()).verdict
        };
        let window = "min = 10\nmax = 20";
        let lower = [
            (6.9, Fail),
            (7.1, Incomplete),
            (12.9, Incomplete),
            (13.1, Pass),
        ];
        let upper = [
            (16.9, Pass),
            (17.1, Incomplete),
            (22.9, Incomplete),
            (23.1, Fail),
        ];
        for (found, due) in lower.into_iter().chain(upper) {
            assert_eq!(verdict(window, Estimate::exact(found)), due, "{found}");
        }
        assert_eq!(verdict("max = 20", Estimate::at_most(16.9)), Pass);
        assert_eq!(verdict("max = 20", Estimate::at_most(17.1)), Incomplete);
    }

    #[test]
    fn what_could_not_be_computed_never_passes() {
        let verdict = |text, found| {
            check(
                &Value::new("value", "", found),
                Some(&limit(text)),
                Guard::default(),
            )
            .verdict
        };
        let why = |found| check(&value(found), Some(&limit("max = 1")), Guard::default()).detail;
        assert!(
            why(Estimate::exact(f64::NAN))
                .unwrap()
                .contains("not a number")
        );
        assert!(why(Estimate::at_most(2.0)).unwrap().contains("bound"));
        let failed = || Err(Missing::Failed("no edge".to_owned()));
        assert_eq!(verdict("max = 1", failed()), Fail);
        assert_eq!(verdict("typical = 1", failed()), Info);
        assert_eq!(verdict("max = 1", Err(Missing::Absent)), Incomplete);
        assert_eq!(
            verdict("max = 1", Ok(Estimate::exact(f64::NAN))),
            Incomplete
        );
    }

    #[test]
    fn a_check_repeats_its_limit_and_marks_only_a_near_pass() {
        let guard = Guard {
            marginal_percent: 5.0,
            band: 0.0,
        };
        let checked =
            |text, found| check(&value(Estimate::exact(found)), Some(&limit(text)), guard);
        for (found, is_marginal) in [
            (19.9, false),
            (20.4, true),
            (20.6, false),
            (29.4, false),
            (29.6, true),
        ] {
            assert_eq!(
                checked("min = 20\nmax = 30", found).marginal,
                is_marginal,
                "{found}"
            );
        }
        assert!(checked("min = 200", 209.0).marginal && !checked("min = 200", 210.0).marginal);
        assert!(!checked("min = 0\nmax = 30", 0.0).marginal);

        let open = checked("above = 1\nbelow = 9\ntypical = 3", 5.0);
        assert_eq!(
            (open.min_exclusive, open.max_exclusive, open.deviation),
            (true, true, Some(2.0))
        );
        for text in ["typical = 3", "above = 1\nmin = 2\nbelow = 9\nmax = 8"] {
            let closed = checked(text, 5.0);
            assert_eq!((closed.min_exclusive, closed.max_exclusive), (false, false));
            assert_eq!(closed.class.is_some(), closed.verdict == Pass);
        }
    }
}
