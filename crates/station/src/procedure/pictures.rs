//! Reads boxes and chequerboards, and asks for the numbers that a formula takes from a person.

use async_trait::async_trait;
use nitpick_instruments::{Answer, Prompt, Task};
use nitpick_spec::{COMPUTED, Datasheet, Evidence, Picture, Place, Purpose};

use super::{Phase, Procedure};
use crate::config::{Need, offset};
use crate::task::Done;
use crate::unit::Unit;
use crate::{Job, route};

/// For the measurement of this name.
pub(super) struct Pictures(pub &'static str);

impl Pictures {
    /// Each picture once, with its places.
    fn sittings(&self, sheet: &Datasheet) -> Vec<(Picture, Vec<Place>)> {
        let mut sittings: Vec<(Picture, Vec<Place>)> = Vec::new();
        for (picture, place) in sheet.pictures(self.0) {
            match sittings.iter_mut().find(|(known, _)| *known == picture) {
                Some((_, places)) if places.iter().any(|known| known.is(place)) => {}
                Some((_, places)) => places.push(place),
                None => sittings.push((picture, vec![place])),
            }
        }
        sittings
    }

    fn questions<'a>(&self, sheet: &'a Datasheet) -> Vec<&'a str> {
        if self.0 == COMPUTED {
            sheet.entered()
        } else {
            Vec::new()
        }
    }
}

#[async_trait(?Send)]
impl Procedure for Pictures {
    fn measurement(&self) -> &'static str {
        self.0
    }

    fn needs(&self, sheet: &Datasheet) -> Vec<Need> {
        let mut needs = Vec::new();
        for (picture, places) in self.sittings(sheet) {
            needs.push(Need::Picture(picture));
            needs.extend(places.into_iter().map(Need::Meter));
        }
        needs
    }

    fn jobs(&self, sheet: &Datasheet) -> Vec<(Phase, Job)> {
        let has_work = !self.sittings(sheet).is_empty() || !self.questions(sheet).is_empty();
        Vec::from_iter(has_work.then_some((Phase::Last, Job::Procedure(self.0))))
    }

    fn pictures(&self, sheet: &Datasheet) -> Vec<Picture> {
        self.sittings(sheet)
            .into_iter()
            .map(|(picture, _)| picture)
            .collect()
    }

    async fn acquire(&self, unit: &Unit<'_>, _: &Job) -> Done {
        let sheet = unit
            .sheet()
            .for_plan(unit.run.plan.as_deref().unwrap_or_default());
        for (picture, places) in self.sittings(&sheet) {
            let points: Vec<route::Mm> = places
                .iter()
                .map(|&place| offset(&sheet.profile, place))
                .collect();
            let order = route::order(&points, None);
            let optics = unit.optics().await?;
            optics.confirm_picture(picture, places[order[0]]).await?;
            for index in order {
                optics
                    .read_picture(picture, places[index], Purpose::Judged)
                    .await?;
            }
        }
        for name in self.questions(&sheet) {
            let prompt = Prompt {
                id: name.to_owned(),
                text: format!("Enter {name}."),
                task: Task::Number,
            };
            unit.ask(prompt, |unit, prompt, answer| {
                if let Answer::Number(value) = answer {
                    let name = prompt.id.clone();
                    unit.attest(Evidence::Entered { name, value });
                }
            })
            .await?;
        }
        Ok(())
    }
}
