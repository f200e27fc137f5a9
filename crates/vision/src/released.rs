//! What is kept only for programs that were written against a release. Each takes or gives a part of a whole type.

#![allow(clippy::disallowed_methods)]

use std::path::Path;

use nitpick_spec::document::Problem;
use nitpick_spec::profile::{Panel, PanelKeys};

use crate::internal::inspect_image;
use crate::{Findings, Subject, Unfit};

/// Inspects one photograph of a panel with no cut-outs. Sizes assume that the lit area is the profile's whole active
/// area, and contrasts are in code values.
pub fn inspect_photo(
    path: &Path,
    subject: Subject,
    panel: &Panel,
) -> Result<(Result<Findings, Unfit>, f64), Problem> {
    inspect_image(path, subject, panel, &PanelKeys::default())
}
