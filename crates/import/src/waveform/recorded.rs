//! A trace, with what its file says of it.

use nitpick_metrology::waveform::Trace;

/// One channel of a file that a scope saved.
pub struct Waveform {
    /// Its samples.
    pub trace: Trace,
    /// The time of the first sample.
    pub start_s: f64,
    /// Its name.
    pub channel: String,
    /// The names of all the file's channels.
    pub channels: Vec<String>,
}

/// What a user says of a file's times.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub enum TimeBase {
    /// The file says.
    #[default]
    Own,
    /// Its times are in units of this many seconds.
    Unit(f64),
    /// It has this many samples a second, whatever its times.
    Rate(f64),
}

/// A waveform, and how sure its times are.
#[non_exhaustive]
pub struct Recording {
    /// The channel that was read.
    pub waveform: Waveform,
    /// Nothing named the unit of time, so it was taken as seconds.
    pub is_unit_assumed: bool,
}
