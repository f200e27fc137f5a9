//! What a module must be, and the one evaluator that says whether it is.
//!
//! Evaluation is pure: the same profile and observations always give the same record.

#![warn(missing_docs)]

mod check;
mod clause;
mod datasheet;
mod decision;
mod defect;
pub mod document;
mod evaluate;
mod evidence;
mod formula;
mod imaging;
mod limit;
mod meaning;
mod measure;
mod measurement;
mod observation;
mod observed;
mod pattern;
mod picture;
mod place;
mod planted;
pub mod profile;
mod provenance;
mod record;
mod released;
mod reliability;
mod review;
pub mod sampling;
mod scale;
pub mod text;
mod verdict;
pub mod visibility;

pub use clause::Clause;
pub use datasheet::{Addenda, Datasheet};
pub use decision::{Acceptance, DecisionRule};
pub use defect::{Colour, Defect, Inspection, Kind, Manifest, Shot};
pub use evaluate::assess;
pub use evidence::{Assessment, Evidence, Listing, MeterAccuracy, RailAccuracy, Ramp};
pub use imaging::{AreaFilter, AreaReading, PointReading, Sketch};
pub use limit::{Class, Limit};
#[doc(hidden)]
pub use measure::OWN_STEPS;
pub use measure::{
    AREA_UNIFORMITY, BESIDE_BOX, BLACK_MURA, Burn, CHEQUERBOARD, COMPUTED, Direction, GREY_TO_GREY,
    PHOTOMETRY, least_flicker, measurements, steady_flicker,
};
pub use measurement::Measurement;
pub use observation::{
    Capture, Climate, Observation, Output, Purpose, Reading, Stop, Switched, WarmUp, WarmedBy,
};
pub use pattern::{Figure, MARK_SIZE, Patch, Pattern, Rgb};
pub use picture::Picture;
pub use place::Place;
pub use profile::Profile;
pub use record::{Check, Gap, Record, Run, RunKind};
pub use released::{compare, evaluate};
pub use scale::Scale;
pub use verdict::{CheckVerdict, Verdict};

#[doc(hidden)]
pub mod internal {
    //! For this workspace's other crates. Nothing here is promised.

    pub use crate::evaluate::SKIPPED;
    pub use crate::evidence::{LUMINANCE, SWEEP, WARM_UP_CURVE, is_curve};
    pub use crate::imaging::Shading;
    pub use crate::observed::{Light, Source};
    pub use crate::planted::{Planting, Score, Tally, Trial, Trust};
    pub use crate::review::{NOTHING, Review, Rework, Ruling, choices};
}
