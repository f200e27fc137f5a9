//! Light meters with a protocol of their own. [`model::Meter`](crate::model::Meter) has all meters.

mod argyll;
mod bm7;
mod ca;
pub(crate) mod checks;
mod command;
mod cs2000;
mod klein;
pub(crate) mod leftover;
mod named;
mod options;

pub use named::MeterModel;
pub use options::MeterOptions;

use nitpick_spec::named_enum;

use crate::Driver;
use leftover::Leftover;

named_enum! {
/// A protocol that no model file can describe, and that has a driver here.
    #[non_exhaustive]
    pub enum Protocol {
        /// Topcon's BM-7A format.
        Bm7 = "bm7",
        /// Konica Minolta's CA-210 and CA-310.
        Ca310 = "ca310",
        /// Konica Minolta's CA-410.
        Ca410 = "ca410",
        /// Konica Minolta's CS-2000.
        Cs2000 = "cs2000",
 /// Klein's K-10.
 Klein = "k10",
 /// ArgyllCMS's `spotread`.
 Argyll = "argyll",
 /// A program of the user's own.
 Command = "command",
    }
}

impl Protocol {
    /// Whether its driver sends the commands of a model's leftovers.
    pub(crate) fn runs_leftovers(self) -> bool {
        matches!(self, Self::Ca310 | Self::Ca410 | Self::Cs2000)
    }

    pub(crate) fn driver(self, options: MeterOptions, leftovers: Vec<Leftover>) -> Box<dyn Driver> {
        match self {
            Self::Bm7 => Box::new(bm7::Bm7::default()),
            Self::Ca310 | Self::Ca410 => {
                Box::new(ca::Ca::new(self == Self::Ca410, options, leftovers))
            }
            Self::Klein => Box::new(klein::Klein),
            Self::Argyll => Box::<argyll::Spotread>::default(),
            Self::Command => Box::<command::Hook>::default(),
            Self::Cs2000 => Box::new(cs2000::Cs2000::new(options, leftovers)),
        }
    }
}
