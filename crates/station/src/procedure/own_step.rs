//! A step of the user's own: a program that speaks the bench's commands, and reports values.

use std::time::Duration;

use async_trait::async_trait;
use indexmap::IndexMap;
use nitpick_spec::profile::{OwnStep, Reported};
use nitpick_spec::text::printable;
use nitpick_spec::{CheckVerdict, Datasheet, Evidence, OWN_STEPS, Observation, Stop};

use super::{Phase, Procedure};
use crate::action::Action;
use crate::config::OwnProgram;
use crate::language::{self, BENCH_COMMANDS, Finding, as_json};
use crate::own_program::Running;
use crate::task::Done;
use crate::unit::Unit;
use crate::{Job, Step, acting};

/// A program that sends more lines is taken to be running wild.
const MOST_LINES: usize = 10_000;
/// So many of its refused lines go on record.
const MOST_WARNINGS: usize = 5;
/// A larger file is no script, and is not hashed.
const MOST_HASHED_BYTES: u64 = 4 << 20;

pub(super) struct OwnSteps;

#[async_trait(?Send)]
impl Procedure for OwnSteps {
    fn measurement(&self) -> &'static str {
        OWN_STEPS
    }

    /// A plan says where each goes.
    fn jobs(&self, _: &Datasheet) -> Vec<(Phase, Job)> {
        Vec::new()
    }

    fn takes(&self, job: &Job) -> bool {
        matches!(job, Job::Own(_))
    }

    async fn acquire(&self, unit: &Unit<'_>, job: &Job) -> Done {
        let Job::Own(name) = job else { return Ok(()) };
        let step = unit.sheet().own_steps().get(name);
        let Some((step, keys)) = step.zip(unit.rack().settings().steps.get(name)) else {
            return Err(Stop::Error(format!("the station has no [steps.{name}]")));
        };
        // It may write to the module.
        let is_its_start = |evidence: &Evidence| matches!(evidence, Evidence::StepBegan { name: began, .. } if began == name);
        if unit.evidence().iter().any(is_its_start) {
            return Err(Stop::Error(
                "it has run on this unit, and is never run twice; `skip` it".to_owned(),
            ));
        }
        if step.only_if_passing && !has_passed_so_far(unit) {
            unit.attest(Evidence::Skipped(vec![name.clone()]));
            return Ok(());
        }
        let before = unit.arrangement();
        run(unit, name, step, keys).await?;
        // The program may have drawn on the module, or changed its light, by ways of its own.
        unit.forget_light();
        unit.forget_pattern();
        unit.put_back(&before).await
    }
}

/// A check that is only not measured yet counts for nothing.
fn has_passed_so_far(unit: &Unit<'_>) -> bool {
    let assessment = unit.assess();
    let is_doubted = |check: &nitpick_spec::Check| {
        check.verdict == CheckVerdict::Incomplete && check.value.is_some()
    };
    let has_deviated = unit
        .observations()
        .iter()
        .any(|seen| matches!(seen, Observation::Deviation(_)));
    let record = &assessment.record;
    record.failures().next().is_none() && !record.checks.iter().any(is_doubted) && !has_deviated
}

/// By each word of the command that names a small file, that file's hash.
fn hashes(keys: &OwnProgram) -> IndexMap<String, String> {
    let mut hashes = IndexMap::new();
    for word in &keys.command {
        let path = keys.folder.join(word);
        if path
            .metadata()
            .is_ok_and(|file| file.is_file() && file.len() <= MOST_HASHED_BYTES)
            && let Ok(bytes) = std::fs::read(path)
        {
            hashes.insert(word.clone(), blake3::hash(&bytes).to_string());
        }
    }
    hashes
}

async fn run(unit: &Unit<'_>, name: &str, step: &OwnStep, keys: &OwnProgram) -> Done {
    unit.attest(Evidence::StepBegan {
        name: name.to_owned(),
        hashes: hashes(keys),
    });
    let running = Running::start(unit.wiring(), keys, &unit.assess(), &[]).map_err(Stop::Error)?;
    let mut talk = Talk {
        unit,
        name,
        step,
        running,
        reported: IndexMap::new(),
        refusals: 0,
        is_whole: false,
    };
    let patience = Duration::from_secs_f64(keys.timeout_s);
    match tokio::time::timeout(patience, talk.follow()).await {
        Ok(outcome) => outcome,
        Err(_) => Err(Stop::Error(Running::overdue(keys.timeout_s))),
    }
}

/// The exchange with one program. Its end is logged even where the step is dropped.
struct Talk<'a> {
    unit: &'a Unit<'a>,
    name: &'a str,
    step: &'a OwnStep,
    running: Running,
    reported: IndexMap<String, Reported>,
    refusals: usize,
    is_whole: bool,
}

impl Drop for Talk<'_> {
    fn drop(&mut self) {
        self.unit.attest(Evidence::StepEnded {
            name: self.name.to_owned(),
            is_whole: self.is_whole,
            complaint: self.running.talker.complaint(),
        });
    }
}

impl Talk<'_> {
    async fn follow(&mut self) -> Done {
        for _ in 0..=MOST_LINES {
            let next = self.running.next_line().await;
            let Some(line) = next.map_err(|why| Stop::Error(printable(&why)))? else {
                return self.end();
            };
            let reply = match self.understand(&line) {
                Ok(None) => as_json(Ok(&Finding::Nothing)),
                Ok(Some(job)) => as_json(Ok(&self.perform(job).await?)),
                // The value that it meant may be the one that fails.
                Err(why) if language::split(&line).0 == "report" => {
                    return Err(Stop::Error(printable(&format!(
                        "its program's `{line:.80}` was refused: {why}"
                    ))));
                }
                Err(why) => {
                    self.refusals += 1;
                    if self.refusals <= MOST_WARNINGS {
                        self.unit.warn(printable(&format!(
                            "step {} was refused `{line:.80}`: {why}",
                            self.name
                        )));
                    }
                    as_json(Err::<&Finding, _>(&why))
                }
            };
            self.running.talker.replies.send(reply.to_string()).ok();
        }
        Err(Stop::Error(format!(
            "its program sent over {MOST_LINES} lines"
        )))
    }

    /// `None` for a blank line or a comment.
    fn understand(&self, line: &str) -> Result<Option<Job>, String> {
        let (verb, rest) = language::split(line);
        if verb.is_empty() {
            return Ok(None);
        } else if verb == "power" {
            return Err("a step cannot switch power".to_owned());
        }
        match language::parse(&verb, rest, self.unit.sheet())? {
            None => Err(language::misuse(&verb, &BENCH_COMMANDS)),
            Some(Job::Step(Step::Raw(_) | Step::Response | Step::Photograph)) => {
                Err("that could change the plan's own results, so a step cannot do it".to_owned())
            }
            Some(Job::Act(Action::Report(name, _)))
                if !self.step.values().any(|own| *own == name) =>
            {
                Err(format!("`{name}` is a value of another step"))
            }
            // The plan's own readings are the ones that are judged.
            Some(Job::Step(Step::Measure { .. })) => {
                Ok(Some(Step::Measure { judged: false }.into()))
            }
            job => Ok(job),
        }
    }

    async fn perform(&mut self, job: Job) -> Result<Finding, Stop> {
        if let Job::Act(Action::Report(name, value)) = &job {
            match self.reported.insert(name.clone(), value.clone()) {
                None => {}
                Some(earlier) if earlier == *value => return Ok(Finding::Nothing),
                // Either might be the true one.
                Some(_) => {
                    return Err(Stop::Error(format!(
                        "its program reported two values for {name}"
                    )));
                }
            }
        } else {
            self.unit.begin_part(&job.name(self.unit.profile()));
        }
        acting::perform(self.unit, &job).await
    }

    fn end(&mut self) -> Done {
        let missing = self
            .step
            .values()
            .filter(|name| !self.reported.contains_key(*name));
        let missing = Vec::from_iter(missing.map(String::as_str));
        if !missing.is_empty() {
            return Err(Stop::Error(format!(
                "its program did not report {}",
                missing.join(", ")
            )));
        }
        self.is_whole = true;
        Ok(())
    }
}
