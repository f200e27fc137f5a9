//! Puts each item of the checklist to the operator.

use async_trait::async_trait;
use nitpick_instruments::{Answer, Entry, Prompt, Question, Task, Topic};
use nitpick_spec::{Datasheet, Evidence, Observation, Stop};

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
        let ids = sheet
            .profile
            .checklist
            .keys()
            .cloned()
            .chain(sheet.own_kinds());
        ids.map(|id| (Phase::Last, Step::Ask(id).into())).collect()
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
        if unit.sheet().own_kinds().contains(id) {
            return look_for(unit, id).await;
        }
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

/// Takes the defects of a kind that the profile names itself. With no answer, its rules stay incomplete.
async fn look_for(unit: &Unit<'_>, kind: &str) -> Done {
    let mut text = format!(
        "Look for {kind}. Type each as X and Y in mm from the top left, and its length and width: `31 12 0.4 0.3`."
    );
    let mut defects = Vec::new();
    loop {
        let mut question = Question::new(Topic::Defects, text);
        question.panel = Some(unit.profile().panel.clone());
        question.own_kind = Some(kind.to_owned());
        question.can_take_back = !defects.is_empty();
        text = match unit.enter(question).await? {
            Some(Entry::Defect(defect)) => {
                let noted = format!("Noted: {kind} {}. Is there another?", defect.describe());
                defects.push(defect);
                noted
            }
            Some(Entry::TakeBack) => {
                defects.pop();
                "That one is taken back. Is there another?".to_owned()
            }
            Some(Entry::Answer(Answer::Yes)) => {
                let kind = kind.to_owned();
                unit.attest(Evidence::Typed { kind, defects });
                return Ok(());
            }
            _ => return Ok(()),
        };
    }
}
