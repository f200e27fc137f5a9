//! A plan's warm-up by the clock, which can take far longer than all of its other steps.

use std::time::Instant;

use nitpick_spec::Profile;
use nitpick_spec::profile::Warming;
use nitpick_station::{Job, Step};

#[derive(Default)]
pub(super) struct WarmUp {
    /// Its place in the plan, from 0.
    position: Option<usize>,
    planned_s: f64,
    began: Option<Instant>,
    ended: Option<Instant>,
}

impl WarmUp {
    pub fn of(profile: &Profile, plan: &str, jobs: &[Job]) -> Self {
        let planned_s = profile
            .plans
            .get(plan)
            .map_or(0.0, |plan| match plan.warm_up {
                Warming::Datasheet => 60.0 * profile.conditions.warm_up_min.unwrap_or(0.0),
                Warming::Stable => 0.0,
                _ => plan.warm_up_s,
            });
        Self {
            position: jobs.iter().position(|job| job.is(&Step::WarmUp)),
            planned_s,
            ..Self::default()
        }
    }

    pub fn reset(&mut self) {
        (self.began, self.ended) = (None, None);
    }

    pub fn note_step(&mut self, position: usize) {
        if Some(position) == self.position {
            self.began = Some(Instant::now());
        } else if self.began.is_some() {
            self.ended.get_or_insert_with(Instant::now);
        }
    }

    pub fn spent_s(&self) -> f64 {
        let until = self.ended.unwrap_or_else(Instant::now);
        self.began.map_or(0.0, |began| {
            until.saturating_duration_since(began).as_secs_f64()
        })
    }

    pub fn left_s(&self) -> f64 {
        if self.ended.is_some() || self.position.is_none() {
            0.0
        } else {
            (self.planned_s - self.spent_s()).max(0.0)
        }
    }
}
