//! The public items of `nitpick-import`.

use nitpick_import::{MOST_READINGS_BYTES, MOST_WAVEFORM_BYTES, Waveform};
use nitpick_metrology::waveform::Trace;
use nitpick_spec::Observation;
use nitpick_spec::document::Problem;
use nitpick_spec::profile::Profile;

use crate::is;

fn call_readings(name: &str, bytes: &[u8], profile: &Profile, floor: f64) {
    is::<Result<Vec<Observation>, Problem>>(nitpick_import::readings(name, bytes, profile, floor));
}

fn call_pairs<T>(
    name: &str,
    bytes: &[u8],
    parse: impl FnMut(&str, &str) -> Result<Option<T>, (String, String)>,
) {
    is::<Result<Vec<T>, Problem>>(nitpick_import::pairs(name, bytes, parse));
}

fn build_waveform(trace: Trace, start_s: f64, channel: String, channels: Vec<String>) {
    is(Waveform {
        trace,
        start_s,
        channel,
        channels,
    });
}

implements!(Waveform: Send, Sync);

fn call_waveform(name: &str, bytes: &[u8], wanted: Option<&str>) {
    is::<Result<Waveform, Problem>>(nitpick_import::waveform(name, bytes, wanted));
}

fn constants() {
    is::<u64>(MOST_READINGS_BYTES);
    is::<u64>(MOST_WAVEFORM_BYTES);
}
