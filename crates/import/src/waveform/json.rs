//! An object of equally long arrays, one of which has "time" in its name.

use nitpick_spec::document::Problem;
use nitpick_spec::text::suggest;

use super::resample::evenly;
use super::time::unit_of;
use super::{Recording, TimeBase, Waveform};

pub(super) fn read(
    name: &str,
    text: &str,
    wanted: Option<&str>,
    base: TimeBase,
) -> Result<Recording, Problem> {
    let cure = "give an object with an array of times in seconds and an array of samples";
    let object: serde_json::Map<String, serde_json::Value> =
        serde_json::from_str(text).map_err(|error| Problem::new(name, error, cure))?;
    let series = |(key, value): (String, serde_json::Value)| {
        Some((key, serde_json::from_value::<Vec<f64>>(value).ok()?))
    };
    let (times, mut signals): (Vec<_>, Vec<_>) = object
        .into_iter()
        .filter_map(series)
        .partition(|(key, _)| key.to_lowercase().contains("time"));
    let [(heading, times)] = &times[..] else {
        return Err(Problem::new(name, "no single array of times", cure));
    };
    signals.retain(|(_, values)| values.len() == times.len());
    let channels: Vec<String> = signals.iter().map(|(key, _)| key.clone()).collect();
    let chosen = signals
        .into_iter()
        .find(|(key, _)| wanted.is_none_or(|wanted| wanted == key));
    let (channel, values) = chosen.ok_or_else(|| {
        Problem::new(
            name,
            "no such array of samples",
            suggest(wanted.unwrap_or(""), &channels),
        )
    })?;
    let own = unit_of(heading);
    let seconds = |(index, time): (usize, &f64)| match base {
        TimeBase::Own => time * own.unwrap_or(1.0),
        TimeBase::Unit(seconds) => time * seconds,
        TimeBase::Rate(hz) => index as f64 / hz,
    };
    let times: Vec<f64> = times.iter().enumerate().map(seconds).collect();
    let start_s = times.first().copied().unwrap_or_default();
    let waveform = Waveform {
        trace: evenly(name, times, values)?,
        start_s,
        channel,
        channels,
    };
    Ok(Recording {
        waveform,
        is_unit_assumed: base == TimeBase::Own && own.is_none(),
    })
}
