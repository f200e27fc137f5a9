//! What is kept only for programs that were written against a release. Each takes or gives a part of a whole type.

#![allow(clippy::disallowed_methods)]

use std::path::{Path, PathBuf};

use crate::document::{Layer, Mistake, Problem};
use crate::{
    Addenda, Datasheet, Limit, Measurement, Observation, Pattern, Place, Profile, Record, Run,
    assess, profile, reliability,
};

/// Judges a run by a profile alone. [`assess`] takes the whole sheet, and the evidence.
pub fn evaluate(profile: &Profile, run: &Run, observations: &[Observation]) -> Record {
    assess(&Datasheet::from(profile.clone()), run, observations, &[]).record
}

/// Judges how a unit changed, by the profile's `[reliability]` limits. [`Datasheet::compare`] takes whole results.
pub fn compare(profile: &Profile, before: &Record, after: &Record) -> Record {
    reliability::changes(profile, before, after)
}

/// It is judged as the first release did.
impl From<Profile> for Datasheet {
    fn from(profile: Profile) -> Self {
        Self::new(profile, Addenda::default())
    }
}

impl Profile {
    /// `name` is a built-in profile or a file. [`Datasheet::load`] also keeps the newer keys.
    pub fn load(name: &str) -> Result<Profile, Problem> {
        let (top, folder) = profile::find(name, Path::new(""))?;
        Self::from_layer(top, folder)
    }

    /// `folder` is where a file that it extends is looked for.
    pub fn from_layer(top: Layer, folder: PathBuf) -> Result<Profile, Problem> {
        Ok(Datasheet::unvetted(top, folder)?.profile)
    }

    /// As [`Datasheet::validate`].
    pub fn validate(&self) -> Result<(), Mistake> {
        Datasheet::from(self.clone()).validate()
    }
}

impl Measurement {
    /// As [`Datasheet::readings`].
    pub fn readings(self, profile: &Profile) -> Vec<(Pattern, Place)> {
        Datasheet::from(profile.clone()).readings(self.name())
    }

    /// As [`Datasheet::checks`].
    pub fn checks(self, profile: &Profile) -> Vec<(String, Option<Limit>)> {
        Datasheet::from(profile.clone()).checks(self.name())
    }
}
