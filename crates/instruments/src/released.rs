//! What is kept only for programs that were written against a release. Each takes or gives a part of a whole type.

#![allow(clippy::disallowed_methods)]

use std::path::Path;

use nitpick_spec::Pattern;
use nitpick_spec::profile::Panel;

use crate::pattern::write_picture;

/// As [`write_picture`], for a plain pattern.
pub fn write_png(pattern: Pattern, panel: &Panel, path: &Path) -> image::ImageResult<()> {
    write_picture(pattern.into(), panel, path)
}
