//! Bench supplies.

mod rdtech;
mod scpi;

use nitpick_metrology::Estimate;
use nitpick_spec::named_enum;

use crate::{Driver, Fault, LineSettings, Result};

named_enum! {
    pub enum SupplyModel {
        Riden = "rd60xx",
        Dps = "dps5005",
        Dp832 = "dp832",
        E36312a = "e36312a",
    }
}

impl SupplyModel {
    pub fn line(self) -> LineSettings {
        LineSettings::plain(if self == Self::Riden { 115_200 } else { 9600 })
    }

    /// The most volts and amps of each channel.
    pub fn ratings(self) -> &'static [(f64, f64)] {
        match self {
            Self::Riden => &[(60.0, 24.0)],
            Self::Dps => &[(50.0, 5.0)],
            Self::Dp832 => &[(32.0, 3.2), (32.0, 3.2), (5.3, 3.2)],
            Self::E36312a => &[(6.18, 5.15), (25.75, 1.03), (25.75, 1.03)],
        }
    }

    pub fn driver(self, unit: u8) -> Box<dyn Driver> {
        match self {
            Self::Riden => Box::new(rdtech::Rdtech::new(&rdtech::RIDEN, unit)),
            Self::Dps => Box::new(rdtech::Rdtech::new(&rdtech::DPS, unit)),
            Self::Dp832 => Box::new(scpi::Supply::new(&scpi::DP832)),
            Self::E36312a => Box::new(scpi::Supply::new(&scpi::E36312A)),
        }
    }
}

/// A reading under one count proves only that the current is less than one count.
fn current(amps: f64, resolution: f64) -> Estimate {
    if amps < resolution * 0.999 {
        Estimate::at_most(resolution)
    } else {
        Estimate::exact(amps)
    }
}

fn read_back(what: &str, asked: f64, found: f64, tolerance: f64) -> Result<()> {
    if (asked - found).abs() <= tolerance {
        return Ok(());
    }
    Err(Fault::refused(
        &format!("{what} of {asked}"),
        format!("it reads back {found}"),
    ))
}
