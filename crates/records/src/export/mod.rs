//! Records in other programs' formats.

mod openhtf;
mod sheet;

use nitpick_spec::{CheckVerdict, Record, Verdict};
pub use openhtf::openhtf;
pub use sheet::Sheet;

use crate::junit::{Outcome, Suite};

/// A unit as a suite, with a case for each check and one for the run as a whole.
pub fn suite(record: &Record) -> Suite {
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
    Suite {
        name: format!("{} {}", record.profile, record.run.serial),
        cases: checks
            .chain(gaps)
            .chain([("run gave a verdict".to_owned(), whole)])
            .collect(),
    }
}
