//! What is kept only for programs that were written against a release. Each takes or gives a part of a whole type.

#![allow(clippy::disallowed_methods)]

use nitpick_spec::Profile;

use crate::{Options, Setup, Sim};

impl Sim {
    /// As [`Self::set_up`], with nothing out of the ordinary.
    pub fn new(profile: &Profile, options: Options) -> Self {
        Self::set_up(profile, options, &Setup::default())
    }
}
