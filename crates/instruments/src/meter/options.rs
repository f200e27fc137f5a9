//! What a station chooses for a meter.

/// How a meter is to be used.
#[derive(Debug, Clone, Copy, Default)]
pub struct MeterOptions {
    /// The module's frame rate; without it the meter's own setting stands.
    pub sync_hz: Option<f64>,
    /// Which of a CA meter's probes.
    pub probe: Option<u8>,
    /// Also read the spectrum, if it has one.
    pub spectrum: bool,
}
