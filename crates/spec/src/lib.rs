//! What a module must be, and the one evaluator that says whether it is.
//!
//! Evaluation is pure: the same profile and observations always give the same record.

mod defect;
pub mod document;
mod evaluate;
mod limit;
mod measure;
mod observation;
mod pattern;
pub mod profile;
mod record;
mod reliability;
pub mod sampling;
pub mod text;
pub mod visibility;

pub use defect::*;
pub use evaluate::evaluate;
pub use limit::{Class, Limit};
pub use measure::{BESIDE_BOX, Direction, Measurement, least_flicker, steady_flicker};
pub use observation::*;
pub use pattern::*;
pub use profile::Profile;
pub use record::*;
pub use reliability::compare;
