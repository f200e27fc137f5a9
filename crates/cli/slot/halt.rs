//! When a slot takes no more units, since the trouble is likely its own.

use std::collections::HashMap;

use nitpick_spec::{Record, Verdict};

/// What halts a slot. A count of 0 never does.
#[derive(Clone, Copy, Default)]
pub struct Halts {
    /// So many units in a row with no verdict.
    pub after_errors: u32,
    /// So many units in a row that fail the same check.
    pub after_failures: u32,
}

/// Runs of the same trouble.
#[derive(Default)]
pub(super) struct Streaks {
    errors: u32,
    /// By check id.
    failures: HashMap<String, u32>,
}

impl Streaks {
    /// Why the slot must halt after this unit, if it must.
    pub fn after(&mut self, record: &Record, halts: Halts) -> Option<String> {
        if !matches!(record.verdict, Verdict::Pass | Verdict::Fail) {
            self.errors += 1;
            let why = record.reason.as_deref().unwrap_or("a check is incomplete");
            return (self.errors == halts.after_errors)
                .then(|| format!("{} units in a row gave no verdict: {why}", self.errors));
        }
        self.errors = 0;
        let before = std::mem::take(&mut self.failures);
        let mut halt = None;
        for check in record.failures() {
            let count = before.get(&check.id).unwrap_or(&0) + 1;
            self.failures.insert(check.id.clone(), count);
            if count == halts.after_failures && halt.is_none() {
                halt = Some(format!("{count} units in a row failed {}", check.id));
            }
        }
        halt
    }
}
