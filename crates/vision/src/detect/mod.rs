//! The detectors. Each takes maps, and gives defects.

pub(crate) mod backdrop;
pub(crate) mod bright_dots;
pub(crate) mod dark_dots;
pub(crate) mod dust;
pub(crate) mod ellipse_fit;
pub(crate) mod lines;
pub(crate) mod mura;
pub(crate) mod particles;
pub(crate) mod subpixel_fit;
pub(crate) mod thread_fit;
pub(crate) mod witness;
