//! Finds defects in camera frames.
//!
//! Each frame is reduced, in one pass, to a map with one value for each display pixel. Everything is sought in
//! those maps; only the colour of a bright dot and the size of a spot go back to the sensor's own pixels.
//!
//! The folders are in the order of the work: `image`, `camera`, `register`, `detect`, `draw`. `pipeline` joins them.

#![warn(missing_docs)]

mod camera;
mod detect;
mod draw;
mod findings;
mod image;
mod pipeline;
mod register;
mod unfit;

pub use camera::sensor::Calibration;
pub use camera::subject::Subject;
pub use draw::Pictures;
pub use findings::Findings;
pub use pipeline::folder::{Timing, inspect_folder, read_manifest};
pub use pipeline::inspector::Inspector;
pub use pipeline::photo::inspect_photo;
pub use unfit::Unfit;

pub use crate::image::frame::Frame;
