//! Each reading of a log, with the rails as they were last read before it.

use indexmap::IndexMap;
use nitpick_instruments::{Reply, Request};
use nitpick_spec::internal::{Light, Source};
use nitpick_spec::{Observation, Purpose};

use crate::config::supply_key;
use crate::language::{Drawn, Seen};
use crate::log::Log;

/// One reading that stood.
pub struct RawReading {
    /// From the start of the run.
    pub time_s: f64,
    /// The step that it was taken in.
    pub step: String,
    /// What was read.
    pub seen: Seen,
    /// Degrees from the normal: toward the right, and toward the top.
    pub tilt: [f64; 2],
    /// It was held against the limits.
    pub is_judged: bool,
    /// The camera gave it, with only its scale from a meter.
    pub is_imaged: bool,
    /// By name, those that have been read since the last power-down.
    pub rails: IndexMap<String, Drawn>,
}

/// When each rail was read, in order. A log holds these only as the bytes that its supplies sent.
async fn rail_readings(log: &Log) -> Vec<(f64, String, Drawn)> {
    let Ok(rack) = log.rack() else {
        return Vec::new();
    };
    let replies = crate::replay::replies(log, &rack).await;
    let mut readings = Vec::new();
    for call in &log.calls {
        let (Request::ReadOutput { channel }, Some([_, time_s])) = (&call.request, call.seconds)
        else {
            continue;
        };
        let mut rails = rack.settings().rails.iter();
        let rail = rails
            .find(|(_, feed)| supply_key(&feed.supply) == call.device && feed.channel == *channel);
        if let (Some((name, _)), Some((Reply::Output(output), _))) = (rail, replies.get(&call.id)) {
            readings.push((time_s, name.clone(), (*output).into()));
        }
    }
    readings
}

/// It needs the log's calls, and a paused clock. Readings that were doubted and taken again are left out.
pub async fn raw_readings(log: &Log) -> Vec<RawReading> {
    let mut rail_readings = rail_readings(log).await.into_iter().peekable();
    let mut lights = Light::all(&log.observations, &log.evidence)
        .into_iter()
        .peekable();
    let (mut rails, mut all) = (IndexMap::new(), Vec::new());
    for (index, (observation, &time_s)) in log.observations.iter().zip(&log.times_s).enumerate() {
        while let Some((_, name, drawn)) = rail_readings.next_if(|reading| reading.0 <= time_s) {
            rails.insert(name, drawn);
        }
        if matches!(observation, Observation::PoweredDown { .. }) {
            rails.clear();
        }
        let Some((_, light)) = lights.next_if(|(at, _)| *at == index) else {
            continue;
        };
        if light.purpose == Purpose::Stale {
            continue;
        }
        // The next step may begin in the very instant of this reading.
        let steps_before = log.steps.partition_point(|step| step.from_s < time_s);
        all.push(RawReading {
            time_s,
            step: log.steps[..steps_before]
                .last()
                .map(|step| step.name.clone())
                .unwrap_or_default(),
            seen: Seen::new(
                &log.header.profile,
                light.picture,
                light.place,
                &light.reading,
            ),
            tilt: light.place.tilt,
            is_judged: light.purpose != Purpose::Watched,
            is_imaged: light.source == Source::Camera,
            rails: rails.clone(),
        });
    }
    all
}
