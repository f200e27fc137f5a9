//! A unit's frames on disk, as `frames.json` lists them.

use std::cmp::Reverse;
use std::collections::{BTreeMap, VecDeque};
use std::path::{Component, Path, PathBuf};
use std::time::{Duration, Instant};

use nitpick_spec::document::{Problem, read_file};
use nitpick_spec::profile::Panel;
use nitpick_spec::{Manifest, Shot, text};
use rayon::prelude::*;
use serde::Serialize;
use serde_json::Value;

use crate::{Calibration, Findings, Frame, Inspector, Subject, Unfit};

/// In milliseconds.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct Timing {
    /// Reading the files.
    pub decode: f64,
    /// All the rest.
    pub analysis: f64,
}

/// Reads a folder's `frames.json`.
pub fn read_manifest(folder: &Path) -> Result<Manifest, Problem> {
    let path = folder.join("frames.json");
    let wrong = |cause: String| {
        Problem::new(
            path.display(),
            cause,
            "see the description of frames.json in the manual's page on inspection",
        )
    };
    let mut written: Value = serde_json::from_str(&text::decode(&read_file(&path, 1 << 20)?))
        .map_err(|error| wrong(error.to_string()))?;
    drop_points(&mut written);
    let manifest = serde_path_to_error::deserialize::<_, Manifest>(written)
        .map_err(|error| wrong(error.to_string()))?;
    for shot in &manifest.frames {
        Subject::of(&shot.pattern).map_err(wrong)?;
        if !(1e-3..1e6).contains(&shot.exposure_ms)
            || shot
                .mark_size_px
                .is_some_and(|size| !(1..=64).contains(&size))
            || shot.marks.len() > 1000
        {
            return Err(wrong(format!(
                "the exposure or the marks of {} are out of range",
                shot.file
            )));
        }
    }
    let mut files = manifest
        .frames
        .iter()
        .map(|shot| &shot.file)
        .chain(&manifest.dark)
        .chain(&manifest.flat);
    if let Some(file) = files.find(|file| {
        Path::new(file)
            .components()
            .any(|part| !matches!(part, Component::Normal(_) | Component::CurDir))
    }) {
        return Err(wrong(format!("{file:?} is outside this folder")));
    } else if manifest.full_scale < 100 || manifest.frames.len() > 64 {
        return Err(wrong(
            "`full_scale` is under 100, or there are more than 64 frames".to_owned(),
        ));
    }
    Ok(manifest)
}

/// Many programs write a whole number as `4095.0`.
fn drop_points(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(drop_points),
        Value::Object(fields) => fields.values_mut().for_each(drop_points),
        _ => {
            if let Some(whole) = value
                .as_f64()
                .filter(|number| number.fract() == 0.0 && (0.0..1e9).contains(number))
            {
                *value = Value::from(whole as u32);
            }
        }
    }
}

/// Frames are decoded this many at a time, so that memory holds few of them.
const BATCH: usize = 4;

/// Gives the frames of a list of files in order.
struct Reader {
    paths: VecDeque<PathBuf>,
    ready: VecDeque<Frame>,
    /// Frames that have served.
    spares: Vec<Frame>,
    decoding: Duration,
}

impl Reader {
    fn decode_batch(&mut self) -> Result<(), Problem> {
        let (began, count) = (Instant::now(), self.paths.len().min(BATCH));
        let mut jobs: Vec<_> = self
            .paths
            .drain(..count)
            .map(|path| (path, self.spares.pop()))
            .enumerate()
            .collect();
        // The largest first, so that the threads end together.
        jobs.sort_by_cached_key(|(_, (path, _))| {
            Reverse(path.metadata().map_or(0, |file| file.len()))
        });
        let read =
            |(place, (path, spare)): (usize, (PathBuf, _))| (place, Frame::read_over(&path, spare));
        let frames: BTreeMap<usize, _> = jobs.into_iter().par_bridge().map(read).collect();
        self.ready = frames.into_values().collect::<Result<_, _>>()?;
        self.decoding += began.elapsed();
        Ok(())
    }

    /// Call it once for each file.
    fn next(&mut self) -> Result<Frame, Problem> {
        if self.ready.is_empty() {
            self.decode_batch()?;
        }
        Ok(self
            .ready
            .pop_front()
            .expect("no more frames are asked for than were listed"))
    }
}

/// Finds the defects in the frames that a manifest lists.
pub fn inspect_folder(
    folder: &Path,
    manifest: &Manifest,
    panel: &Panel,
) -> Result<(Result<Findings, Unfit>, Timing), Problem> {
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
    let paths = files.map(|file| folder.join(file)).collect();
    let mut reader = Reader {
        paths,
        ready: VecDeque::new(),
        spares: Vec::new(),
        decoding: Duration::ZERO,
    };

    let began = Instant::now();
    let mut read = |file: &Option<String>| file.as_ref().map(|_| reader.next()).transpose();
    let calibration = Calibration::new(
        manifest.full_scale,
        read(&manifest.dark)?,
        read(&manifest.flat)?,
    );
    let mut frame = reader.next()?;
    let mut inspector = Inspector::new(panel, &calibration, marks, &mut frame);
    reader.spares.extend(
        [calibration.dark, calibration.flat, Some(frame)]
            .into_iter()
            .flatten(),
    );
    for shot in fields {
        let frame = reader.next()?;
        inspector = inspector.and_then(|mut inspector| {
            reader.spares.extend(inspector.add(shot, frame)?);
            Ok(inspector)
        });
    }
    let mut findings = inspector.and_then(Inspector::finish);
    if of(Subject::Dust).is_some() {
        let dust = reader.next()?;
        findings = findings.and_then(|mut findings| findings.dust(&dust).map(|()| findings));
    }
    let [decode, all] = [reader.decoding, began.elapsed()].map(|time| time.as_secs_f64() * 1e3);
    Ok((
        findings,
        Timing {
            decode,
            analysis: all - decode,
        },
    ))
}
