//! What is kept only for programs that were written against a release. Each takes or gives a part of a whole type.

#![allow(clippy::disallowed_methods)]

use std::path::PathBuf;
use std::sync::Arc;

use nitpick_instruments::Wiring;
use nitpick_spec::document::{Mistake, Problem};
use nitpick_spec::{Assessment, Datasheet, Evidence, Observation, Profile, Record, Stop};

use crate::config::StationFile;
use crate::log::{Filer, Header, Log};
use crate::plan::jobs;
use crate::recovery::recover_rack;
use crate::{Bench, Context, Filed, Job, Rack, Session, Station, Step};

/// As [`jobs`], for a profile and a station with no newer keys.
pub fn steps(profile: &Profile, station: &Station, plan: &str) -> Vec<Step> {
    only_steps(jobs(&profile.clone().into(), &station.clone().into(), plan))
}

fn only_steps(jobs: Vec<Job>) -> Vec<Step> {
    let mut steps = Vec::new();
    for job in jobs {
        if let Job::Step(step) = job {
            steps.push(step);
        }
    }
    steps
}

/// As [`recover_rack`], for a station and profiles with no newer keys.
pub async fn recover(
    station: &Station,
    context: &Context,
    rewire: impl Fn(&Profile) -> Bench,
) -> Vec<Record> {
    recover_rack(&station.clone().into(), context, |sheet| {
        rewire(&sheet.profile)
    })
    .await
}

impl Bench {
    /// As [`Self::wire`], for a station and a profile with no newer keys.
    pub fn new(station: Station, profile: Profile, wiring: Arc<dyn Wiring>) -> Self {
        Self::wire(station.into(), profile.into(), wiring)
    }
}

impl StationFile {
    /// As [`Self::fits`].
    pub fn check(&self, profile: &Profile, plan: Option<&str>) -> Result<(), Problem> {
        self.fits(&profile.clone().into(), plan)
    }
}

impl Station {
    /// As [`Rack::fits`].
    pub fn fits(&self, profile: &Profile, plan: Option<&str>) -> Result<(), Mistake> {
        Rack::from(self.clone()).fits(&profile.clone().into(), plan)
    }
}

impl Session<'_> {
    /// Those of [`Self::jobs`] that are steps.
    pub fn steps(&self) -> Vec<Step> {
        only_steps(self.jobs())
    }

    /// As [`Self::test`].
    pub async fn run(self) -> Filed {
        self.test().await.filed
    }

    /// As [`Self::perform_job`].
    pub async fn perform(&self, step: &Step, place: Option<(usize, usize)>) -> Result<(), Stop> {
        self.perform_job(&step.clone().into(), place).await
    }

    /// The record as it would stand now.
    pub fn record(&self) -> Record {
        self.assessment().record
    }

    /// As [`Self::conclude`].
    pub async fn finish(self, stop: Option<Stop>) -> Filed {
        self.conclude(stop).await.filed
    }
}

impl Log {
    /// As [`Self::assess`].
    pub fn evaluate(&self, profile: Option<&Profile>) -> Record {
        self.assess(profile.cloned().map(Datasheet::from).as_ref())
            .record
    }

    /// What was recorded or, where the log breaks off, an incomplete run.
    pub fn record(&self) -> Record {
        self.result.clone().unwrap_or_else(|| self.evaluate(None))
    }
}

impl Filer<'_> {
    /// Writes one unit's log. It is not safe on the disk before [`Self::sync`].
    pub fn write(
        &self,
        observations: &[Observation],
        evidence: &[Evidence],
        record: &Record,
    ) -> Result<(PathBuf, Header), Problem> {
        self.file(
            observations,
            evidence,
            &Assessment::new(record.clone(), &[]),
        )
    }
}
