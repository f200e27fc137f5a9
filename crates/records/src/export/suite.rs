//! A unit as a JUnit suite.

use nitpick_spec::{Assessment, CheckVerdict, Verdict};

use super::figures::{further_figures, further_texts};
use crate::junit::{Outcome, Properties, Suite, render_with_properties};

/// Runs as JUnit XML, with a suite for each.
#[derive(Default)]
pub struct Suites(Vec<(Suite, Properties)>);

impl Suites {
    /// Adds a run's suite.
    pub fn add_run(&mut self, assessment: &Assessment) {
        self.0.push(unit_suite(assessment));
    }

    /// As a file.
    pub fn xml(&self) -> String {
        render_with_properties(self.0.iter().map(|(suite, properties)| (suite, properties)))
    }
}

/// A unit as a suite, with a case for each check and one for the run as a whole.
pub(crate) fn unit_suite(assessment: &Assessment) -> (Suite, Properties) {
    let record = &assessment.record;
    let case = |check: &nitpick_spec::Check| match check.verdict {
        CheckVerdict::Pass | CheckVerdict::Info => Outcome::Passed,
        CheckVerdict::Fail => Outcome::Failed(check.summary()),
        CheckVerdict::Incomplete => Outcome::Error(check.summary()),
    };
    let checks = record
        .checks
        .iter()
        .map(|check| (check.id.clone(), case(check)));
    let gaps = record
        .gaps
        .iter()
        .filter(|gap| record.check(&gap.id).is_none())
        .map(|gap| (gap.id.clone(), Outcome::Skipped(gap.reason.clone())));
    let whole = match record.verdict {
        Verdict::Pass | Verdict::Fail => Outcome::Passed,
        verdict => Outcome::Error(format!(
            "{verdict}: {}",
            record.reason.as_deref().unwrap_or("a check is incomplete")
        )),
    };
    let suite = Suite {
        name: format!("{} {}", record.profile, record.run.serial),
        cases: checks
            .chain(gaps)
            .chain([("run gave a verdict".to_owned(), whole)])
            .collect(),
    };
    let figures = further_figures(assessment)
        .into_iter()
        .map(|(name, number)| (name, number.to_string()));
    (suite, figures.chain(further_texts(assessment)).collect())
}
