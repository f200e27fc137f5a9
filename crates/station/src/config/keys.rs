//! The keys of an instrument's table that [`Addenda`](super::Addenda) store.

use nitpick_metrology::Accuracy;
use nitpick_spec::Manifest;
use nitpick_vision::{Bayer, Encoding, FrameList};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A supply's times and accuracy on this bench.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct SupplyKeys {
    /// How long its readings take to follow a change, in place of its model's time.
    pub settle_ms: Option<f64>,
    /// Always wait this long after switching one of its outputs off. It is for a supply that reads 0 V whenever
    /// its output is off.
    pub fall_ms: Option<f64>,
    /// The accuracy of its current reading, in place of its model's: `percent` of it, `plus` amps.
    pub ammeter: Option<Accuracy>,
    /// The same for its voltage reading, in volts.
    pub voltmeter: Option<Accuracy>,
}

/// A meter's state and accuracy on this bench.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct MeterKeys {
    /// For `command`, the program that prints a reading; for `argyll`, spotread with any arguments of your own.
    pub command: Vec<String>,
    /// The calibration channel or correction factor that is meant; 0 is the maker's calibration.
    pub channel: u8,
    /// A BM-7's group of area corrections; 0 is none.
    pub area_group: u8,
    /// The ND filter that is fitted to a CS-2000: 10 or 100.
    pub nd_filter: u8,
    /// A CS-2000 has its close-up lens on.
    pub close_up_lens: bool,
    /// Of its luminance, in place of its model's: `percent` of it, `plus` cd/m².
    pub accuracy: Option<Accuracy>,
    /// The most by which x or y may be wrong, in place of its model's figure.
    pub xy_accuracy: Option<f64>,
}

/// A camera's kind and state on this bench.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct CameraKeys {
    /// Its `Gain`, in its own unit. Take the dark and flat frames again after changing it.
    pub gain: f64,
    /// Its `BlackLevel`. Without this key it is only recorded.
    pub black_level: Option<f64>,
    /// For a colour camera's raw frames, its top left tile.
    pub bayer: Option<Bayer>,
    /// `srgb` where the `command` saves finished 8-bit pictures. They are kept as linear light, so set `bits = 16`.
    pub encoding: Option<Encoding>,
    /// From the lens to the module. Photometry's calibration holds for one distance.
    pub distance_mm: Option<f64>,
    /// The file in which `nitpick calibrate photometry` keeps its result, from the station file's own folder.
    pub photometry: Option<std::path::PathBuf>,
    /// How long that holds; 30 days without this key.
    pub photometry_days: Option<f64>,
    /// The lens sees every point square on, so with a flat frame it needs no golden unit.
    pub telecentric: bool,
    /// The meter hides none of the module while it looks at the centre, so it is never parked.
    pub beside_meter: bool,
    /// Write each unit's maps of luminance beside its log, as CSV and TIFF.
    pub keep_maps: bool,
}

impl CameraKeys {
    /// For frames that this camera took, and that were kept.
    pub(crate) fn frame_list(&self, manifest: Manifest) -> FrameList {
        let mut list = FrameList::from(manifest);
        (list.bayer, list.distance_mm) = (self.bayer, self.distance_mm);
        list
    }
}
