//! Feeds a log's bytes through the drivers again, and its frames through the analysis.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use nitpick_instruments::script::Script;
use nitpick_instruments::{Event, Fault, LineSettings, Link, Order, Outcome, Port, Reply, Request};
use nitpick_spec::document::{Problem, read_file};
use nitpick_spec::{Evidence, Inspection, Observation, RunKind, Stop};
use nitpick_vision::Findings;
use nitpick_vision::internal::inspect_unit;

use crate::log::{FRAMES_FOLDER, Log, frame_name};
use crate::recovery::CONTROLLER_DIED;
use crate::{Bench, Rack};

/// A process that takes a run over makes no more calls than this before one shows that its drivers are new.
const MOST_SILENT_CALLS: usize = 32;

/// What today's drivers make of a log's calls.
#[derive(Default)]
struct Decoded {
    /// By call, its reply and its device.
    replies: HashMap<u64, (Reply, String)>,
    differences: Vec<String>,
    first_difference: Option<u64>,
}

/// `takeover` is the first call of a second process, which had drivers of its own.
async fn decode_calls(log: &Log, rack: &Rack, takeover: Option<u64>) -> Decoded {
    let script = Script::default();
    let wire = || Bench::wire(rack.clone(), log.datasheet(), Arc::new(script.clone()));
    let (mut bench, mut decoded) = (wire(), Decoded::default());
    let mut is_open = HashMap::new();
    for call in &log.calls {
        if takeover == Some(call.id) {
            bench = wire();
        }
        let Some(device) = bench
            .devices
            .get(&call.device)
            .filter(|device| device.address.is_some())
        else {
            continue;
        };
        // An earlier unit had zeroed the meter, which a driver that is new here cannot know.
        if call.request == Request::Zero && call.wire.is_empty() {
            continue;
        }
        if call.request == Request::Open
            || matches!(log.orders.get(&call.id), Some(Order::Resume { .. }))
        {
            is_open.insert(&call.device, call.error.is_none());
        }
        let on_wire = call
            .wire
            .iter()
            .filter(|event| !matches!(event, Event::Ran(_)));
        let plain = Order::Plain(call.request.clone());
        let mut driver = device.driver.lock().await;
        let mut shared = device.link.lock().await;
        // An earlier unit's set-up only prepares the driver. On the bus, it did not come between this unit's calls.
        let port = device.address.clone().map(|address| Port {
            address,
            line: LineSettings::plain(9600),
        });
        let mut apart = Link::new(Arc::new(script.clone()), port);
        let link = if call.seconds.is_some() {
            &mut *shared
        } else {
            &mut apart
        };
        let order = log.orders.get(&call.id).unwrap_or(&plain);
        script.load(on_wire.clone().cloned());
        let mut outcome = link.obey(driver.as_mut(), order).await;
        // Each `prepare` forgets what the link knew, and an engineer may run that step again at any time.
        if outcome.is_err() && call.error.is_none() && log.header.run.kind == RunKind::Manual {
            link.distrust();
            script.load(on_wire.cloned());
            outcome = link.obey(driver.as_mut(), order).await;
        }
        link.take_events();

        // A failed attempt gave no value, and one that was abandoned may have had its reply in hand. An earlier
        // unit's set-up is checked by that unit's log, which holds what was on the bus before it.
        if call.error.is_some() || (call.seconds.is_none() && outcome.is_err()) {
            continue;
        }
        match outcome {
            Ok(Outcome::Plain(reply)) => {
                decoded
                    .replies
                    .insert(call.id, (reply, call.device.clone()));
            }
            Ok(_) => {}
            // A power-down also uses what this run could not open, in the state that an earlier run left it in.
            Err(_) if is_open.get(&call.device) == Some(&false) => {}
            // A command by hand that is refused today gave no value then.
            Err(Fault::Setup(_))
                if matches!(call.request, Request::Raw(_))
                    && !log.orders.contains_key(&call.id) => {}
            Err(fault) => {
                decoded.first_difference.get_or_insert(call.id);
                let difference = format!("call {}: {} now {fault}", call.id, call.device);
                decoded.differences.push(difference);
            }
        }
    }
    decoded
}

/// A log that was filed after its process died does not say where the next one began, so that is searched for.
async fn decode_all(log: &Log, rack: &Rack) -> Decoded {
    let decoded = decode_calls(log, rack, None).await;
    let death = Observation::Stopped(Stop::Aborted(CONTROLLER_DIED.to_owned()));
    if let Some(first) = decoded.first_difference
        && log.observations.contains(&death)
    {
        for takeover in (1..=first).rev().take(MOST_SILENT_CALLS) {
            let again = decode_calls(log, rack, Some(takeover)).await;
            if again.differences.is_empty() {
                return again;
            }
        }
    }
    decoded
}

/// By call, what today's drivers make of each reply.
pub(crate) async fn replies(log: &Log, rack: &Rack) -> HashMap<u64, (Reply, String)> {
    decode_all(log, rack).await.replies
}

/// Replaces all that came off a wire with what today's driver makes of the same bytes. Gives the
/// calls that went otherwise than logged. It needs the log's calls, and a paused clock.
pub async fn decode_again(log: &mut Log) -> Vec<String> {
    let rack = match log.rack() {
        Ok(rack) => rack,
        Err(problem) => return vec![format!("the logged model file cannot be read: {problem}")],
    };
    let Decoded {
        mut replies,
        differences,
        ..
    } = decode_all(log, &rack).await;
    let (meters, sheet) = (rack.meters(), log.datasheet());
    for (observation, source) in log.observations.iter_mut().zip(&log.sources) {
        let Some((reply, device)) = source.and_then(|id| replies.remove(&id)) else {
            continue;
        };
        match (observation, reply) {
            (Observation::Light { reading, .. }, Reply::Reading(new)) => {
                if let Some(meter) = meters.iter().find(|meter| meter.key == device) {
                    *reading = meter.adjust(new, &sheet);
                }
            }
            (
                Observation::Rail { output, .. } | Observation::Draw { output, .. },
                Reply::Output(new),
            ) => *output = new,
            (Observation::Climate(climate), Reply::Climate(new)) => *climate = new,
            (
                Observation::Edge { capture, .. } | Observation::Steady { capture, .. },
                Reply::Capture(new),
            ) => *capture = new,
            _ => {}
        }
    }
    for (evidence, source) in log.evidence.iter_mut().zip(&log.evidence_sources) {
        if let Evidence::Transition { capture, .. } = evidence
            && let Some((Reply::Capture(new), _)) = source.and_then(|id| replies.remove(&id))
        {
            *capture = new;
        }
    }
    differences
}

/// Replaces the logged defect list with a new analysis of the frames beside the log at `path`. `None` where there
/// is nothing to analyse, because they were not kept or have been cleared away.
pub fn analyse_again(log: &mut Log, path: &Path) -> Result<Option<Findings>, Problem> {
    let folder = path.with_file_name(FRAMES_FOLDER);
    let (sheet, camera) = (log.datasheet(), log.camera_keys());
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
    let golden = log.evidence.iter().find_map(|evidence| match evidence {
        Evidence::Shading(shading) => Some(shading),
        _ => None,
    });
    let analysed = inspect_unit(&folder, &camera.frame_list(manifest), &sheet, golden)?.findings;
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
