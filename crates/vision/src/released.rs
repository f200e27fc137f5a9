//! What is kept only for programs that were written against a release. Each takes or gives a part of a whole type.

#![allow(clippy::disallowed_methods)]

use std::path::Path;

use nitpick_spec::document::Problem;
use nitpick_spec::profile::{Panel, PanelKeys};
use nitpick_spec::{Manifest, Shot};

use crate::internal::inspect_image;
use crate::pipeline::folder;
use crate::usual::Usual;
use crate::{
    Calibration, Findings, Frame, FrameList, Inspected, Inspector, Subject, Timing, Unfit,
};

/// Finds the defects in the frames of a list. It knows no contrast to hold black against, and no golden unit.
pub fn inspect_frames(
    folder: &Path,
    list: &FrameList,
    panel: &Panel,
    keys: &PanelKeys,
) -> Result<Inspected, Problem> {
    folder::inspect(folder, list, panel, keys, &Usual::default())
}

/// Inspects one photograph of a panel with no cut-outs. Sizes assume that the lit area is the profile's whole active
/// area, and contrasts are in code values.
pub fn inspect_photo(
    path: &Path,
    subject: Subject,
    panel: &Panel,
) -> Result<(Result<Findings, Unfit>, f64), Problem> {
    inspect_image(path, subject, panel, &PanelKeys::default())
}

/// As [`inspect_frames`], for a plain mono camera and a plain panel.
pub fn inspect_folder(
    folder: &Path,
    manifest: &Manifest,
    panel: &Panel,
) -> Result<(Result<Findings, Unfit>, Timing), Problem> {
    let inspected = inspect_frames(
        folder,
        &manifest.clone().into(),
        panel,
        &PanelKeys::default(),
    )?;
    Ok((inspected.findings, inspected.timing))
}

/// The files that a folder's `frames.json` lists. [`FrameList::read`] keeps the rest of it too.
pub fn read_manifest(folder: &Path) -> Result<Manifest, Problem> {
    FrameList::read(folder).map(|list| list.manifest)
}

impl Inspector {
    /// Searches all that was added, as [`inspect_frames`] does.
    pub fn finish(self) -> Result<Findings, Unfit> {
        self.search(&Usual::default())
    }

    /// As [`Self::begin`], for a plain panel.
    pub fn new(
        panel: &Panel,
        calibration: &Calibration,
        shot: &Shot,
        marks: &mut Frame,
    ) -> Result<Self, Unfit> {
        Self::begin(panel, &PanelKeys::default(), calibration, shot, marks).0
    }
}
