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
mod light;
mod photometry;
mod pipeline;
mod register;
mod released;
mod setup;
mod unfit;
mod usual;

pub use camera::colour::LINEAR_FULL_SCALE;
pub use camera::sensor::Calibration;
pub use camera::subject::Subject;
pub use draw::Pictures;
pub use findings::Findings;
pub use light::LightMap;
pub use photometry::{Correction, Photometer};
pub use pipeline::folder::{Inspected, Timing};
pub use pipeline::inspector::Inspector;
pub use pipeline::manifest::{Bayer, Encoding, FrameList, Reference};
pub use released::{inspect_folder, inspect_frames, inspect_photo, read_manifest};
pub use setup::Aspect;
pub use unfit::Unfit;

pub use crate::image::frame::Frame;

#[doc(hidden)]
pub mod internal {
    //! For this workspace's other crates. Nothing here is promised.

    pub use crate::photometry::colour::Colorimeter;
    pub use crate::pipeline::folder::inspect_unit;
    pub use crate::pipeline::photo::inspect_image;
    pub use crate::usual::Usual;
}
