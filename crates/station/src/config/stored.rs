//! [`Settings`] to and from a [`Station`] and its [`Addenda`], which logs store and older programs hold.
//!
//! `Station` is the first release's type, and cannot grow. Newer keys go into the addenda, and where it has no name
//! for a driver, a stand-in takes that place. No other file knows of stand-ins.

use std::sync::Arc;

use indexmap::IndexMap;
use nitpick_instruments::Overrides;
use nitpick_instruments::meter::MeterModel;
use nitpick_instruments::model::{self, Model, PatternBox, Source, StoredAs};
use nitpick_instruments::supply::SupplyModel;
use nitpick_spec::document::Problem;
use nitpick_spec::measurements;
use serde::{Deserialize, Serialize};
use toml::{Table, Value};

use super::settings::{
    BoardSettings, CameraSettings, HandMeter, MeterSettings, Monitor, OPERATOR, OwnProgram,
    PATTERNS, PatternDriver, PatternSettings, PowerSettings, Settings, SupplySettings,
};
use super::{
    Board, Camera, CameraKeys, FixtureSettings, Generator, Meter, MeterKeys, Patterns, Station,
    Supply, SupplyKeys, probe_key, supply_key,
};

const SUPPLY_STAND_IN: SupplyModel = SupplyModel::Riden;
const METER_STAND_IN: MeterModel = MeterModel::Bm7;

/// What a station file says beyond its [`Station`]. A log keeps it beside its header.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Addenda {
    /// By name, the supplies of newer models. A [`Station`] leaves them out, as it could not say what they are.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) supplies: IndexMap<String, Supply>,
    /// The same for meters, by key in the file.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    meters: IndexMap<String, Meter>,
    /// By name of supply.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    supply_keys: IndexMap<String, SupplyKeys>,
    /// By name of supply, its `uses`.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    supply_uses: IndexMap<String, Vec<String>>,
    /// By key in the file.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    meter_keys: IndexMap<String, MeterKeys>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) camera_keys: Option<CameraKeys>,
    #[serde(skip_serializing_if = "Option::is_none")]
    patterns_timeout_s: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    board_timeout_s: Option<f64>,
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    steps: IndexMap<String, OwnProgram>,
    #[serde(skip_serializing_if = "Option::is_none")]
    after: Option<OwnProgram>,
    #[serde(skip_serializing_if = "Option::is_none")]
    fixture: Option<FixtureSettings>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pattern_box: Option<BoxKeys>,
    hand: Desk,
    /// The newer measurements that are waived, each with the reason.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    waive: IndexMap<String, String>,
    /// By key in the file, the name of each instrument's model.
    models: IndexMap<String, String>,
    /// The text of each of those.
    files: Vec<Source>,
}

/// The keys of a pattern box.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
struct BoxKeys {
    serial: Overrides,
    channel: Option<u32>,
    pictures: IndexMap<String, StoredAs>,
    is_supply: bool,
}

impl Addenda {
    pub(crate) fn is_powered_by_box(&self) -> bool {
        self.pattern_box.as_ref().is_some_and(|keys| keys.is_supply)
    }
}

/// The roles that a person or this computer's own screen takes.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
struct Desk {
    power: bool,
    patterns: bool,
    meter: bool,
    /// Of the operator's meter.
    floor: Option<f64>,
    /// Of a window.
    monitor: Option<Monitor>,
}

/// A station in its stored form.
#[derive(Debug, Clone)]
pub(super) struct Stored {
    pub station: Station,
    addenda: Addenda,
    /// By key in the file, the models that count in place of a `driver`.
    supply_models: IndexMap<String, Arc<model::Supply>>,
    meter_models: IndexMap<String, Arc<model::Meter>>,
    box_model: Option<Arc<PatternBox>>,
}

impl From<Station> for Stored {
    fn from(station: Station) -> Self {
        Self {
            station,
            addenda: Addenda::default(),
            supply_models: IndexMap::new(),
            meter_models: IndexMap::new(),
            box_model: None,
        }
    }
}

impl Stored {
    /// With the model files as they were when the addenda were made.
    pub fn restore(station: Station, addenda: Addenda) -> Result<Self, Problem> {
        let mut stored = Self::from(station);
        for (key, name) in &addenda.models {
            let Some(source) = addenda.files.iter().find(|source| source.name == *name) else {
                return Err(Problem::new(
                    name,
                    "its text was not kept",
                    "restore the log from a backup",
                ));
            };
            if key == "patterns" {
                stored.box_model = Some(Model::from_source(source)?);
            } else if key.starts_with("supplies.") {
                let model = Model::from_source(source)?;
                stored.supply_models.insert(key.clone(), model);
            } else {
                let model = Model::from_source(source)?;
                stored.meter_models.insert(key.clone(), model);
            }
        }
        Ok(Self { addenda, ..stored })
    }

    /// The addenda, with a copy of every model file that `settings` use.
    pub fn addenda(&self, settings: &Settings) -> Addenda {
        let mut addenda = Addenda {
            models: IndexMap::new(),
            files: Vec::new(),
            ..self.addenda.clone()
        };
        let mut keep = |key: String, source: &Source| {
            addenda.models.insert(key, source.name.clone());
            if !addenda.files.contains(source) {
                addenda.files.push(source.clone());
            }
        };
        for (name, supply) in &settings.supplies {
            keep(supply_key(name), supply.model.source());
        }
        if let Some(meter) = &settings.meter {
            keep("meter".to_owned(), meter.model.source());
        }
        if let Some(model) = &settings.patterns.model {
            keep("patterns".to_owned(), model.source());
        }
        for (point, probe) in &settings.probes {
            keep(probe_key(point), probe.model.source());
        }
        addenda
    }

    /// `written` is the table that `settings` were decoded from.
    pub fn new(settings: Settings, written: &Table) -> Self {
        let (is_powered_by_hand, is_supply) = (
            settings.is_powered_by(OPERATOR),
            settings.is_powered_by(PATTERNS),
        );
        let mut stored = Self::from(Station {
            format: settings.format,
            name: settings.name,
            simulated: settings.simulated,
            meter: None,
            probes: IndexMap::new(),
            supplies: IndexMap::new(),
            rails: settings.rails,
            relays: settings.relays,
            lines: settings.lines,
            ambient: settings.ambient,
            patterns: store_patterns(&settings.patterns, &written["patterns"]),
            board: settings.board.as_ref().map(|board| Board {
                command: board.command.clone(),
            }),
            stage: settings.stage,
            turntable: settings.turntable,
            scope: settings.scope,
            camera: None,
            calibration_due: settings.calibration_due,
            golden: settings.golden,
            waive: IndexMap::new(),
            waive_bounds: settings.waive_bounds,
        });
        let patterns = &settings.patterns;
        stored.addenda.patterns_timeout_s = patterns.timeout_s;
        stored.addenda.board_timeout_s = settings.board.and_then(|board| board.timeout_s);
        stored.addenda.steps = settings.steps;
        stored.addenda.after = settings.after;
        stored.addenda.fixture = settings.fixture;
        stored.box_model.clone_from(&patterns.model);
        stored.addenda.pattern_box = patterns.model.is_some().then(|| BoxKeys {
            serial: patterns.serial,
            channel: patterns.channel,
            pictures: patterns.pictures.clone(),
            is_supply,
        });
        stored.addenda.hand = Desk {
            power: is_powered_by_hand,
            patterns: patterns.is_by_hand(),
            meter: settings.hand_meter.is_some(),
            floor: settings.hand_meter.and_then(|meter| meter.floor),
            monitor: patterns
                .is_window()
                .then(|| patterns.monitor.clone().unwrap_or(Monitor::Number(1))),
        };
        for (name, supply) in settings.supplies {
            stored.store_supply(&name, supply, &written["supplies"][&name]);
        }
        if let Some(meter) = settings.meter {
            stored.station.meter = stored.store_meter("meter", meter, &written["meter"]);
        }
        for (point, probe) in settings.probes {
            let probe = stored.store_meter(&probe_key(&point), probe, &written["probes"][&point]);
            if let Some(probe) = probe {
                stored.station.probes.insert(point, probe);
            }
        }
        if let Some(camera) = settings.camera {
            stored.store_camera(camera, &written["camera"]);
        }
        for (name, why) in settings.waive {
            match name.parse() {
                Ok(measurement) => stored.station.waive.insert(measurement, why),
                Err(_) => stored.addenda.waive.insert(name, why),
            };
        }
        let rank = |name: &str| measurements().position(|known| known == name);
        stored.addenda.waive.sort_by_key(|name, _| rank(name));
        stored
    }

    pub fn settings(&self) -> Settings {
        let (station, desk) = (self.station.clone(), &self.addenda.hand);
        let switcher = desk
            .power
            .then_some(OPERATOR)
            .or(self.addenda.is_powered_by_box().then_some(PATTERNS));
        let mut settings = Settings {
            format: station.format,
            name: station.name,
            simulated: station.simulated,
            meter: station.meter.map(|meter| self.meter("meter", meter)),
            hand_meter: desk.meter.then_some(HandMeter { floor: desk.floor }),
            probes: IndexMap::new(),
            power: switcher.map(|driver| PowerSettings {
                driver: driver.to_owned(),
            }),
            fixture: self.addenda.fixture.clone(),
            supplies: IndexMap::new(),
            rails: station.rails,
            relays: station.relays,
            lines: station.lines,
            ambient: station.ambient,
            patterns: self.patterns(station.patterns),
            board: station.board.map(|board| BoardSettings {
                command: board.command,
                timeout_s: self.addenda.board_timeout_s,
            }),
            steps: self.addenda.steps.clone(),
            after: self.addenda.after.clone(),
            stage: station.stage,
            turntable: station.turntable,
            scope: station.scope,
            camera: station.camera.map(|camera| self.camera(camera)),
            calibration_due: station.calibration_due,
            golden: station.golden,
            waive: IndexMap::new(),
            waive_bounds: station.waive_bounds,
            mes: None,
            mqtt: None,
            prune: None,
            slots: Table::new(),
        };
        let newer_supplies = self.addenda.supplies.clone();
        for (name, supply) in station.supplies.into_iter().chain(newer_supplies) {
            let supply = self.supply(&name, supply);
            settings.supplies.insert(name, supply);
        }
        for (point, probe) in station.probes {
            let probe = self.meter(&probe_key(&point), probe);
            settings.probes.insert(point, probe);
        }
        for (key, meter) in &self.addenda.meters {
            let meter = self.meter(key, meter.clone());
            match key.strip_prefix("probes.") {
                Some(point) => settings.probes.insert(point.to_owned(), meter),
                None => settings.meter.replace(meter),
            };
        }
        for (measurement, why) in station.waive {
            settings.waive.insert(measurement.to_string(), why);
        }
        settings.waive.extend(self.addenda.waive.clone());
        settings
    }

    fn store_supply(&mut self, name: &str, supply: SupplySettings, written: &Value) {
        let keys = SupplyKeys {
            settle_ms: supply.settle_ms,
            fall_ms: supply.fall_ms,
            ammeter: supply.ammeter,
            voltmeter: supply.voltmeter,
        };
        if is_any_written(&keys, written) {
            self.addenda.supply_keys.insert(name.to_owned(), keys);
        }
        if !supply.uses.is_empty() {
            self.addenda
                .supply_uses
                .insert(name.to_owned(), supply.uses);
        }
        let driver = supply.model.source().name.parse().ok();
        let stored = Supply {
            driver: driver.unwrap_or(SUPPLY_STAND_IN),
            port: supply.port,
            serial: supply.serial,
            unit: supply.unit,
        };
        if driver.is_some() {
            self.station.supplies.insert(name.to_owned(), stored);
        } else {
            self.addenda.supplies.insert(name.to_owned(), stored);
            self.supply_models.insert(supply_key(name), supply.model);
        }
    }

    fn supply(&self, name: &str, supply: Supply) -> SupplySettings {
        let keys = self.addenda.supply_keys.get(name);
        let keys = keys.copied().unwrap_or_default();
        let model = self.supply_models.get(&supply_key(name)).cloned();
        SupplySettings {
            model: model.unwrap_or_else(|| supply.driver.model()),
            port: supply.port,
            serial: supply.serial,
            unit: supply.unit,
            settle_ms: keys.settle_ms,
            fall_ms: keys.fall_ms,
            ammeter: keys.ammeter,
            voltmeter: keys.voltmeter,
            uses: self
                .addenda
                .supply_uses
                .get(name)
                .cloned()
                .unwrap_or_default(),
        }
    }

    /// Gives what the [`Station`] holds of it, which is nothing for a newer model.
    fn store_meter(&mut self, key: &str, meter: MeterSettings, written: &Value) -> Option<Meter> {
        let keys = MeterKeys {
            command: meter.command,
            channel: meter.channel,
            area_group: meter.area_group,
            nd_filter: meter.nd_filter,
            close_up_lens: meter.close_up_lens,
            accuracy: meter.accuracy,
            xy_accuracy: meter.xy_accuracy,
        };
        if is_any_written(&keys, written) {
            self.addenda.meter_keys.insert(key.to_owned(), keys);
        }
        let driver = meter.model.source().name.parse().ok();
        let stored = Meter {
            driver: driver.unwrap_or(METER_STAND_IN),
            port: meter.port,
            serial: meter.serial,
            floor: meter.floor,
            probe: meter.probe,
            keep_sync: meter.keep_sync,
            skip_spectrum: meter.skip_spectrum,
            zero_by_hand: meter.zero_by_hand,
            corrections: meter.corrections,
        };
        if driver.is_some() {
            return Some(stored);
        }
        self.addenda.meters.insert(key.to_owned(), stored);
        self.meter_models.insert(key.to_owned(), meter.model);
        None
    }

    fn meter(&self, key: &str, meter: Meter) -> MeterSettings {
        let keys = self.addenda.meter_keys.get(key);
        let keys = keys.cloned().unwrap_or_default();
        let model = self.meter_models.get(key).cloned();
        MeterSettings {
            model: model.unwrap_or_else(|| meter.driver.model()),
            port: meter.port,
            serial: meter.serial,
            floor: meter.floor,
            probe: meter.probe,
            keep_sync: meter.keep_sync,
            skip_spectrum: meter.skip_spectrum,
            zero_by_hand: meter.zero_by_hand,
            corrections: meter.corrections,
            command: keys.command,
            channel: keys.channel,
            area_group: keys.area_group,
            nd_filter: keys.nd_filter,
            close_up_lens: keys.close_up_lens,
            accuracy: keys.accuracy,
            xy_accuracy: keys.xy_accuracy,
        }
    }

    fn store_camera(&mut self, camera: CameraSettings, written: &Value) {
        let keys = CameraKeys::of(&camera);
        self.addenda.camera_keys = is_any_written(&keys, written).then_some(keys);
        self.station.camera = Some(Camera {
            driver: camera.driver,
            address: camera.address,
            command: camera.command,
            bits: camera.bits,
            calibration: camera.calibration,
            keep: camera.keep,
            longest_exposure_ms: camera.longest_exposure_ms,
        });
    }

    fn camera(&self, camera: Camera) -> CameraSettings {
        let keys = self.addenda.camera_keys.clone().unwrap_or_default();
        CameraSettings {
            driver: camera.driver,
            address: camera.address,
            command: camera.command,
            bits: camera.bits,
            calibration: camera.calibration,
            keep: camera.keep,
            longest_exposure_ms: camera.longest_exposure_ms,
            gain: keys.gain,
            black_level: keys.black_level,
            bayer: keys.bayer,
            encoding: keys.encoding,
            distance_mm: keys.distance_mm,
            photometry: keys.photometry,
            photometry_days: keys.photometry_days,
            telecentric: keys.telecentric,
            beside_meter: keys.beside_meter,
            keep_maps: keys.keep_maps,
        }
    }

    fn patterns(&self, patterns: Patterns) -> PatternSettings {
        let desk = &self.addenda.hand;
        let (driver, command) = match patterns.driver {
            _ if self.box_model.is_some() => (PatternDriver::Box, Vec::new()),
            _ if desk.patterns => (PatternDriver::Operator, Vec::new()),
            _ if desk.monitor.is_some() => (PatternDriver::Window, Vec::new()),
            Generator::PGenerator => (PatternDriver::PGenerator, patterns.command),
            Generator::Resolve => (PatternDriver::Resolve, patterns.command),
            Generator::Framebuffer => (PatternDriver::Framebuffer, patterns.command),
            Generator::Command => (PatternDriver::Command, patterns.command),
        };
        let keys = self.addenda.pattern_box.clone().unwrap_or_default();
        PatternSettings {
            driver,
            model: self.box_model.clone(),
            serial: keys.serial,
            channel: keys.channel,
            pictures: keys.pictures,
            port: patterns.port,
            command,
            timeout_s: self.addenda.patterns_timeout_s,
            images: patterns.images,
            settle_ms: patterns.settle_ms,
            monitor: desk.monitor.clone(),
        }
    }
}

/// A window, a box and the operator are stored as a program that is called what the file calls them.
fn store_patterns(patterns: &PatternSettings, written: &Value) -> Patterns {
    let (driver, command) = match patterns.driver.name().parse() {
        Ok(driver) => (driver, patterns.command.clone()),
        Err(_) => {
            let name = written["driver"].as_str().unwrap_or_default();
            (Generator::Command, vec![name.to_owned()])
        }
    };
    Patterns {
        driver,
        port: patterns.port.clone(),
        command,
        images: patterns.images.clone(),
        settle_ms: patterns.settle_ms,
    }
}

impl CameraKeys {
    pub(crate) fn of(camera: &CameraSettings) -> Self {
        Self {
            gain: camera.gain,
            black_level: camera.black_level,
            bayer: camera.bayer,
            encoding: camera.encoding,
            distance_mm: camera.distance_mm,
            photometry: camera.photometry.clone(),
            photometry_days: camera.photometry_days,
            telecentric: camera.telecentric,
            beside_meter: camera.beside_meter,
            keep_maps: camera.keep_maps,
        }
    }
}

/// Whether an instrument's table has any of these keys, even at its default. Only then do the addenda list them.
fn is_any_written(keys: &impl Serialize, written: &Value) -> bool {
    match Table::try_from(keys) {
        Ok(keys) => keys.keys().any(|key| written.get(key).is_some()),
        // Only a path that is no UTF-8 fails, and that came from a key.
        Err(_) => true,
    }
}
