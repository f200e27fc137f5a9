//! The detectors. Each takes maps, and gives defects.

pub(crate) mod backdrop;
pub(crate) mod blinks;
pub(crate) mod bright_dots;
pub(crate) mod dark_dots;
pub(crate) mod dust;
pub(crate) mod ellipse_fit;
pub(crate) mod grey_specks;
pub(crate) mod lines;
pub(crate) mod mura;
pub(crate) mod particles;
pub(crate) mod rim_dots;
pub(crate) mod subpixel_fit;
pub(crate) mod texture;
pub(crate) mod thread_fit;
pub(crate) mod witness;
