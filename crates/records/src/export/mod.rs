//! Records in other programs' formats.

mod figures;
mod grid;
mod openhtf;
pub(crate) mod readings;
mod sheet;
pub(crate) mod suite;

pub use openhtf::openhtf;
pub use sheet::Sheet;

pub use crate::released::suite;
