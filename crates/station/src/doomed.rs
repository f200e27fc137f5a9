//! Whether a unit has failed beyond what the rest of its plan could change.

use nitpick_spec::{OWN_STEPS, Observation, Purpose};

use crate::unit::Unit;
use crate::{Job, procedure};

/// The measurements that `jobs` have still to make or finish, if the unit has failed one of the others.
pub(crate) fn skippable(unit: &Unit<'_>, jobs: &[Job]) -> Option<Vec<String>> {
    let sheet = unit
        .sheet()
        .for_plan(unit.run.plan.as_deref().unwrap_or_default());
    let is_read = |(wanted, at)| {
        unit.observations().iter().any(|seen| matches!(seen, Observation::Light { pattern, place, purpose: Purpose::Judged, .. } if *pattern == wanted && place.is(at)))
    };
    let mut open = unit.due();
    open.retain(|name| *name != OWN_STEPS);
    open.retain(|name| {
        let has_jobs = procedure::of(name).is_some_and(|own| jobs.iter().any(|job| own.takes(job)));
        let is_unfinished = has_jobs
            || !sheet.readings(name).into_iter().all(is_read)
            || !sheet.area_filters(name).is_empty();
        is_unfinished && !sheet.checks(name).is_empty()
    });
    // Half a ramp may fail where the whole one would not.
    let unsure = Vec::from_iter(
        open.iter()
            .flat_map(|name| sheet.checks(name))
            .map(|(id, _)| id),
    );
    let has_failed = unit
        .assess()
        .record
        .failures()
        .any(|check| !unsure.contains(&check.id));
    let mut names = Vec::from_iter(open.into_iter().map(str::to_owned));
    for job in jobs {
        if let Job::Own(name) = job {
            names.push(name.clone());
        }
    }
    (has_failed && !names.is_empty()).then_some(names)
}
