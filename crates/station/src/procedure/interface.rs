//! What a procedure must say of itself.

use async_trait::async_trait;
use nitpick_spec::{Datasheet, Picture};

use crate::Job;
use crate::config::Need;
use crate::task::Done;
use crate::unit::Unit;

/// Where in a run a job belongs.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Phase {
    BeforePower,
    /// Just after the warm-up, while white is still up.
    OnWhite,
    /// After the centre's plain readings, while the probe is still there.
    AtCentre,
    /// After all plain readings.
    Last,
    AfterPower,
}

#[async_trait(?Send)]
pub(crate) trait Procedure {
    /// The name that a plan lists.
    fn measurement(&self) -> &'static str;

    /// What a station must have, beyond meters for the measurement's plain readings.
    fn needs(&self, _: &Datasheet) -> Vec<Need> {
        Vec::new()
    }

    /// What it shows, beyond white, black and the measurement's plain readings.
    fn pictures(&self, _: &Datasheet) -> Vec<Picture> {
        Vec::new()
    }

    /// What it puts into a plan.
    fn jobs(&self, _: &Datasheet) -> Vec<(Phase, Job)> {
        vec![(Phase::AtCentre, Job::Procedure(self.measurement()))]
    }

    /// Whether a job is one of its own, in a plan or by hand.
    fn takes(&self, job: &Job) -> bool {
        *job == Job::Procedure(self.measurement())
    }

    /// Whether a job of its own shows a picture. Video into an unpowered module can latch it up.
    fn needs_power(&self, _: &Job) -> bool {
        true
    }

    /// Does a job of its own, and observes what it sees. It may be dropped at any await.
    async fn acquire(&self, unit: &Unit<'_>, job: &Job) -> Done;
}
