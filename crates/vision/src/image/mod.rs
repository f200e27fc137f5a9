//! Frames of counts, maps of values, and blobs in them. Nothing here knows of displays.

pub(crate) mod blob;
pub(crate) mod fit;
pub(crate) mod frame;
pub(crate) mod map;
pub(crate) mod quick_png;
mod rare_tiff;

/// The side, in display pixels, of the cells in which a frame's local level is taken.
pub(crate) const CELL: usize = 8;

/// A module with more than this has failed, whatever the rest are.
pub(crate) const MOST_BLOBS: usize = 300;

const MOST_PIXELS: u64 = 200_000_000;
