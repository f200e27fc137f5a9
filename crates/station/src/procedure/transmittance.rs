//! Asks for the bare backlight's luminance, where the profile does not give it.

use async_trait::async_trait;
use nitpick_instruments::{Answer, Prompt, Task};
use nitpick_spec::{Datasheet, Observation};

use super::{Phase, Procedure};

use crate::step::BACKLIGHT;
use crate::task::Done;
use crate::unit::Unit;
use crate::{Job, Step};

pub(super) struct Transmittance;

#[async_trait(?Send)]
impl Procedure for Transmittance {
    fn measurement(&self) -> &'static str {
        "transmittance"
    }

    fn jobs(&self, sheet: &Datasheet) -> Vec<(Phase, Job)> {
        match sheet.profile.method.backlight_luminance {
            Some(_) => Vec::new(),
            None => vec![(Phase::Last, Step::Ask(BACKLIGHT.to_owned()).into())],
        }
    }

    fn takes(&self, job: &Job) -> bool {
        matches!(job, Job::Step(Step::Ask(id)) if id == BACKLIGHT)
    }

    fn needs_power(&self, _: &Job) -> bool {
        false
    }

    async fn acquire(&self, unit: &Unit<'_>, _: &Job) -> Done {
        let text = "Enter the bare backlight's luminance, in cd/m².".to_owned();
        let prompt = Prompt {
            id: BACKLIGHT.to_owned(),
            text,
            task: Task::Number,
        };
        unit.ask(prompt, |unit, _, answer| {
            if let Answer::Number(luminance) = answer {
                unit.observe(Observation::Backlight(luminance));
            }
        })
        .await
    }
}
