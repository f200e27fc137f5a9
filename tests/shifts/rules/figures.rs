//! Rule 8: the yield and the lot's decision, worked out from the true modules.

use indexmap::IndexMap;
use nitpick_spec::{Class, RunKind};

use super::nitpick;
use crate::shifts::files::LOT;
use crate::shifts::floor::Floor;
use crate::shifts::truth::{self, Run};

/// At the profile's AQLs, one major defective rejects a lot of up to eight units. For minor ones the sample is two.
const MOST_UNITS: usize = 8;
const MINOR_SAMPLE: usize = 2;
/// Of two units that come within this time, either may be taken for the first.
const TIE_S: f64 = 0.01;

pub fn hold(floor: &Floor, runs: &[Run]) {
    let production = runs
        .iter()
        .filter(|run| run.kind() == RunKind::Production && run.is_conclusive());
    let mut units = IndexMap::new();
    for run in production {
        // Rules 2 to 4 answer for these.
        if !run.is_of_its_serial() || run.met_drift(floor) {
            return;
        }
        units.insert(
            run.serial(),
            truth::classes(floor, &floor.faults(run.serial(), 0.0)),
        );
    }
    // A lot's sample is of the units that were first to get a verdict.
    let came_s = |serial: &str| {
        let is_its = |run: &&Run| {
            run.serial() == serial && run.kind() == RunKind::Production && run.is_conclusive()
        };
        runs.iter().find(is_its).map_or(0.0, |run| run.from_s)
    };
    let came = Vec::from_iter(units.keys().map(|serial| came_s(serial)));
    let is_tie = came.len() > MINOR_SAMPLE && came[MINOR_SAMPLE] - came[MINOR_SAMPLE - 1] < TIE_S;
    if units.len() < 2 || !floor.events.borrow().shorts.is_empty() {
        return;
    }

    floor.count("a yield held against the truth");
    let good = units.values().filter(|classes| classes.is_empty()).count();
    let percent = 100.0 * good as f64 / units.len() as f64;
    for stats in nitpick(floor, "stats --simulated --out @out") {
        let is_true = |key| {
            stats[key]
                .as_f64()
                .is_some_and(|said| (said - percent).abs() < 1e-9)
        };
        if stats["units"] != units.len() || !is_true("first_pass_yield") || !is_true("final_yield")
        {
            let detail = format!(
                "{} % of {}, for {good} of {}",
                stats["first_pass_yield"],
                stats["units"],
                units.len()
            );
            floor.breach(8, "the yield is not the true one", detail);
        }
    }
    if units.len() <= MOST_UNITS && !is_tie {
        lot(floor, runs, &units);
    }
}

fn lot(floor: &Floor, runs: &[Run], units: &IndexMap<&str, Vec<Class>>) {
    let is_minor = |classes: &&Vec<Class>| classes.contains(&Class::Minor);
    let is_bad = units
        .values()
        .any(|classes| classes.contains(&Class::Major))
        || units
            .values()
            .take(MINOR_SAMPLE)
            .any(|classes| is_minor(&classes))
        || units.values().filter(is_minor).count() * MINOR_SAMPLE > units.len();
    let truth = if is_bad { "reject" } else { "accept" };
    floor.count(format!("a lot to {truth}"));
    // Where a failed unit was not tested to the end, nobody can know the rest.
    let is_unknowable = runs.iter().any(|run| {
        let assessment = &run.assessment;
        run.is_conclusive()
            && (!assessment.skipped.is_empty() || assessment.record.reason.is_some())
    });
    let judge = format!(
        "lot judge --simulated --out @out --profile @p.toml --lot {LOT} --size {}",
        units.len()
    );
    for judged in nitpick(floor, &judge) {
        let decision = &judged["decision"];
        if decision != truth && !(decision == "undecided" && is_unknowable) {
            let what = if decision == "accept" {
                "a bad lot is accepted"
            } else {
                "a lot's decision is not the true one"
            };
            floor.breach(8, what, format!("{decision} for {units:?}"));
        }
    }
}
