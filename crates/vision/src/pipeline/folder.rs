//! A unit's frames on disk, as `frames.json` lists them.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use nitpick_spec::document::Problem;
use nitpick_spec::internal::Shading;
use nitpick_spec::profile::{Panel, PanelKeys};
use nitpick_spec::{Datasheet, Shot};
use serde::Serialize;

use crate::image::quick_png::Spare;
use crate::usual::Usual;
use crate::{
    Aspect, Calibration, Encoding, Findings, Frame, FrameList, Inspector, LINEAR_FULL_SCALE,
    Subject, Unfit,
};

/// At most this many frames are decoded at a time, so that memory holds few of them.
const MOST_AHEAD: usize = 4;

/// In milliseconds.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct Timing {
    /// Waiting for files to be read.
    pub decode: f64,
    /// All the rest. Later files are being read meanwhile.
    pub analysis: f64,
}

/// What came of a folder of frames.
#[non_exhaustive]
pub struct Inspected {
    /// The defects, or why the frames prove nothing.
    pub findings: Result<Findings, Unfit>,
    /// As much as could be measured of the camera's set-up, even from unfit frames.
    pub setup: Vec<Aspect>,
    /// Where the time went.
    pub timing: Timing,
}

/// A frame, and the memory that its file was read into.
type Decoded = (Result<Frame, Problem>, Vec<u8>);

/// Gives the frames of a list of files in order. The next few are decoded while one is analysed.
struct Reader {
    paths: VecDeque<PathBuf>,
    is_srgb: bool,
    ahead: VecDeque<JoinHandle<Decoded>>,
    /// Frames that have served.
    spares: Vec<Frame>,
    deflated: Vec<u8>,
    waited: Duration,
}

impl Reader {
    fn start_more(&mut self) {
        while self.ahead.len() < rayon::current_num_threads().clamp(2, MOST_AHEAD)
            && let Some(path) = self.paths.pop_front()
        {
            let counts = self
                .spares
                .pop()
                .map(|frame| frame.counts)
                .unwrap_or_default();
            let (mut spare, is_srgb) = (
                Spare {
                    counts,
                    deflated: std::mem::take(&mut self.deflated),
                },
                self.is_srgb,
            );
            self.ahead.push_back(std::thread::spawn(move || {
                let frame = if is_srgb {
                    Frame::read_srgb(&path)
                } else {
                    Frame::read_over(&path, &mut spare)
                };
                (frame, spare.deflated)
            }));
        }
    }

    /// Call it once for each file. The next file is begun only at the next call, so a core stays free for this frame.
    fn next(&mut self) -> Result<Frame, Problem> {
        let began = Instant::now();
        self.start_more();
        let decoding = self
            .ahead
            .pop_front()
            .expect("no more frames are asked for than were listed");
        let (frame, deflated) = decoding
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        // The last frames stay in memory, and need the room.
        if self.paths.len() > 1 {
            self.deflated = deflated;
        }
        self.waited += began.elapsed();
        frame
    }
}

/// Finds the defects in the frames of a list.
pub fn inspect_unit(
    folder: &Path,
    list: &FrameList,
    sheet: &Datasheet,
    golden: Option<&Shading>,
) -> Result<Inspected, Problem> {
    let (panel, keys) = (&sheet.profile.panel, sheet.panel_keys());
    inspect(folder, list, panel, keys, &Usual::new(sheet, golden))
}

pub(crate) fn inspect(
    folder: &Path,
    list: &FrameList,
    panel: &Panel,
    keys: &PanelKeys,
    usual: &Usual,
) -> Result<Inspected, Problem> {
    let manifest = &list.manifest;
    let of = |wanted: Subject| {
        manifest
            .frames
            .iter()
            .find(|shot| Subject::of(&shot.pattern) == Ok(wanted))
    };
    let Some(marks) = of(Subject::Marks).filter(|shot| shot.marks.len() >= 16) else {
        return Err(Problem::new(
            folder.join("frames.json").display(),
            "no frame lists 16 marks or more",
            "add the frame of marks, or inspect one image with --pattern",
        ));
    };
    // The two that must stay in memory come last.
    let mut fields: Vec<&Shot> = manifest
        .frames
        .iter()
        .filter(|shot| {
            !matches!(
                Subject::of(&shot.pattern),
                Ok(Subject::Marks | Subject::Dust)
            )
        })
        .collect();
    fields.sort_by(|a, b| {
        Subject::of(&b.pattern)
            .cmp(&Subject::of(&a.pattern))
            .then(b.exposure_ms.total_cmp(&a.exposure_ms))
    });
    let shots = [marks]
        .into_iter()
        .chain(fields.iter().copied())
        .chain(of(Subject::Dust));
    let files = manifest
        .dark
        .iter()
        .chain(&manifest.flat)
        .chain(shots.map(|shot| &shot.file));
    let is_srgb = list.encoding == Some(Encoding::Srgb);
    let mut reader = Reader {
        paths: files.map(|file| folder.join(file)).collect(),
        is_srgb,
        ahead: VecDeque::new(),
        spares: Vec::new(),
        deflated: Vec::new(),
        waited: Duration::ZERO,
    };

    let began = Instant::now();
    let mut read = |file: &Option<String>| file.as_ref().map(|_| reader.next()).transpose();
    let (dark, flat) = (read(&manifest.dark)?, read(&manifest.flat)?);
    let calibration = match list.bayer {
        Some(_) => Calibration::of_mosaic(manifest.full_scale, dark, flat),
        None if is_srgb => Calibration::of_finished(LINEAR_FULL_SCALE, dark, flat),
        None => Calibration::new(manifest.full_scale, dark, flat),
    };
    let mut frame = reader.next()?;
    reader.deflated = Vec::new();
    let (mut inspector, mut setup) = Inspector::begin(
        panel,
        &list.panel_keys(keys),
        &calibration,
        marks,
        &mut frame,
    );
    // More spares than will be used would only hold memory.
    drop(calibration);
    reader.spares.push(frame);
    for shot in fields {
        let frame = reader.next()?;
        if Subject::of(&shot.pattern) == Ok(Subject::White) {
            setup.push(Aspect::of_exposure(
                &frame,
                if is_srgb {
                    LINEAR_FULL_SCALE
                } else {
                    manifest.full_scale
                },
            ));
        }
        inspector = inspector.and_then(|mut inspector| {
            reader.spares.extend(inspector.add(shot, frame)?);
            Ok(inspector)
        });
    }
    (reader.spares, reader.deflated) = (Vec::new(), Vec::new());
    let mut findings = inspector.and_then(|inspector| inspector.search(usual));
    if of(Subject::Dust).is_some() {
        let dust = reader.next()?;
        findings = findings.and_then(|mut findings| findings.dust(&dust).map(|()| findings));
    }
    setup.extend(findings.iter().flat_map(|findings| findings.setup.clone()));
    let [decode, all] = [reader.waited, began.elapsed()].map(|time| time.as_secs_f64() * 1e3);
    Ok(Inspected {
        findings,
        setup,
        timing: Timing {
            decode,
            analysis: all - decode,
        },
    })
}
