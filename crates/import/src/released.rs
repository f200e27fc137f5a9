//! What is kept only for programs that were written against a release. Each takes or gives a part of a whole type.

#![allow(clippy::disallowed_methods)]

use nitpick_spec::document::Problem;
use nitpick_spec::{Observation, Profile};

use crate::{Hints, Source, TimeBase, Waveform, read_units, recording};

/// As [`read_units`], for a sheet of one unit.
pub fn readings(
    name: &str,
    bytes: &[u8],
    profile: &Profile,
    floor: f64,
) -> Result<Vec<Observation>, Problem> {
    let found = read_units(
        Source::new(name, bytes),
        &profile.clone().into(),
        &Hints::default(),
        floor,
    )?;
    match found.serials().len() {
        1 => Ok(found.seen(0).observations),
        count => Err(Problem::new(
            name,
            format!("it holds {count} units"),
            "keep one unit in the file",
        )),
    }
}

/// As [`recording`], where nothing more is known of the file.
pub fn waveform(name: &str, bytes: &[u8], wanted: Option<&str>) -> Result<Waveform, Problem> {
    Ok(recording(Source::new(name, bytes), wanted, TimeBase::Own)?.waveform)
}
