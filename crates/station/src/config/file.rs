//! Reads a station file.

use std::path::Path;

use nitpick_spec::Datasheet;
use nitpick_spec::document::{Document, Layer, Mistake, Problem, decode_value, require};
use toml::{Table, Value};

use super::settings::{HandMeter, OPERATOR};
use super::stored::Stored;
use super::{FORMAT, Factory, Rack, Settings, Station, include, slots};

/// A station, and the file it came from so that a mistake can be pointed at.
pub struct StationFile {
    /// What a [`Station`] can hold of it. [`Self::rack`] has all of it.
    pub station: Station,
    rack: Rack,
    document: Document,
    factory: Factory,
    slots: usize,
}

impl StationFile {
    /// Paths in the file count from its own folder. Of a file with slots, this is the first.
    pub fn read(path: &Path) -> Result<Self, Problem> {
        Self::read_slot(path, 1)
    }

    /// As [`Self::read`], for the slot of this number.
    pub fn read_slot(path: &Path, number: usize) -> Result<Self, Problem> {
        Self::decode(Layer::read(path)?, &path.with_file_name(""), number)
    }

    /// Paths in the text count from the working folder.
    pub fn from_layer(layer: Layer) -> Result<Self, Problem> {
        Self::decode(layer, Path::new(""), 1)
    }

    /// The whole station, with any change made to [`Self::station`].
    pub fn rack(&self) -> Rack {
        self.rack.with_station(self.station.clone())
    }

    /// How many slots the file names; 0 for a station without any.
    pub fn slots(&self) -> usize {
        self.slots
    }

    /// Its `[mes]` and `[mqtt]`.
    pub fn factory(&self) -> &Factory {
        &self.factory
    }

    /// Whether this bench can power the module and, if one is named, run the plan.
    pub fn fits(&self, sheet: &Datasheet, plan: Option<&str>) -> Result<(), Problem> {
        self.rack()
            .fits(sheet, plan)
            .map_err(|mistake| self.document.locate(&mistake))
    }

    /// Whether its wiring is safe and can work, for any module. A file that fails this still opens.
    pub fn vet(&self) -> Result<(), Problem> {
        self.rack()
            .vet()
            .map_err(|mistake| self.document.locate(&mistake))
    }

    /// The JSON Schema of a station file.
    #[doc(hidden)]
    pub fn schema() -> serde_json::Value {
        schemars::schema_for!(Settings).to_value()
    }

    fn decode(layer: Layer, folder: &Path, slot: usize) -> Result<Self, Problem> {
        let document = Document(vec![layer]);
        let locate = |mistake| document.locate(&mistake);
        let mut table = document.merged(FORMAT)?;
        slots::choose(&mut table, slot).map_err(locate)?;
        let hand_meter = take_hand_meter(&mut table).map_err(locate)?;
        include::files(&mut table, &document, folder)?;
        let pattern_box = include::pattern_box(&mut table, &document, folder)?;

        let mut settings: Settings = document.decode_table(table.clone(), &[])?;
        check_source_of_power(&table).map_err(locate)?;
        settings.hand_meter = hand_meter;
        settings.patterns.model = pattern_box;
        if let Some(camera) = &mut settings.camera {
            camera.calibration = camera.calibration.take().map(|path| folder.join(path));
            camera.photometry = camera.photometry.take().map(|path| folder.join(path));
        }
        for program in settings.steps.values_mut().chain(&mut settings.after) {
            program.folder =
                std::path::absolute(folder.join(".")).unwrap_or_else(|_| folder.to_owned());
        }
        for golden in settings.golden.values_mut() {
            golden.serial = golden.serial.trim().to_owned();
        }
        let mut factory = Factory {
            mes: settings.mes.take(),
            mqtt: settings.mqtt.take(),
            prune: settings.prune.take(),
        };
        factory.settle(folder).map_err(locate)?;
        settings.validate().map_err(locate)?;

        let slots = settings.slots.len();
        let rack = Rack::new(Stored::new(settings, &table));
        Ok(Self {
            station: rack.station(),
            rack,
            document,
            factory,
            slots,
        })
    }
}

/// A file has either `[power]`, or `[supplies]` and `[rails]`.
fn check_source_of_power(table: &Table) -> Result<(), Mistake> {
    for key in ["supplies", "rails"] {
        if table.contains_key("power") {
            require(
                !table.contains_key(key),
                key,
                "[power] says that no supply of the station's switches the module",
                "take out [power], or this table",
            )?;
        } else {
            require(
                table.contains_key(key),
                "",
                format!("`{key}` is missing"),
                format!("add `{key}`"),
            )?;
        }
    }
    Ok(())
}

/// Takes out a `[meter]` whose driver is the operator, since it has none of an instrument's keys.
fn take_hand_meter(table: &mut Table) -> Result<Option<HandMeter>, Mistake> {
    let Some(Value::Table(meter)) = table.get("meter") else {
        return Ok(None);
    };
    let driver = meter.get("driver").and_then(Value::as_str);
    if !driver.is_some_and(|driver| driver.eq_ignore_ascii_case(OPERATOR)) {
        return Ok(None);
    }
    let mut keys = meter.clone();
    keys.remove("driver");
    table.remove("meter");
    decode_value(keys.into(), "meter", &[("meter", "driver")]).map(Some)
}
