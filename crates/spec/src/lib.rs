//! What a module must be, and the one evaluator that says whether it is.
//!
//! Evaluation is pure: the same profile and observations always give the same record.

#![warn(missing_docs)]

mod check;
mod datasheet;
mod decision;
mod defect;
pub mod document;
mod evaluate;
mod evidence;
mod limit;
mod measure;
mod measurement;
mod observation;
mod pattern;
mod place;
pub mod profile;
mod record;
mod reliability;
pub mod sampling;
pub mod text;
mod verdict;
pub mod visibility;

pub use datasheet::{Addenda, Datasheet};
pub use decision::{Acceptance, DecisionRule};
pub use defect::*;
pub use evaluate::{assess, evaluate};
pub use evidence::{Assessment, Evidence, MeterAccuracy, RailAccuracy, Ramp};
pub use limit::{Class, Limit};
pub use measure::{BESIDE_BOX, Direction, least_flicker, measurements, steady_flicker};
pub use measurement::Measurement;
pub use observation::*;
pub use pattern::*;
pub use place::Place;
pub use profile::Profile;
pub use record::*;
pub use reliability::compare;
pub use verdict::{CheckVerdict, Verdict};
