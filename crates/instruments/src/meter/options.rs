//! What a station chooses for a meter.

#[derive(Debug, Clone, Copy, Default)]
pub struct MeterOptions {
    /// The module's frame rate; without it the meter's own setting stands.
    pub sync_hz: Option<f64>,
    /// Which of a CA meter's probes.
    pub probe: Option<u8>,
    pub spectrum: bool,
}
