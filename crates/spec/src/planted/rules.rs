//! What a profile's rules make of one defect.

use crate::{Datasheet, Defect, Inspection, Kind, Observation, Run, assess};

/// The rules that count this defect where it is the only one, each with whether it then fails.
pub(super) fn counted_by(sheet: &Datasheet, defect: &Defect) -> Vec<(String, bool)> {
    let inspection = Inspection {
        defects: vec![defect.clone()],
        covered: Kind::ALL.to_vec(),
        notes: Vec::new(),
    };
    let seen = [Observation::Inspection(inspection)];
    let mut rules = Vec::new();
    for check in assess(sheet, &Run::default(), &seen, &[]).record.checks {
        let has_failed = check.verdict == crate::CheckVerdict::Fail;
        if sheet.profile.defects.contains_key(&check.id) && (has_failed || check.value > Some(0.0))
        {
            rules.push((check.id, has_failed));
        }
    }
    rules
}
