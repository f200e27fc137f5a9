//! A station file as one tree, which is all that the rest of this crate reads. The comments on fields become the
//! hints in an editor.

use std::path::PathBuf;
use std::sync::Arc;

use indexmap::IndexMap;
use nitpick_instruments::model::{self, Model, PatternBox, Source, StoredAs};
use nitpick_instruments::{Address, Overrides};
use nitpick_metrology::Accuracy;
use nitpick_metrology::correction::Matrix;
use nitpick_spec::{measurements, named_enum};
use nitpick_vision::{Bayer, Encoding};
use schemars::JsonSchema;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Map, Value, json};

use super::{
    Ambient, CameraDriver, Feed, FixtureSettings, Golden, Keep, Mes, Mqtt, Relay, Relays, Scope,
    Stage, Turntable, full_scale, longest_exposure_ms, number, one,
};

/// The `driver` of a role that a person takes.
pub(super) const OPERATOR: &str = "operator";

/// The instruments of one bench, and how they are wired to the module.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
// An editor sees the file before a slot's tables are laid over it, so it can require less.
#[schemars(title = "Station", extend("required" = ["format", "name"]))]
#[schemars(extend("anyOf" = [{"required": ["patterns"]}, {"required": ["slots"]}]))]
pub(crate) struct Settings {
    /// The version of this file format: 1.
    pub format: u32,
    /// What records call it.
    pub name: String,
    /// Marks every record as simulated.
    #[serde(default)]
    pub simulated: bool,
    /// On the stage or, without one, fixed over the centre.
    pub meter: Option<MeterSettings>,
    /// A `[meter]` whose driver is the operator.
    #[serde(skip)]
    pub hand_meter: Option<HandMeter>,
    /// Further fixed meters, by the number of the point each looks at.
    #[serde(default)]
    pub probes: IndexMap<String, MeterSettings>,
    /// In place of `[supplies]` and `[rails]`.
    pub power: Option<PowerSettings>,
    /// By a name of your choice.
    #[serde(default)]
    pub supplies: IndexMap<String, SupplySettings>,
    /// The output that feeds each rail of the profile.
    #[serde(default)]
    pub rails: IndexMap<String, Feed>,
    /// The relay board.
    pub relays: Option<Relays>,
    /// The lid, buttons, lamps and actuators on that board.
    pub fixture: Option<FixtureSettings>,
    /// The relay behind each line of the profile. `video` and `side-light` may have one too.
    #[serde(default)]
    pub lines: IndexMap<String, Relay>,
    /// The room's thermometer.
    pub ambient: Option<Ambient>,
    /// The pattern generator.
    pub patterns: PatternSettings,
    /// The program that talks to the module's controller.
    pub board: Option<BoardSettings>,
    /// By the name of a step in the profile, its program.
    #[serde(default)]
    pub steps: IndexMap<String, OwnProgram>,
    /// A program that is run once a unit's record is filed, as for a label.
    pub after: Option<OwnProgram>,
    /// What moves the meter.
    pub stage: Option<Stage>,
    /// What tilts the module.
    pub turntable: Option<Turntable>,
    /// The scope, for response time and flicker.
    pub scope: Option<Scope>,
    /// The camera, for defects.
    pub camera: Option<CameraSettings>,
    /// By instrument, the last day on which its calibration holds. After it the line is blocked.
    #[serde(default)]
    #[schemars(with = "IndexMap<String, String>")]
    pub calibration_due: IndexMap<String, jiff::civil::Date>,
    /// By profile name, a golden sample that must be checked for the line to run.
    #[serde(default)]
    pub golden: IndexMap<String, Golden>,
    /// Measurements that this bench cannot make, each with the reason. Records list them as not covered.
    #[serde(default)]
    #[schemars(extend("properties" = waivable()))]
    pub waive: IndexMap<String, String>,
    /// Checks whose limit is finer than this bench resolves, each with the reason. A bound that proves nothing
    /// is then listed as not covered, and does not leave the unit incomplete.
    #[serde(default)]
    pub waive_bounds: IndexMap<String, String>,

    // The rest is the file's and no one bench's. `StationFile` takes it, and it goes into no rack and no log.
    /// The manufacturing execution system, over HTTP.
    pub(super) mes: Option<Mes>,
    /// An MQTT broker.
    pub(super) mqtt: Option<Mqtt>,
    /// What `line` and `serve` prune in the background.
    pub(super) prune: Option<super::Pruning>,
    /// By number from 1, each fixture's own tables. They are laid over the rest of the file.
    #[serde(default)]
    #[schemars(with = "IndexMap<String, Map<String, Value>>")]
    #[schemars(extend("additionalProperties" = {"type": "object"}))]
    pub(super) slots: toml::Table,
}

/// A light meter.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(rename = "Meter", expecting = "a table", deny_unknown_fields)]
pub(crate) struct MeterSettings {
    /// Its model.
    #[serde(rename = "driver", deserialize_with = "from_source")]
    #[schemars(with = "String", extend("anyOf" = drivers::<model::Meter>(&[OPERATOR])))]
    pub model: Arc<model::Meter>,
    /// Where it is plugged in.
    #[schemars(with = "Option<Address>")]
    pub port: Address,
    /// Serial settings that differ from the factory's.
    #[serde(default)]
    pub serial: Overrides,
    /// In cd/m². A reading under this is only a bound.
    pub floor: Option<f64>,
    /// The probe's number, where several share one CA meter.
    pub probe: Option<u8>,
    /// Leave the meter's own sync setting alone, in place of the module's frame rate.
    #[serde(default)]
    pub keep_sync: bool,
    /// Do not read a CS-2000's spectrum.
    #[serde(default)]
    pub skip_spectrum: bool,
    /// Ask the operator to turn a CA-310's ring to 0-CAL. Otherwise it is zeroed on the unpowered module.
    #[serde(default)]
    pub zero_by_hand: bool,
    /// By profile name, the matrix that `nitpick calibrate colorimeter` gives.
    #[serde(default)]
    #[schemars(extend("additionalProperties" = {"type": ["array", "string"]}))]
    pub corrections: IndexMap<String, Matrix>,
    /// For `command`, the program that prints a reading; for `argyll`, spotread with any arguments of your own.
    #[serde(default)]
    pub command: Vec<String>,
    /// The calibration channel or correction factor that is meant; 0 is the maker's calibration.
    #[serde(default)]
    pub channel: u8,
    /// A BM-7's group of area corrections; 0 is none.
    #[serde(default)]
    pub area_group: u8,
    /// The ND filter that is fitted to a CS-2000: 10 or 100.
    #[serde(default)]
    pub nd_filter: u8,
    /// A CS-2000 has its close-up lens on.
    #[serde(default)]
    pub close_up_lens: bool,
    /// Of its luminance, in place of its model's: `percent` of it, `plus` cd/m².
    pub accuracy: Option<Accuracy>,
    /// The most by which x or y may be wrong, in place of its model's figure.
    pub xy_accuracy: Option<f64>,
}

/// A meter whose readings a person types.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct HandMeter {
    /// The least that it resolves, in cd/m².
    pub floor: Option<f64>,
}

/// The `driver` of power that the pattern box switches.
pub(super) const PATTERNS: &str = "patterns";

/// Power that is not from supplies which the station sets.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(rename = "Power", expecting = "a table", deny_unknown_fields)]
#[schemars(!deny_unknown_fields, extend("required" = []))]
pub(crate) struct PowerSettings {
    /// Who switches it: a person, or the pattern box.
    #[schemars(extend("enum" = [OPERATOR, PATTERNS]))]
    pub(super) driver: String,
}

impl Settings {
    pub(super) fn is_powered_by(&self, driver: &str) -> bool {
        self.power
            .as_ref()
            .is_some_and(|power| power.driver.eq_ignore_ascii_case(driver))
    }
}

/// A bench supply.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(rename = "Supply", expecting = "a table", deny_unknown_fields)]
pub(crate) struct SupplySettings {
    /// Its model.
    #[serde(rename = "driver", deserialize_with = "from_source")]
    #[schemars(with = "String", extend("anyOf" = drivers::<model::Supply>(&[])))]
    pub model: Arc<model::Supply>,
    /// Where it is plugged in.
    pub port: Address,
    /// Serial settings that differ from the factory's.
    #[serde(default)]
    pub serial: Overrides,
    /// The Modbus address.
    #[serde(default = "one")]
    pub unit: u8,
    /// How long its readings take to follow a change, in place of its model's time.
    pub settle_ms: Option<f64>,
    /// Always wait this long after switching one of its outputs off. It is for a supply that reads 0 V whenever
    /// its output is off.
    pub fall_ms: Option<f64>,
    /// The accuracy of its current reading, in place of its model's: `percent` of it, `plus` amps.
    pub ammeter: Option<Accuracy>,
    /// The same for its voltage reading, in volts.
    pub voltmeter: Option<Accuracy>,
    /// The leftovers of its model that this bench is wired for, such as "remote sense" or "rear terminals". They are
    /// switched on, and all others off.
    #[serde(default)]
    pub uses: Vec<String>,
}

named_enum! {
    /// What puts patterns on the module.
    pub enum PatternDriver {
        /// A Raspberry Pi that runs PGenerator.
        PGenerator = "pgenerator",
        /// A generator that calls in, by Resolve's protocol.
        Resolve = "resolve",
        /// This computer's own video output.
        Framebuffer = "framebuffer",
        /// A program of your own.
        Command = "command",
        /// A window that fills one of this computer's monitors.
        Window = "window",
        /// A person, when prompted.
        Operator = "operator",
        /// A box that a model file describes.
        Box = "box",
    }
}

/// The pattern generator.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(rename = "Patterns", expecting = "a table", deny_unknown_fields)]
pub(crate) struct PatternSettings {
    /// Its kind, a pattern box that is built in, or the path of a box's model file.
    #[serde(deserialize_with = "pattern_driver")]
    #[schemars(with = "String", extend("anyOf" = drivers::<PatternBox>(&generators())))]
    pub driver: PatternDriver,
    /// Of a box.
    #[serde(skip)]
    pub model: Option<Arc<PatternBox>>,
    /// A box's serial settings that differ from the factory's.
    #[serde(default)]
    pub serial: Overrides,
    /// The box's channel that the module is on; 1 by default.
    pub channel: Option<u32>,
    /// By pattern, the number or the name under which the box stores it.
    #[serde(default)]
    pub pictures: IndexMap<String, StoredAs>,
    /// `tcp://HOST:85`, `listen://ADDRESS:20002`, `/dev/fb0`, or a box's serial port.
    pub port: Option<Address>,
    /// A program and its arguments; `{png}` and `{pattern}` are filled in.
    #[serde(default)]
    pub command: Vec<String>,
    /// How long that program may take; 15 by default.
    pub timeout_s: Option<f64>,
    /// The folder on a PGenerator that holds what `nitpick patterns` wrote.
    pub images: Option<String>,
    /// The wait between a new pattern and reading it.
    #[serde(default = "number::<150>")]
    pub settle_ms: f64,
    /// For a window: the monitor's name, or its number from 1, as `nitpick doctor` lists them.
    #[schemars(with = "Option<u32>", range(min = 1), extend("type" = ["integer", "string"]))]
    pub(super) monitor: Option<Monitor>,
}

/// One of this computer's monitors. Its number can change when another is plugged in.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(
    untagged,
    expecting = "expected a monitor's name, or its number from 1 to 64"
)]
pub(crate) enum Monitor {
    Number(u8),
    Name(String),
}

impl PatternSettings {
    pub fn is_by_hand(&self) -> bool {
        self.driver == PatternDriver::Operator
    }

    /// The monitor that a window fills: its name, or its number from 1.
    pub fn monitor(&self) -> String {
        match &self.monitor {
            None => "1".to_owned(),
            Some(Monitor::Number(number)) => number.to_string(),
            Some(Monitor::Name(name)) => name.clone(),
        }
    }

    pub fn names_monitor(&self) -> bool {
        matches!(self.monitor, Some(Monitor::Name(_)))
    }

    pub fn is_window(&self) -> bool {
        self.driver == PatternDriver::Window
    }
}

/// A program of your own that talks to the module's controller.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(rename = "Board", expecting = "a table", deny_unknown_fields)]
pub(crate) struct BoardSettings {
    /// A program and its arguments. `{event}` is `init`, `video-on`, `video-off` or a display mode; at `init`,
    /// `{file}` holds the profile's initialisation code.
    pub command: Vec<String>,
    /// How long it may take; 15 by default.
    pub timeout_s: Option<f64>,
}

/// A program of your own. It starts in the station file's folder.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(rename = "Program", expecting = "a table", deny_unknown_fields)]
pub(crate) struct OwnProgram {
    /// The program and its arguments.
    #[serde(default)]
    pub command: Vec<String>,
    /// How long it may take, with all that it asks for.
    #[serde(default = "number::<30>")]
    pub timeout_s: f64,
    /// It is this computer's alone, and goes into no log.
    #[serde(skip)]
    pub folder: PathBuf,
}

/// The camera that looks for defects.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(rename = "Camera", expecting = "a table", deny_unknown_fields)]
pub(crate) struct CameraSettings {
    /// Its kind.
    pub driver: CameraDriver,
    /// A GigE camera's IP address, or a USB3 Vision camera's name.
    pub address: Option<String>,
    /// A program and its arguments. It saves `{file}` after exposing for `{exposure_ms}` or `{exposure_us}`.
    #[serde(default)]
    pub command: Vec<String>,
    /// Full scale is 2 to this power, less one.
    pub bits: u8,
    /// The folder in which `nitpick calibrate camera` keeps dark.png and flat.png, from the station file's own.
    pub calibration: Option<PathBuf>,
    /// Whose frames are kept beside the log.
    #[serde(default)]
    pub keep: Keep,
    /// No frame is exposed for longer.
    #[serde(default = "longest_exposure_ms")]
    pub longest_exposure_ms: f64,
    /// Its `Gain`, in its own unit. Take the dark and flat frames again after changing it.
    #[serde(default)]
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
    pub photometry: Option<PathBuf>,
    /// How long that holds; 30 days without this key.
    pub(super) photometry_days: Option<f64>,
    /// The lens sees every point square on, so with a flat frame it needs no golden unit.
    #[serde(default)]
    pub telecentric: bool,
    /// The meter hides none of the module while it looks at the centre, so it is never parked.
    #[serde(default)]
    pub beside_meter: bool,
    /// Write each unit's maps of luminance beside its log, as CSV and TIFF.
    #[serde(default)]
    pub keep_maps: bool,
}

impl CameraSettings {
    /// The highest count that it gives.
    pub fn full_scale(&self) -> u16 {
        full_scale(self.bits)
    }

    pub fn photometry_days(&self) -> f64 {
        self.photometry_days.unwrap_or(30.0)
    }

    pub fn is_srgb(&self) -> bool {
        self.encoding == Some(Encoding::Srgb)
    }
}

/// Decodes a model from its file, which [`include`](super::include) has put in place of its name.
fn from_source<'de, M: Model, D: Deserializer<'de>>(value: D) -> Result<Arc<M>, D::Error> {
    M::from_source(&Source::deserialize(value)?).map_err(D::Error::custom)
}

/// `window` and `operator` may be written in any case.
fn pattern_driver<'de, D: Deserializer<'de>>(value: D) -> Result<PatternDriver, D::Error> {
    let name = String::deserialize(value)?;
    match name.parse() {
        Ok(driver @ (PatternDriver::Window | PatternDriver::Operator)) => Ok(driver),
        Ok(driver) if driver.name() == name => Ok(driver),
        _ => {
            let known = Vec::from_iter(generators().into_iter().chain(PatternBox::names()));
            Err(D::Error::custom(format!(
                "unknown variant `{name}`, expected one of `{}`",
                known.join("`, `")
            )))
        }
    }
}

/// The drivers that are no model file.
fn generators() -> Vec<&'static str> {
    let drivers = PatternDriver::ALL
        .iter()
        .filter(|&&driver| driver != PatternDriver::Box);
    drivers.map(|driver| driver.name()).collect()
}

/// For the schema: a built-in model, one of the `others`, or the path of a model file.
fn drivers<M: Model>(others: &[&'static str]) -> Value {
    let names = Vec::from_iter(M::names().chain(others.iter().copied()));
    json!([{"enum": names}, {"type": "string", "pattern": "\\.toml$"}])
}

/// For the schema: each key of `[waive]`.
fn waivable() -> Value {
    let reason =
        json!({"type": "string", "description": "Why this station cannot make the measurement."});
    measurements().map(|name| (name, reason.clone())).collect()
}
