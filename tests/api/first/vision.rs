//! The public items of `nitpick-vision`.

use nitpick_spec::document::Problem;
use nitpick_spec::profile::Panel;
use nitpick_spec::{Inspection, Manifest, Shot};
use nitpick_vision::{Calibration, Findings, Frame, Inspector, Pictures, Subject, Timing, Unfit};
use serde::Serialize;
use std::fmt::{Debug, Display};
use std::path::Path;

use crate::is;

fn build_pictures(map: image::RgbImage, crops: Vec<image::RgbImage>) {
    is(Pictures { map, crops });
}

fn pictures_save(this: &Pictures, folder: &Path) {
    is::<image::ImageResult<()>>(Pictures::save(this, folder));
}

implements!(Pictures: Send, Sync);

fn build_timing(decode: f64, analysis: f64) {
    is(Timing { decode, analysis });
}

implements!(Timing: Clone, Copy, Debug, Default, Send, Serialize, Sync);

fn call_inspect_folder(folder: &Path, manifest: &Manifest, panel: &Panel) {
    is::<Result<(Result<Findings, Unfit>, Timing), Problem>>(nitpick_vision::inspect_folder(
        folder, manifest, panel,
    ));
}

fn call_read_manifest(folder: &Path) {
    is::<Result<Manifest, Problem>>(nitpick_vision::read_manifest(folder));
}

fn build_frame(width: usize, height: usize, counts: Vec<u16>) {
    is(Frame {
        width,
        height,
        counts,
    });
}

fn frame_read(path: &Path) {
    is::<Result<Frame, Problem>>(Frame::read(path));
}

fn frame_decode(name: &str, bytes: &[u8]) {
    is::<Result<Frame, Problem>>(Frame::decode(name, bytes));
}

fn frame_png(this: &Frame) {
    is::<Vec<u8>>(Frame::png(this));
}

fn frame_quantile(this: &Frame, share: f64) {
    is::<u16>(Frame::quantile(this, share));
}

fn frame_mean(frames: &[Frame]) {
    is::<Option<Frame>>(Frame::mean(frames));
}

implements!(Frame: Clone, Debug, PartialEq, Send, Sync);

fn inspector_new(panel: &Panel, calibration: &Calibration, shot: &Shot, marks: &mut Frame) {
    is::<Result<Inspector, Unfit>>(Inspector::new(panel, calibration, shot, marks));
}

fn inspector_add(this: &mut Inspector, shot: &Shot, frame: Frame) {
    is::<Result<Option<Frame>, Unfit>>(Inspector::add(this, shot, frame));
}

fn inspector_finish(this: Inspector) {
    is::<Result<Findings, Unfit>>(Inspector::finish(this));
}

implements!(Inspector: Send, Sync);

fn call_inspect_photo(path: &Path, subject: Subject, panel: &Panel) {
    is::<Result<(Result<Findings, Unfit>, f64), Problem>>(nitpick_vision::inspect_photo(
        path, subject, panel,
    ));
}

fn calibration_new(full_scale: u16, dark: Option<Frame>, flat: Option<Frame>) {
    is::<Calibration>(Calibration::new(full_scale, dark, flat));
}

implements!(Calibration: Clone, Debug, Send, Sync);

fn match_subject(this: Subject) {
    match this {
        Subject::Primary(a0) => is::<usize>(a0),
        Subject::Marks | Subject::White | Subject::Black | Subject::Gray | Subject::Dust => {}
    }
}

fn subject_of(pattern: &str) {
    is::<Result<Subject, String>>(Subject::of(pattern));
}

implements!(Subject: Clone, Copy, Debug, Display, Eq, Ord, PartialEq, PartialOrd, Send, Sync);

fn fields_of_findings(this: &mut Findings) {
    is::<&mut Inspection>(&mut this.inspection);
}

fn findings_pictures(this: &Findings, culprits: &[usize], panel: &Panel) {
    is::<Pictures>(Findings::pictures(this, culprits, panel));
}

fn findings_dust(this: &mut Findings, frame: &Frame) {
    is::<Result<(), Unfit>>(Findings::dust(this, frame));
}

implements!(Findings: Send, Sync);

fn match_unfit(this: Unfit) {
    match this {
        Unfit::Saturated(a0) => is::<String>(a0),
        Unfit::Dark(a0) => is::<String>(a0),
        Unfit::Blurred(a0) => is::<String>(a0),
        Unfit::Incomplete(a0, a1) => is::<(String, &'static str)>((a0, a1)),
        Unfit::Unregistered(a0) => is::<String>(a0),
    }
}

implements!(Unfit: Clone, Debug, Display, PartialEq, Send, Sync, std::error::Error);
