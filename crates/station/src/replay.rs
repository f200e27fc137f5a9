//! Feeds a log's bytes through the drivers again, and its frames through the analysis.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use nitpick_instruments::script::Script;
use nitpick_instruments::{Event, Reply};
use nitpick_spec::document::{Problem, read_file};
use nitpick_spec::{Inspection, Observation};
use nitpick_vision::{Findings, inspect_folder};

use crate::Bench;
use crate::log::{FRAMES_FOLDER, Log, frame_name};

/// Replaces each observation that came off a wire with what today's driver makes of the same bytes. Gives the
/// calls that went otherwise than logged. It needs the log's calls, and a paused clock.
pub async fn decode_again(log: &mut Log) -> Vec<String> {
    let script = Script::default();
    let bench = Bench::new(
        log.header.station.clone(),
        log.header.profile.clone(),
        Arc::new(script.clone()),
    );
    let (mut replies, mut differences) = (HashMap::new(), Vec::new());
    for call in &log.calls {
        let Some(device) = bench
            .devices
            .get(&call.device)
            .filter(|device| device.address.is_some())
        else {
            continue;
        };
        script.load(
            call.wire
                .iter()
                .filter(|event| !matches!(event, Event::Ran(_)))
                .cloned(),
        );
        let (mut driver, mut link) = (device.driver.lock().await, device.link.lock().await);
        let reply = link.call(driver.as_mut(), &call.request).await;
        link.take_events();
        if call.seconds.is_none() {
            link.distrust();
        }
        match (reply, &call.error) {
            (Ok(reply), None) => drop(replies.insert(call.id, (reply, &call.device))),
            (Err(fault), None) => {
                differences.push(format!("call {}: {} now {fault}", call.id, call.device))
            }
            // A failed attempt gave no value, and one that was abandoned may have had its reply in hand.
            (_, Some(_)) => {}
        }
    }
    let station = &log.header.station;
    for (observation, source) in log.observations.iter_mut().zip(&log.sources) {
        match (observation, source.and_then(|id| replies.remove(&id))) {
            (Observation::Light { reading, .. }, Some((Reply::Reading(new), device))) => {
                station
                    .meters()
                    .filter(|(name, _)| name == device)
                    .for_each(|(_, meter)| {
                        *reading = meter.adjust(new.clone(), &log.header.profile)
                    });
            }
            (
                Observation::Rail { output, .. } | Observation::Draw { output, .. },
                Some((Reply::Output(new), _)),
            ) => *output = new,
            (Observation::Climate(climate), Some((Reply::Climate(new), _))) => *climate = new,
            (
                Observation::Edge { capture, .. } | Observation::Steady { capture, .. },
                Some((Reply::Capture(new), _)),
            ) => *capture = new,
            _ => {}
        }
    }
    differences
}

/// Replaces the logged defect list with a new analysis of the frames beside the log at `path`. `None` where there
/// is nothing to analyse, because they were not kept or have been cleared away.
pub fn analyse_again(log: &mut Log, path: &Path) -> Result<Option<Findings>, Problem> {
    let folder = path.with_file_name(FRAMES_FOLDER);
    let kept = log.observations.iter().find_map(|seen| {
        if let Observation::Frames(manifest) = seen {
            Some(manifest.clone())
        } else {
            None
        }
    });
    let logged = log.observations.iter_mut().rev().find_map(|seen| {
        if let Observation::Inspection(found) = seen {
            Some(found)
        } else {
            None
        }
    });
    let (Some(manifest), Some(logged), true) = (kept, logged, folder.is_dir()) else {
        return Ok(None);
    };
    for name in manifest
        .frames
        .iter()
        .map(|shot| &shot.file)
        .chain(&manifest.dark)
        .chain(&manifest.flat)
    {
        if frame_name(&read_file(&folder.join(name), 1 << 30)?) != *name {
            return Err(Problem::new(
                folder.join(name).display(),
                "this frame was edited or corrupted",
                "restore it, or remove the folder to replay the logged defects",
            ));
        }
    }
    let analysed = inspect_folder(&folder, &manifest, &log.header.profile.panel)?.0;
    // Frames that today's analysis refuses cover nothing, which shows as a difference.
    *logged = analysed.as_ref().map_or_else(
        |unfit| Inspection {
            notes: vec![unfit.to_string()],
            ..Inspection::default()
        },
        |found| found.inspection.clone(),
    );
    Ok(analysed.ok())
}
