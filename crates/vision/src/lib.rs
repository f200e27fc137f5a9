//! Finds defects in camera frames.
//!
//! Each frame is reduced, in one pass, to a map with one value for each display pixel. Everything is sought in
//! those maps; only the colour of a bright dot and the size of a spot go back to the sensor's own pixels.

mod blob;
mod bright;
mod course;
mod draw;
mod dust;
mod folder;
mod frame;
mod grid;
mod inspector;
mod lines;
mod map;
mod moire;
mod mura;
mod photo;
mod reduce;
mod search;
mod sensor;
mod sparse;
mod specks;
mod spot;
mod subject;
mod survey;

pub use draw::Pictures;
pub use folder::{Timing, inspect_folder, read_manifest};
pub use frame::Frame;
pub use inspector::Inspector;
pub use photo::inspect_photo;
pub use sensor::Calibration;
pub use subject::Subject;
pub use survey::Findings;

/// Frames that prove nothing about the module, either way.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Unfit {
    #[error("the {0} frame is saturated; shorten its exposure or stop the lens down")]
    Saturated(String),
    #[error("the {0} frame is too dark; lengthen its exposure or open the lens")]
    Dark(String),
    #[error("the {0} frame is blurred; focus the lens")]
    Blurred(String),
    #[error("the {0} frame is incomplete: {1}; check the camera's link")]
    Incomplete(String, &'static str),
    #[error(
        "the frames are not registered: {0}; check that the camera sees the whole module, and nothing in front of it"
    )]
    Unregistered(String),
}
