//! What is on the bench. A station file is read into a [`Rack`], and a [`Station`] is the part that a log's header
//! holds. The comments on fields become the hints in an editor.

pub mod ccmx;
mod factory;
mod file;
mod fit;
mod fixture;
mod imaging;
mod include;
mod keys;
mod need;
mod pictures;
mod rack;
mod settings;
mod slots;
mod stored;
mod validate;

pub use factory::{Factory, Mes, Mqtt, OnSilence, Pruning};
pub use file::StationFile;
pub(crate) use fixture::{Contact, FixtureSettings, Stroke};
pub(crate) use imaging::Imaging;
pub use keys::{CameraKeys, MeterKeys, SupplyKeys};
pub(crate) use need::Need;
pub(crate) use rack::Mounted;
pub use rack::Rack;
pub(crate) use settings::{CameraSettings, OwnProgram, PatternDriver, Settings};
pub use slots::MOST_SLOTS;
pub use stored::Addenda;

use indexmap::IndexMap;
use nitpick_instruments::meter::MeterModel;
use nitpick_instruments::supply::SupplyModel;
use nitpick_instruments::{Address, Overrides};

use nitpick_spec::{Measurement, Place, Profile, named_enum};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The newest version of station files that this release reads.
pub const FORMAT: u32 = 1;

pub(crate) fn supply_key(name: &str) -> String {
    format!("supplies.{name}")
}

fn probe_key(point: &str) -> String {
    format!("probes.{point}")
}

fn one() -> u8 {
    1
}

fn number<const N: u8>() -> f64 {
    N.into()
}

/// The instruments of one bench, and how they are wired to the module.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Station {
    /// The version of this file format: 1.
    pub format: u32,
    /// What records call it.
    pub name: String,
    /// Marks every record as simulated.
    #[serde(default)]
    pub simulated: bool,
    /// On the stage or, without one, fixed over the centre.
    pub meter: Option<Meter>,
    /// Further fixed meters, by the number of the point each looks at.
    #[serde(default)]
    pub probes: IndexMap<String, Meter>,
    /// By a name of your choice.
    pub supplies: IndexMap<String, Supply>,
    /// The output that feeds each rail of the profile.
    pub rails: IndexMap<String, Feed>,
    /// The relay board.
    pub relays: Option<Relays>,
    /// The relay behind each line of the profile. `video` and `side-light` may have one too.
    #[serde(default)]
    pub lines: IndexMap<String, Relay>,
    /// The room's thermometer.
    pub ambient: Option<Ambient>,
    /// The pattern generator.
    pub patterns: Patterns,
    /// The program that talks to the module's controller.
    pub board: Option<Board>,
    /// What moves the meter.
    pub stage: Option<Stage>,
    /// What tilts the module.
    pub turntable: Option<Turntable>,
    /// The scope, for response time and flicker.
    pub scope: Option<Scope>,
    /// The camera, for defects.
    pub camera: Option<Camera>,
    /// By instrument, the last day on which its calibration holds. After it the line is blocked.
    #[serde(default)]
    #[schemars(with = "IndexMap<String, String>")]
    pub calibration_due: IndexMap<String, jiff::civil::Date>,
    /// By profile name, a golden sample that must be checked for the line to run.
    #[serde(default)]
    pub golden: IndexMap<String, Golden>,
    /// Measurements that this bench cannot make, each with the reason. Records list them as not covered.
    #[serde(default)]
    pub waive: IndexMap<Measurement, String>,
    /// Checks whose limit is finer than this bench resolves, each with the reason. A bound that proves nothing
    /// is then listed as not covered, and does not leave the unit incomplete.
    #[serde(default)]
    pub waive_bounds: IndexMap<String, String>,
}

/// A light meter.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Meter {
    /// Its model.
    pub driver: MeterModel,
    /// Where it is plugged in.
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
    pub corrections: IndexMap<String, [[f64; 3]; 3]>,
}

/// A bench supply.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Supply {
    /// Its model.
    pub driver: SupplyModel,
    /// Where it is plugged in.
    pub port: Address,
    /// Serial settings that differ from the factory's.
    #[serde(default)]
    pub serial: Overrides,
    /// The Modbus address.
    #[serde(default = "one")]
    pub unit: u8,
}

/// The output that feeds a rail.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Feed {
    /// Its name under `[supplies]`.
    pub supply: String,
    /// From 1, as on the case.
    #[serde(default = "one")]
    pub channel: u8,
    /// The output's plus goes to the module's ground, as a negative rail needs.
    #[serde(default)]
    pub reversed: bool,
}

/// A Modbus relay board.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Relays {
    /// Where it is plugged in.
    pub port: Address,
    /// Serial settings that differ from the factory's.
    #[serde(default)]
    pub serial: Overrides,
    /// The Modbus address.
    #[serde(default = "one")]
    pub unit: u8,
}

/// Wire it so that an open relay leaves the line low.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Relay {
    /// From 1, as on the case.
    pub channel: Option<u8>,
    /// In place of a channel: how the fixture or the video board looks after this line.
    pub tied: Option<String>,
}

/// An XY-MD02 temperature and humidity sensor.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Ambient {
    /// Where it is plugged in.
    pub port: Address,
    /// Serial settings that differ from the factory's.
    #[serde(default)]
    pub serial: Overrides,
    /// The Modbus address.
    #[serde(default = "one")]
    pub unit: u8,
    /// 10 for the XY-MD02, 100 for its look-alike with a red LED.
    #[serde(default = "number::<10>")]
    pub counts_per_unit: f64,
}

named_enum! {
    /// A kind of pattern generator.
    pub enum Generator {
        /// A Raspberry Pi that runs PGenerator.
        PGenerator = "pgenerator",
        /// One that calls in, by Resolve's protocol.
        Resolve = "resolve",
        /// This computer's own video output.
        Framebuffer = "framebuffer",
        /// A program of your own.
        Command = "command",
    }
}

/// The pattern generator.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Patterns {
    /// Its kind.
    pub driver: Generator,
    /// `tcp://HOST:85`, `listen://ADDRESS:20002` or `/dev/fb0`.
    pub port: Option<Address>,
    /// A program and its arguments; `{png}` and `{pattern}` are filled in.
    #[serde(default)]
    pub command: Vec<String>,
    /// The folder on a PGenerator that holds what `nitpick patterns` wrote.
    pub images: Option<String>,
    /// The wait between a new pattern and reading it.
    #[serde(default = "number::<150>")]
    pub settle_ms: f64,
}

/// A program of your own that talks to the module's controller.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Board {
    /// A program and its arguments. `{event}` is `init`, `video-on`, `video-off` or a display mode; at `init`,
    /// `{file}` holds the profile's initialisation code.
    pub command: Vec<String>,
}

named_enum! {
    /// What moves a stage or a turntable.
    pub enum Mover {
        /// A Grbl controller.
        Grbl = "grbl",
        /// A person, when prompted.
        Operator = "operator",
    }
}

/// What moves the meter over the module.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Stage {
    /// What drives it.
    pub driver: Mover,
    /// Where its controller is plugged in.
    pub port: Option<Address>,
    /// Serial settings that differ from Grbl's.
    #[serde(default)]
    pub serial: Overrides,
    /// The machine coordinates at which the probe is over the centre of the module.
    #[serde(default)]
    pub centre_mm: [f64; 2],
    /// Whether X grows toward the module's left, and whether Y grows toward its top.
    #[serde(default)]
    pub flip: [bool; 2],
    /// Machine coordinates run from minus this to 0.
    #[serde(default)]
    pub travel_mm: [f64; 2],
    /// Out of the camera's view.
    pub park_mm: Option<[f64; 2]>,
}

/// From the module's centre, in millimetres toward its right and its bottom.
pub(crate) fn offset(profile: &Profile, place: Place) -> [f64; 2] {
    [
        (place.x - 0.5) * profile.panel.width_mm,
        (place.y - 0.5) * profile.panel.height_mm,
    ]
}

impl Stage {
    fn sense(&self, axis: usize) -> f64 {
        if self.flip[axis] { -1.0 } else { 1.0 }
    }

    pub(crate) fn coordinates(&self, profile: &Profile, place: Place) -> [f64; 2] {
        [0, 1].map(|axis| self.centre_mm[axis] + self.sense(axis) * offset(profile, place)[axis])
    }

    pub(crate) fn park_offset(&self) -> Option<[f64; 2]> {
        self.park_mm
            .map(|park| [0, 1].map(|axis| self.sense(axis) * (park[axis] - self.centre_mm[axis])))
    }

    pub(crate) fn reaches(&self, target: [f64; 2]) -> bool {
        (0..2).all(|axis| (-self.travel_mm[axis]..=0.0).contains(&target[axis]))
    }
}

/// Tilts the module about its centre: a second Grbl controller, whose X and Y count in degrees, or the operator.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Turntable {
    /// What drives it.
    pub driver: Mover,
    /// Where its controller is plugged in.
    pub port: Option<Address>,
    /// Serial settings that differ from Grbl's.
    #[serde(default)]
    pub serial: Overrides,
    /// The machine coordinates at which the module faces the probe. From there X turns it to be seen from the
    /// right, and Y from above.
    #[serde(default)]
    pub upright_deg: [f64; 2],
    /// How far it turns each way.
    pub reach_deg: f64,
}

impl Turntable {
    pub(crate) fn coordinates(&self, place: Place) -> [f64; 2] {
        [0, 1].map(|axis| self.upright_deg[axis] + place.tilt[axis])
    }
}

/// A Rigol DS1000Z, with a photodiode that sees the module's centre whenever the probe does.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Scope {
    /// Where it is on the network.
    pub port: Address,
    /// The photodiode's channel, from 1.
    #[serde(default = "one")]
    pub channel: u8,
    /// Roughly what the photodiode gives on white.
    pub white_v: f64,
    /// The longest that the generator takes to change the picture.
    #[serde(default = "number::<80>")]
    pub latency_ms: f64,
}

named_enum! {
    /// A kind of camera.
    pub enum CameraDriver {
        /// GigE Vision or USB3 Vision, through Aravis.
        GenICam = "genicam",
        /// A program of your own.
        Command = "command",
        /// The simulator's.
        Sim = "sim",
    }
}

named_enum! {
    /// Whose frames are kept.
    #[derive(Default)]
    pub enum Keep {
        /// Those of every unit.
        All = "all",
        /// Those of every unit that does not pass.
        #[default]
        Failing = "failing",
        /// Nobody's.
        None = "none",
    }
}

/// The camera that looks for defects.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Camera {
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
    pub calibration: Option<std::path::PathBuf>,
    /// Whose frames are kept beside the log.
    #[serde(default)]
    pub keep: Keep,
    /// No frame is exposed for longer.
    #[serde(default = "longest_exposure_ms")]
    pub longest_exposure_ms: f64,
}

fn longest_exposure_ms() -> f64 {
    500.0
}

fn full_scale(bits: u8) -> u16 {
    u16::MAX >> (16 - bits.clamp(8, 16))
}

impl Camera {
    /// The highest count that it gives.
    pub fn full_scale(&self) -> u16 {
        full_scale(self.bits)
    }
}

/// A known module by which the station is checked.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Golden {
    /// Its serial number.
    pub serial: String,
    /// How long one check holds.
    pub every_h: f64,
    /// By check id, the least and the most that this sample may read.
    pub expect: IndexMap<String, [f64; 2]>,
}
