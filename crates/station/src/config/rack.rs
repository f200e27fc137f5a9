//! A station with the keys that [`Station`] has no field for, and with its instruments' model files.

use std::sync::Arc;

use indexmap::IndexMap;
use nitpick_instruments::Wanted;
use nitpick_instruments::model::{self, Model, Source};
use nitpick_spec::document::Problem;
use nitpick_spec::{Datasheet, Evidence, MeterAccuracy, Place, Profile, Reading};

use serde::{Deserialize, Serialize};

use super::{CameraKeys, Hand, Meter, MeterKeys, Mover, Station, Supply, SupplyKeys};

/// All that a station file says.
#[derive(Debug, Clone)]
pub struct Rack {
    /// Has every instrument. The `driver` of one of a newer model is a stand-in, so only the models below count.
    whole: Station,
    addenda: Addenda,
    /// By key in the file. One that is not here is of the built-in model that its `driver` names.
    supplies: IndexMap<String, Arc<model::Supply>>,
    meters: IndexMap<String, Arc<model::Meter>>,
}

/// What a station file says beyond its [`Station`]. A log keeps it beside its header.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Addenda {
    /// By name, the supplies of newer models. A [`Station`] leaves them out, as it could not say what they are.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) supplies: IndexMap<String, Supply>,
    /// The same for meters, by key in the file.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub(super) meters: IndexMap<String, Meter>,
    /// By name of supply.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub(super) supply_keys: IndexMap<String, SupplyKeys>,
    /// By key in the file.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub(super) meter_keys: IndexMap<String, MeterKeys>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) camera_keys: Option<CameraKeys>,
    pub(super) hand: Hand,
    /// The newer measurements that are waived, each with the reason.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub(super) waive: IndexMap<String, String>,
    /// By key in the file, the name of each instrument's model.
    models: IndexMap<String, String>,
    /// The text of each of those.
    files: Vec<Source>,
}

/// One light meter of a station.
pub(crate) struct Mounted<'a> {
    /// `meter`, or `probes.POINT`.
    pub key: String,
    pub keys: &'a Meter,
    pub newer: MeterKeys,
    pub model: Arc<model::Meter>,
}

impl Mounted<'_> {
    /// From what the driver decoded to what is observed.
    pub fn adjust(&self, reading: Reading, sheet: &Datasheet) -> Reading {
        let reading = reading.floored(self.keys.floor.unwrap_or(self.model.floor));
        match sheet.pick(&self.keys.corrections) {
            Some((_, matrix)) => reading.corrected(matrix),
            None => reading,
        }
    }

    pub fn accuracy(&self) -> Evidence {
        let luminance = self.newer.accuracy.or(self.model.accuracy);
        Evidence::MeterAccuracy(MeterAccuracy::new(
            &self.key,
            luminance,
            self.newer.xy_accuracy.or(self.model.xy_accuracy),
        ))
    }
}

pub(crate) fn supply_key(name: &str) -> String {
    format!("supplies.{name}")
}

impl From<Station> for Rack {
    fn from(station: Station) -> Self {
        Self::new(
            station,
            Addenda::default(),
            IndexMap::new(),
            IndexMap::new(),
        )
    }
}

impl Rack {
    pub(super) fn new(
        station: Station,
        addenda: Addenda,
        supplies: IndexMap<String, Arc<model::Supply>>,
        meters: IndexMap<String, Arc<model::Meter>>,
    ) -> Self {
        let mut whole = station;
        whole.supplies.extend(addenda.supplies.clone());
        for (key, meter) in addenda.meters.clone() {
            match key.strip_prefix("probes.") {
                Some(point) => {
                    whole.probes.insert(point.to_owned(), meter);
                }
                None => whole.meter = Some(meter),
            }
        }
        Self {
            whole,
            addenda,
            supplies,
            meters,
        }
    }

    /// Joins what [`Self::station`] and [`Self::addenda`] gave, with the model files as they were then.
    pub fn restore(station: Station, addenda: Addenda) -> Result<Self, Problem> {
        let mut supplies = IndexMap::new();
        let mut meters = IndexMap::new();
        for (key, name) in &addenda.models {
            let Some(source) = addenda.files.iter().find(|source| source.name == *name) else {
                return Err(Problem::new(
                    name,
                    "its text was not kept",
                    "restore the log from a backup",
                ));
            };
            if key.starts_with("supplies.") {
                supplies.insert(key.clone(), model::Supply::from_source(source)?);
            } else {
                meters.insert(key.clone(), model::Meter::from_source(source)?);
            }
        }
        Ok(Self::new(station, addenda, supplies, meters))
    }

    /// The same rack, after a caller has changed what [`Self::station`] gave.
    pub(crate) fn with_station(&self, station: Station) -> Self {
        Self::new(
            station,
            self.addenda.clone(),
            self.supplies.clone(),
            self.meters.clone(),
        )
    }

    /// What the first release's type can hold of it.
    pub fn station(&self) -> Station {
        let mut station = self.whole.clone();
        let Addenda {
            supplies, meters, ..
        } = &self.addenda;
        station
            .supplies
            .retain(|name, _| !supplies.contains_key(name));
        station
            .probes
            .retain(|point, _| !meters.contains_key(&format!("probes.{point}")));
        if meters.contains_key("meter") {
            station.meter = None;
        }
        station
    }

    /// The rest of it, with a copy of every model file.
    pub fn addenda(&self) -> Addenda {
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
        for name in self.whole.supplies.keys() {
            if let Some(model) = self.supply_model(name) {
                keep(supply_key(name), model.source());
            }
        }
        for meter in self.meters() {
            keep(meter.key, meter.model.source());
        }
        addenda
    }

    /// The station's name.
    pub fn name(&self) -> &str {
        &self.whole.name
    }

    pub(crate) fn whole(&self) -> &Station {
        &self.whole
    }

    /// The names of the supplies that feed a module's rails.
    pub fn supplies_of(&self, profile: &Profile) -> Vec<&str> {
        let feeds = |name: &&String| {
            self.whole
                .rails
                .iter()
                .any(|(rail, feed)| feed.supply == **name && profile.rails.contains_key(rail))
        };
        self.whole
            .supplies
            .keys()
            .filter(feeds)
            .map(String::as_str)
            .collect()
    }

    /// The model of the supply of this name.
    pub fn supply_model(&self, name: &str) -> Option<Arc<model::Supply>> {
        let supply = self.whole.supplies.get(name)?;
        Some(
            self.supplies
                .get(&supply_key(name))
                .cloned()
                .unwrap_or_else(|| supply.driver.model()),
        )
    }

    pub(crate) fn supply_keys(&self, supply: &str) -> SupplyKeys {
        self.addenda
            .supply_keys
            .get(supply)
            .copied()
            .unwrap_or_default()
    }

    /// The state that the instrument under this key in the file is meant to be in.
    pub(crate) fn wanted(&self, key: &str) -> Wanted {
        let mut wanted = Wanted::default();
        if let Some(meter) = self.meters().into_iter().find(|meter| meter.key == key) {
            wanted = meter.newer.wanted();
            wanted.is_zeroed_by_hand = meter.keys.zero_by_hand;
            // A floor in the station file stands for whatever field is in use.
            if meter.keys.floor.is_none() {
                wanted.floors.clone_from(&meter.model.floors);
            }
        } else if let Some(camera) = self
            .addenda
            .camera_keys
            .as_ref()
            .filter(|_| key == "camera")
        {
            wanted.gain = camera.gain;
            wanted.black_level = camera.black_level;
        }
        wanted
    }

    pub(crate) fn meters(&self) -> Vec<Mounted<'_>> {
        let mut all = Vec::from_iter(
            self.whole
                .meter
                .iter()
                .map(|keys| ("meter".to_owned(), keys)),
        );
        for (point, keys) in &self.whole.probes {
            all.push((format!("probes.{point}"), keys));
        }
        let mut meters = Vec::new();
        for (key, keys) in all {
            let model = self
                .meters
                .get(&key)
                .cloned()
                .unwrap_or_else(|| keys.driver.model());
            let newer = self
                .addenda
                .meter_keys
                .get(&key)
                .cloned()
                .unwrap_or_default();
            meters.push(Mounted {
                key,
                keys,
                newer,
                model,
            });
        }
        meters
    }

    /// Whether the main meter can be brought to a place.
    fn reaches(&self, profile: &Profile, place: Place) -> bool {
        match &self.whole.stage {
            Some(stage) => {
                stage.driver == Mover::Operator || stage.reaches(stage.coordinates(profile, place))
            }
            None => Place {
                tilt: [0.0; 2],
                ..place
            }
            .is(Place::CENTRE),
        }
    }

    /// Whether a place can be read, by an instrument or by the operator.
    pub(crate) fn sees(&self, profile: &Profile, place: Place) -> bool {
        self.meter_for(profile, place).is_some()
            || self.hand().meter && self.reaches(profile, place)
    }

    pub(crate) fn camera_keys(&self) -> CameraKeys {
        self.addenda.camera_keys.clone().unwrap_or_default()
    }

    pub(crate) fn hand(&self) -> Hand {
        self.addenda.hand
    }

    /// Whether a person does the looking, for want of a camera.
    pub(crate) fn inspects_by_eye(&self) -> bool {
        self.hand().is_desk() && self.whole.camera.is_none()
    }

    /// The roles that a person takes: any of `power`, `patterns`, `stage` and `meter`.
    pub fn by_hand(&self) -> Vec<&'static str> {
        let hand = self.hand();
        let moves = self
            .whole
            .stage
            .as_ref()
            .is_some_and(|stage| stage.driver == Mover::Operator);
        let roles = [
            ("power", hand.power),
            ("patterns", hand.patterns),
            ("stage", moves),
            ("meter", hand.meter),
        ];
        roles
            .into_iter()
            .filter_map(|(role, is_by_hand)| is_by_hand.then_some(role))
            .collect()
    }

    /// Whether no unit can be tested without a person to answer prompts.
    pub fn is_desk(&self) -> bool {
        self.hand().is_desk()
    }

    /// The meter that can look at a place. A fixed probe there goes before the one on the stage.
    pub(crate) fn meter_for(&self, profile: &Profile, place: Place) -> Option<Mounted<'_>> {
        let upright = Place {
            tilt: [0.0; 2],
            ..place
        };
        let is_reached = self.reaches(profile, place);
        self.meters()
            .into_iter()
            .rfind(|meter| match meter.key.strip_prefix("probes.") {
                Some(point) => profile.point(point).is_ok_and(|at| at.is(upright)),
                None => is_reached,
            })
    }

    /// Each measurement that this bench cannot make, with the reason.
    pub(crate) fn waivers(&self) -> impl Iterator<Item = (&str, &String)> {
        let first = self
            .whole
            .waive
            .iter()
            .map(|(what, why)| (what.name(), why));
        first.chain(
            self.addenda
                .waive
                .iter()
                .map(|(what, why)| (what.as_str(), why)),
        )
    }
}
