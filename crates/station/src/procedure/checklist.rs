//! Puts each item of the checklist to the operator.

use async_trait::async_trait;
use nitpick_instruments::{Answer, Prompt, Task};
use nitpick_spec::{Datasheet, Observation, Stop};

use super::{Phase, Procedure};

use crate::task::Done;
use crate::unit::Unit;
use crate::{Job, Step};

pub(super) struct Checklist;

#[async_trait(?Send)]
impl Procedure for Checklist {
    fn measurement(&self) -> &'static str {
        "checklist"
    }

    fn jobs(&self, sheet: &Datasheet) -> Vec<(Phase, Job)> {
        let ids = sheet.profile.checklist.keys();
        ids.map(|id| (Phase::Last, Step::Ask(id.clone()).into()))
            .collect()
    }

    fn takes(&self, job: &Job) -> bool {
        matches!(job, Job::Step(Step::Ask(_)))
    }

    fn needs_power(&self, _: &Job) -> bool {
        false
    }

    async fn acquire(&self, unit: &Unit<'_>, job: &Job) -> Done {
        let Job::Step(Step::Ask(id)) = job else {
            return Ok(());
        };
        let Some(item) = unit.profile().checklist.get(id) else {
            return Err(Stop::Error(format!("the checklist has no item `{id}`")));
        };
        let prompt = Prompt {
            id: id.clone(),
            text: format!("{} ({})", item.text, item.class),
            task: Task::Judge,
        };
        unit.ask(prompt, |unit, prompt, answer| {
            unit.observe(Observation::Answer {
                id: prompt.id.clone(),
                meets: answer == Answer::Yes,
            });
        })
        .await
    }
}
