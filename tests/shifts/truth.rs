//! Each run of a shift, beside what was really in its fixture.

use std::path::PathBuf;

use nitpick_sim::Fault;
use nitpick_spec::{Assessment, Class, Observation, RunKind, Verdict};
use nitpick_station::log::Log;

use super::floor::Floor;
use super::script::FAULTS;

/// A log's times are rounded to this.
const ROUNDING_S: f64 = 0.002;

pub struct Run {
    pub path: PathBuf,
    pub id: String,
    pub assessment: Assessment,
    pub slot: usize,
    /// Which of the shift's processes made it, from 0.
    pub life: usize,
    pub from_s: f64,
    pub until_s: f64,
    /// When the plan began its power-down, if it came that far.
    pub power_off_s: Option<f64>,
    /// The true serial of each module that it powered; `None` for an empty fixture.
    pub powered: Vec<Option<String>>,
}

impl Run {
    pub fn serial(&self) -> &str {
        &self.assessment.record.run.serial
    }

    pub fn kind(&self) -> RunKind {
        self.assessment.record.run.kind
    }

    pub fn verdict(&self) -> Verdict {
        self.assessment.record.verdict
    }

    pub fn is_conclusive(&self) -> bool {
        matches!(self.verdict(), Verdict::Pass | Verdict::Fail)
    }

    pub fn is_of_its_serial(&self) -> bool {
        self.powered == [Some(self.serial().to_owned())]
    }

    pub fn about(&self) -> String {
        let record = &self.assessment.record;
        let failures = Vec::from_iter(record.failures().map(|check| &check.id));
        format!(
            "{} in slot {} at {:.1} s was {} {failures:?} {:?}, and powered {:?}",
            self.serial(),
            self.slot,
            self.from_s,
            self.verdict(),
            record.reason,
            self.powered
        )
    }

    /// The name of the slip that gave it a wrong serial, if one did.
    pub fn slip(&self, floor: &Floor) -> Option<&'static str> {
        let events = floor.events.borrow();
        let mut slips = events.slips.iter();
        let slip = slips.find(|slip| {
            slip.serial == self.serial() && slip.span_s.contains(&(self.from_s + ROUNDING_S))
        });
        Some(slip?.name)
    }

    pub fn met_drift(&self, floor: &Floor) -> bool {
        let events = floor.events.borrow();
        let mut spells = events.drifts.iter();
        spells.any(|spell| {
            spell.slot == self.slot && spell.from_s <= self.until_s && self.from_s <= spell.until_s
        })
    }
}

/// The classes in which a module with these faults is defective, by the shift's plan.
pub fn classes(floor: &Floor, faults: &[Fault]) -> Vec<Class> {
    let mut classes = Vec::from_iter(faults.contains(&Fault::Short).then_some(Class::Major));
    classes.extend(faults.contains(&Fault::DeadLine).then_some(Class::Major));
    for (fault, measurement, _) in FAULTS {
        for &(planned, class) in &floor.setup.plan {
            if planned == measurement && faults.contains(&fault) {
                classes.push(class);
            }
        }
    }
    classes
}

/// In the order of their starts. A power-up that no run accounts for is a breach.
pub fn runs(floor: &Floor) -> Vec<Run> {
    let mut runs = Vec::new();
    for (number, life) in floor.events.borrow().lives.iter().enumerate() {
        for path in &life.logs {
            let log = match Log::read(path, false) {
                Ok(log) if log.result.is_some() => log,
                other => {
                    let why = other.err().map(|problem| problem.cause);
                    floor.breach(
                        5,
                        "a log is not whole",
                        format!("{}: {why:?}", path.display()),
                    );
                    continue;
                }
            };
            let assessment = log.assessment();
            let slot = assessment.slot.unwrap();
            let from_s = life.slots_began_s[slot - 1] + assessment.started_s.unwrap();
            let is_death = |seen: &Observation| matches!(seen, Observation::Stopped(stop) if stop.to_string().contains("controller died"));
            let was_cut = life.was_killed && log.observations.iter().any(is_death);
            let power_off = log.steps.iter().find(|step| step.name == "power off");
            runs.push(Run {
                power_off_s: power_off.map(|step| from_s + step.from_s),
                path: path.clone(),
                id: log.header.id,
                slot,
                life: number,
                from_s,
                until_s: if was_cut {
                    f64::INFINITY
                } else {
                    from_s + assessment.takt_s.unwrap()
                },
                assessment,
                powered: Vec::new(),
            });
        }
    }
    runs.sort_by(|a, b| a.from_s.total_cmp(&b.from_s));
    for slot in 1..=floor.setup.slots {
        for (at, module) in floor.fixture(slot).sim.power_ups() {
            let at_s = (at - floor.began).as_secs_f64();
            let run = runs
                .iter_mut()
                .rfind(|run| run.slot == slot && run.from_s <= at_s + ROUNDING_S);
            match run.filter(|run| at_s <= run.until_s + ROUNDING_S) {
                Some(run) => run.powered.push(module),
                None => floor.breach(
                    5,
                    "a module was powered with no log",
                    format!("{module:?} at {at_s:.1} s"),
                ),
            }
        }
    }
    runs
}
