//! A unit's frames on disk, as `frames.json` lists them.

use std::path::{Component, Path};
use std::time::Instant;

use nitpick_spec::document::{Problem, read_file};
use nitpick_spec::profile::Panel;
use nitpick_spec::{Manifest, Shot, text};
use serde::Serialize;

use crate::{Findings, Frame, Inspector, Subject, Unfit};

/// In milliseconds.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct Timing {
    pub decode: f64,
    pub analysis: f64,
}

pub fn read_manifest(folder: &Path) -> Result<Manifest, Problem> {
    let path = folder.join("frames.json");
    let wrong = |cause: String| {
        Problem::new(path.display(), cause, "see the description of frames.json in the manual's page on inspection")
    };
    let manifest: Manifest =
        serde_json::from_str(&text::decode(&read_file(&path, 1 << 20)?)).map_err(|error| wrong(error.to_string()))?;
    for shot in &manifest.frames {
        Subject::of(&shot.pattern).map_err(wrong)?;
        if !(1e-3..1e6).contains(&shot.exposure_ms)
            || shot.mark_size_px.is_some_and(|size| !(1..=64).contains(&size))
            || shot.marks.len() > 1000
        {
            return Err(wrong(format!("the exposure or the marks of {} are out of range", shot.file)));
        }
    }
    let mut files = manifest.frames.iter().map(|shot| &shot.file).chain(&manifest.dark).chain(&manifest.flat);
    if let Some(file) = files
        .find(|file| Path::new(file).components().any(|part| !matches!(part, Component::Normal(_) | Component::CurDir)))
    {
        return Err(wrong(format!("{file:?} is outside this folder")));
    } else if manifest.full_scale < 100 || manifest.frames.len() > 64 {
        return Err(wrong("`full_scale` is under 100, or there are more than 64 frames".to_owned()));
    }
    Ok(manifest)
}

/// Frames are decoded two at a time and let go once reduced, so that memory holds few of them.
pub fn inspect_folder(
    folder: &Path,
    manifest: &Manifest,
    panel: &Panel,
) -> Result<(Result<Findings, Unfit>, Timing), Problem> {
    let of = |wanted: Subject| manifest.frames.iter().find(|shot| Subject::of(&shot.pattern) == Ok(wanted));
    let Some(marks) = of(Subject::Marks).filter(|shot| shot.marks.len() >= 16) else {
        return Err(Problem::new(
            folder.join("frames.json").display(),
            "no frame lists 16 marks or more",
            "add the frame of marks, or inspect one image with --pattern",
        ));
    };
    let (began, mut timing) = (Instant::now(), Timing::default());
    let mut decode = |a: Option<&String>, b: Option<&String>| {
        let (began, read) =
            (Instant::now(), |file: Option<&String>| file.map(|file| Frame::read(&folder.join(file))).transpose());
        let (a, b) = rayon::join(|| read(a), || read(b));
        timing.decode += began.elapsed().as_secs_f64() * 1e3;
        Ok::<_, Problem>([a?, b?])
    };
    // The two that must stay in memory come last.
    let mut rest: Vec<&Shot> = manifest
        .frames
        .iter()
        .filter(|shot| !matches!(Subject::of(&shot.pattern), Ok(Subject::Marks | Subject::Dust)))
        .collect();
    rest.sort_by(|a, b| {
        Subject::of(&b.pattern).cmp(&Subject::of(&a.pattern)).then(b.exposure_ms.total_cmp(&a.exposure_ms))
    });
    let (first, rest) = rest.split_at(rest.len().min(1));
    let mut analyse = || -> Result<Result<Findings, Unfit>, Problem> {
        let [dark, flat] = decode(manifest.dark.as_ref(), manifest.flat.as_ref())?;
        let [Some(frame), lit] = decode(Some(&marks.file), first.first().map(|shot| &shot.file))? else {
            unreachable!("a file was named")
        };
        let mut inspector = Inspector::new(panel, manifest.full_scale, (marks, frame), dark.as_ref(), flat.as_ref());
        drop((dark, flat));
        let mut add = |shots: &[&Shot], frames: [Option<Frame>; 2]| {
            let added = inspector.as_mut().map_or(Ok(()), |inspector| {
                shots.iter().zip(frames.into_iter().flatten()).try_for_each(|(shot, frame)| inspector.add(shot, frame))
            });
            added.unwrap_or_else(|unfit| inspector = Err(unfit));
        };
        add(first, [lit, None]);
        for pair in rest.chunks(2) {
            add(pair, decode(Some(&pair[0].file), pair.get(1).map(|shot| &shot.file))?);
        }
        let mut findings = inspector.and_then(Inspector::finish);
        if let [Some(dust), _] = decode(of(Subject::Dust).map(|shot| &shot.file), None)? {
            findings = findings.and_then(|mut findings| findings.dust(&dust).map(|()| findings));
        }
        Ok(findings)
    };
    let findings = analyse()?;
    timing.analysis = began.elapsed().as_secs_f64() * 1e3 - timing.decode;
    Ok((findings, timing))
}
