//! Reads a station file, and the model files that it names.

use std::path::Path;
use std::sync::Arc;

use indexmap::IndexMap;
use nitpick_instruments::meter::MeterModel;
use nitpick_instruments::model::Meter as MeterFile;
use nitpick_instruments::model::Model;
use nitpick_instruments::supply::SupplyModel;
use nitpick_spec::document::{Document, Layer, Mistake, Problem, decode_value};
use nitpick_spec::{Datasheet, Measurement, Profile, measurements};
use toml::{Table, Value};

use super::rack::supply_key;
use super::{
    Addenda, CameraKeys, FORMAT, Factory, Hand, MeterKeys, Rack, Station, SupplyKeys, ccmx, slots,
};

/// A station, and the file it came from so that a mistake can be pointed at.
pub struct StationFile {
    /// What the first release's type can hold of it. [`Self::rack`] has all of it.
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
        let folder = path.with_file_name("");
        let mut file = Self::decode(Layer::read(path)?, &folder, number)?;
        if let Some(camera) = &mut file.station.camera
            && let Some(calibration) = &mut camera.calibration
        {
            *calibration = folder.join(&*calibration);
        }
        Ok(file)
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

    /// As [`Self::fits`].
    pub fn check(&self, profile: &Profile, plan: Option<&str>) -> Result<(), Problem> {
        self.fits(&profile.clone().into(), plan)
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

    fn decode(layer: Layer, folder: &Path, slot: usize) -> Result<Self, Problem> {
        let document = Document(vec![layer]);
        let mut table = document.merged(FORMAT)?;
        let slots = slots::choose(&mut table, slot).map_err(|mistake| document.locate(&mistake))?;
        let factory =
            Factory::lift(&mut table, folder).map_err(|mistake| document.locate(&mistake))?;
        let mut addenda = Addenda::default();
        addenda.hand = Hand::lift(&mut table).map_err(|mistake| document.locate(&mistake))?;
        let mut lifted = vec![
            ("", "power"),
            ("patterns.driver", "operator"),
            ("patterns.driver", "window"),
        ];
        lifted.extend(
            Factory::TABLES
                .into_iter()
                .chain(["slots"])
                .map(|name| ("", name)),
        );
        for (table, names) in [
            ("supplies.*", SupplyKeys::NAMES),
            ("meter", MeterKeys::NAMES),
            ("probes.*", MeterKeys::NAMES),
            ("camera", CameraKeys::NAMES),
        ] {
            lifted.extend(names.iter().map(|&name| (table, name)));
        }
        let lifter = Lifter {
            document: &document,
            folder,
        };

        let mut supplies = IndexMap::new();
        for (name, keys) in tables(table.get_mut("supplies")) {
            let key = supply_key(name);
            if let Some(newer) = lifter.lift(keys, SupplyKeys::NAMES, &key)? {
                addenda.supply_keys.insert(name.clone(), newer);
            }
            if let Some(model) = lifter.model(
                keys,
                &key,
                SupplyModel::ALL.iter().map(|model| model.name()),
            )? {
                supplies.insert(key, model);
            }
        }
        let mut meters = IndexMap::<String, Arc<MeterFile>>::new();
        let mut lift_meter = |key: String, keys: &mut Table| {
            if let Some(newer) = lifter.lift(keys, MeterKeys::NAMES, &key)? {
                addenda.meter_keys.insert(key.clone(), newer);
            }
            if let Some(model) = lifter.model::<MeterFile>(
                keys,
                &key,
                MeterModel::ALL.iter().map(|model| model.name()),
            )? {
                if model.is_program() {
                    // Spotread's first instrument, or a name for the lock of a program that has no port.
                    keys.entry("port")
                        .or_insert(if model.source().name == "argyll" {
                            "1".into()
                        } else {
                            key.as_str().into()
                        });
                }
                meters.insert(key.clone(), model);
            }
            let title = match meters.get(&key) {
                Some(model) => Some(model.title.clone()).filter(|_| !model.is_program()),
                None => keys.get("driver").and_then(|name| {
                    Some(
                        name.as_str()?
                            .parse::<MeterModel>()
                            .ok()?
                            .model()
                            .title
                            .clone(),
                    )
                }),
            };
            for (_, matrix) in keys
                .get_mut("corrections")
                .and_then(Value::as_table_mut)
                .into_iter()
                .flatten()
            {
                if let Some(name) = matrix.as_str() {
                    *matrix = ccmx::read(&folder.join(name), title.as_deref())?
                        .map(Vec::from)
                        .to_vec()
                        .into();
                }
            }
            Ok::<_, Problem>(())
        };
        if let Some(Value::Table(keys)) = table.get_mut("meter") {
            lift_meter("meter".to_owned(), keys)?;
        }
        for (point, keys) in tables(table.get_mut("probes")) {
            lift_meter(format!("probes.{point}"), keys)?;
        }
        if let Some(Value::Table(keys)) = table.get_mut("camera") {
            addenda.camera_keys = lifter.lift(keys, CameraKeys::NAMES, "camera")?;
            if let Some(keys) = &mut addenda.camera_keys {
                keys.photometry = keys.photometry.take().map(|path| folder.join(path));
            }
        }
        for name in measurements().filter(|name| name.parse::<Measurement>().is_err()) {
            lifted.push(("waive", name));
            if let Some(Value::Table(waive)) = table.get_mut("waive")
                && let Some(why) = waive.remove(name)
            {
                addenda.waive.insert(
                    name.to_owned(),
                    lifter.decode(why, &format!("waive.{name}"))?,
                );
            }
        }

        let whole: Station = document.decode_table(table, &lifted)?;
        for (name, supply) in &whole.supplies {
            if supplies.contains_key(&supply_key(name)) {
                addenda.supplies.insert(name.clone(), supply.clone());
            }
        }
        for meter in Rack::from(whole.clone()).meters() {
            if meters.contains_key(&meter.key) {
                addenda.meters.insert(meter.key, meter.keys.clone());
            }
        }
        let rack = Rack::new(whole, addenda, supplies, meters);
        rack.validate()
            .map_err(|mistake| document.locate(&mistake))?;
        Ok(Self {
            station: rack.station(),
            rack,
            document,
            factory,
            slots,
        })
    }
}

/// The tables in a table. Anything else there is left for the decoder to refuse.
fn tables(outer: Option<&mut Value>) -> impl Iterator<Item = (&String, &mut Table)> {
    let entries = outer.and_then(Value::as_table_mut).into_iter().flatten();
    entries.filter_map(|(name, value)| Some((name, value.as_table_mut()?)))
}

struct Lifter<'a> {
    document: &'a Document,
    folder: &'a Path,
}

impl Lifter<'_> {
    fn decode<T: serde::de::DeserializeOwned>(
        &self,
        value: Value,
        key: &str,
    ) -> Result<T, Problem> {
        decode_value(value, key, &[]).map_err(|mistake| self.document.locate(&mistake))
    }

    /// Takes the keys of these names out of the table at `key`, if it has any.
    fn lift<T: serde::de::DeserializeOwned>(
        &self,
        keys: &mut Table,
        names: &[&str],
        key: &str,
    ) -> Result<Option<T>, Problem> {
        let taken: Table = names
            .iter()
            .filter_map(|&name| keys.remove_entry(name))
            .collect();
        if taken.is_empty() {
            return Ok(None);
        }
        self.decode(Value::Table(taken), key).map(Some)
    }

    /// The model of an instrument whose `driver` is none of the `released` names. One of those then stands in for
    /// it, so that the instrument's other keys decode as ever.
    fn model<M: Model>(
        &self,
        keys: &mut Table,
        key: &str,
        released: impl Iterator<Item = &'static str>,
    ) -> Result<Option<Arc<M>>, Problem> {
        let released: Vec<&str> = released.collect();
        let Some(Value::String(name)) = keys.get_mut("driver") else {
            return Ok(None);
        };
        if let Some(known) = released
            .iter()
            .find(|known| known.eq_ignore_ascii_case(name))
        {
            *name = (*known).to_owned();
            return Ok(None);
        }
        let model = M::find(name, self.folder).map_err(|problem| {
            if problem.line.is_some() {
                return problem;
            }
            let cause = if problem.file == *name && !name.contains('.') {
                problem.cause
            } else {
                format!("{}: {}", problem.file, problem.cause)
            };
            self.document.locate(&Mistake {
                key: format!("{key}.driver"),
                cause,
                cure: problem.cure,
            })
        })?;
        *name = released[0].to_owned();
        Ok(Some(model))
    }
}
