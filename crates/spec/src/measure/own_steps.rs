//! What the user's own steps report. nitpick judges it, and their programs do not.

use super::{Found, Measure, Missing, Seen, Value};
use crate::profile::{OwnStep, Reported, text_rule};
use crate::text::printable;
use crate::{Evidence, Limit};

/// The measurement that stands for all of a profile's own steps.
pub const OWN_STEPS: &str = "own-steps";

pub(super) struct OwnSteps;

impl Measure for OwnSteps {
    fn name(&self) -> &'static str {
        OWN_STEPS
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
        let mut values = Vec::new();
        for (name, step) in &seen.sheet.addenda.steps {
            for id in &step.numbers {
                let number = reported(seen, name, id).and_then(|value| match value {
                    Reported::Number(number) => Ok(*number),
                    Reported::Text(_) => Err(Missing::unusable("it was reported as a text")),
                });
                let mut value = Value::exact(id, "", number);
                value.unit = step.units.get(id).cloned().unwrap_or_default().into();
                values.push(value);
            }
            for id in &step.texts {
                values.extend(text(seen, step, id, reported(seen, name, id)));
            }
        }
        values
    }
}

/// What a program said counts only if it then ended well.
fn reported<'a>(seen: &Seen<'a>, step: &str, wanted: &str) -> Found<&'a Reported> {
    let (mut found, mut is_open) = (Err(Missing::Absent), false);
    for evidence in seen.observed.evidence {
        match evidence {
            Evidence::Reported { name, value } if name == wanted => found = Ok(value),
            Evidence::StepBegan { name, .. } if name == step => is_open = true,
            Evidence::StepEnded { name, is_whole, .. } if name == step => is_open = !is_whole,
            _ => {}
        }
    }
    if is_open {
        return Err(Missing::Unusable(format!(
            "the step {step} did not end well"
        )));
    }
    found
}

/// A text counts 1 where it does not match. One that has no pattern is a check only while it is missing.
fn text(seen: &Seen, step: &OwnStep, id: &str, found: Found<&Reported>) -> Option<Value> {
    let found = found.and_then(|value| match value {
        Reported::Text(text) => Ok(text),
        Reported::Number(_) => Err(Missing::unusable("it was reported as a number")),
    });
    let Some(pattern) = step.patterns.get(id) else {
        return Some(Value::exact(id, "", Err(found.err()?)).limited(Limit::default()));
    };
    let misses = found.clone().and_then(|text| {
        let rule = text_rule(pattern, seen.serial).map_err(Missing::Unusable)?;
        Ok(f64::from(!rule.is_match(text)))
    });
    let limit = Limit {
        max: Some(0.0),
        class: step.class,
        ..Limit::default()
    };
    let mut value = Value::exact(id, "", misses).limited(limit);
    value.remark = found
        .ok()
        .map(|text| format!("reads {}, and must match {pattern}", printable(text)));
    Some(value)
}
