//! Where the module lies in the picture: by its marks, or by its outline.

mod bands;
pub(crate) mod course;
pub(crate) mod grid;
pub(crate) mod layout;
mod marks;
pub(crate) mod moire;
pub(crate) mod outline;
pub(crate) mod reduce;
pub(crate) mod registered;
pub(crate) mod rim;
pub(crate) mod site;

use nitpick_spec::{Defect, Kind};

/// Ties a map's pixels to the module, so that a detector need not know what kind of picture it came from.
pub(crate) trait Locate {
    /// The size of the map's pixels, across and down.
    fn pitch_mm(&self) -> [f64; 2];
    /// A defect at a position in the map's pixels.
    fn locate(&self, kind: Kind, at: [f64; 2]) -> Defect;
}
