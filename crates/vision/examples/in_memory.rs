//! Times the analysis of a unit whose frames are in memory, as a camera gives them. It prints milliseconds.
//!
//! `cargo run --release --example in_memory PROFILE FOLDER`

use std::error::Error;
use std::path::Path;
use std::time::Instant;

use nitpick_spec::Datasheet;
use nitpick_vision::internal::Usual;
use nitpick_vision::{Calibration, Frame, FrameList, Inspector, Subject};

const TIMES: usize = 7;

fn main() -> Result<(), Box<dyn Error>> {
    let [_, profile, folder] = &Vec::from_iter(std::env::args())[..] else {
        return Err("give a profile and a folder of frames".into());
    };
    let (sheet, folder) = (Datasheet::load_for_judging(profile)?, Path::new(folder));
    let list = FrameList::read(folder)?;
    let (manifest, keys) = (&list.manifest, list.panel_keys(sheet.panel_keys()));
    let read = |file: &String| Frame::read(&folder.join(file));
    let (dark, flat) = (
        manifest.dark.as_ref().map(read).transpose()?,
        manifest.flat.as_ref().map(read).transpose()?,
    );
    let mut shots = Vec::new();
    for shot in &manifest.frames {
        shots.push((Subject::of(&shot.pattern)?, shot, read(&shot.file)?));
    }
    shots.sort_by_key(|(subject, ..)| *subject);

    let mut times_ms = Vec::new();
    for _ in 0..TIMES {
        let (dark, flat, mut shots) = (dark.clone(), flat.clone(), shots.clone());
        let dust = shots.pop_if(|(subject, ..)| *subject == Subject::Dust);
        let (_, marks, mut frame) = shots.remove(0);
        // A camera's frames are its own to free.
        let mut spares = Vec::new();
        let began = Instant::now();
        let calibration = Calibration::new(manifest.full_scale, dark, flat);
        let mut inspector =
            Inspector::begin(&sheet.profile.panel, &keys, &calibration, marks, &mut frame).0?;
        for (_, shot, frame) in shots {
            spares.push(inspector.add(shot, frame)?);
        }
        let mut findings = inspector.search(&Usual::new(&sheet, None))?;
        if let Some((.., frame)) = &dust {
            findings.dust(frame)?;
        }
        times_ms.push(began.elapsed().as_secs_f64() * 1e3);
    }
    times_ms.sort_by(f64::total_cmp);
    println!("{:.1}", times_ms[TIMES / 2]);
    Ok(())
}
