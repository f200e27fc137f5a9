//! What the families of supplies share.

use nitpick_metrology::Estimate;

use crate::{Fault, Result};

/// A reading under one count proves only that the current is less than one count.
pub(super) fn current(amps: f64, resolution: f64) -> Estimate {
    if amps < resolution * 0.999 {
        Estimate::at_most(resolution)
    } else {
        Estimate::exact(amps)
    }
}

pub(super) fn read_back(what: &str, asked: f64, found: f64, tolerance: f64) -> Result<()> {
    if (asked - found).abs() <= tolerance {
        return Ok(());
    }
    Err(Fault::refused(
        &format!("{what} of {asked}"),
        format!("it reads back {found}"),
    ))
}
