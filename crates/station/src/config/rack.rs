//! A whole station, and what can be asked of it.

use std::sync::Arc;

use indexmap::IndexMap;
use nitpick_instruments::Wanted;
use nitpick_instruments::meter::MeterOptions;
use nitpick_instruments::model::{self, Model};
use nitpick_spec::document::Problem;
use nitpick_spec::{Datasheet, Evidence, MeterAccuracy, Place, Profile, Reading};

use super::settings::{MeterSettings, OPERATOR, PATTERNS, Settings};
use super::stored::{Addenda, Stored};
use super::{Mover, Station, probe_key, supply_key};

/// All that a station file says.
#[derive(Debug, Clone)]
pub struct Rack {
    /// Always made from the stored form, so a run uses no key that its log has not kept.
    settings: Settings,
    stored: Stored,
}

/// One light meter of a station.
pub(crate) struct Mounted<'a> {
    /// `meter`, or `probes.POINT`.
    pub key: String,
    pub keys: &'a MeterSettings,
}

impl Mounted<'_> {
    /// From what the driver decoded to what is observed.
    pub fn adjust(&self, reading: Reading, sheet: &Datasheet) -> Reading {
        let reading = reading.floored(self.keys.floor.unwrap_or(self.keys.model.floor));
        match sheet.pick(&self.keys.corrections) {
            Some((_, matrix)) => reading.corrected(matrix),
            None => reading,
        }
    }

    pub fn accuracy(&self) -> Evidence {
        let keys = self.keys;
        Evidence::MeterAccuracy(MeterAccuracy::new(
            &self.key,
            keys.accuracy.or(keys.model.accuracy),
            keys.xy_accuracy.or(keys.model.xy_accuracy),
        ))
    }

    pub fn options(&self, profile: &Profile) -> MeterOptions {
        MeterOptions {
            sync_hz: (!self.keys.keep_sync).then_some(profile.video.frame_hz),
            probe: self.keys.probe,
            spectrum: !self.keys.skip_spectrum,
        }
    }

    /// The state that it is meant to be in.
    pub fn wanted(&self) -> Wanted {
        let keys = self.keys;
        let mut wanted = Wanted::default();
        wanted.command.clone_from(&keys.command);
        wanted.channel = keys.channel;
        wanted.area_group = keys.area_group;
        wanted.nd_filter = keys.nd_filter;
        wanted.close_up_lens = keys.close_up_lens;
        wanted.is_zeroed_by_hand = keys.zero_by_hand;
        // A floor in the station file stands for whatever field is in use.
        if keys.floor.is_none() {
            wanted.floors.clone_from(&keys.model.floors);
        }
        wanted
    }
}

impl Settings {
    pub(super) fn meters(&self) -> Vec<Mounted<'_>> {
        let mut meters = Vec::new();
        if let Some(keys) = &self.meter {
            let key = "meter".to_owned();
            meters.push(Mounted { key, keys });
        }
        for (point, keys) in &self.probes {
            let key = probe_key(point);
            meters.push(Mounted { key, keys });
        }
        meters
    }
}

impl From<Station> for Rack {
    fn from(station: Station) -> Self {
        Self::new(station.into())
    }
}

impl Rack {
    pub(super) fn new(stored: Stored) -> Self {
        Self {
            settings: stored.settings(),
            stored,
        }
    }

    /// Joins what [`Self::station`] and [`Self::addenda`] gave, with the model files as they were then.
    pub fn restore(station: Station, addenda: Addenda) -> Result<Self, Problem> {
        Stored::restore(station, addenda).map(Self::new)
    }

    /// The same rack, after a caller has changed what [`Self::station`] gave.
    pub(crate) fn with_station(&self, station: Station) -> Self {
        let mut stored = self.stored.clone();
        stored.station = station;
        Self::new(stored)
    }

    /// What a [`Station`] can hold of it.
    pub fn station(&self) -> Station {
        self.stored.station.clone()
    }

    /// The rest of it, with a copy of every model file.
    pub fn addenda(&self) -> Addenda {
        self.stored.addenda(&self.settings)
    }

    /// The station's name.
    pub fn name(&self) -> &str {
        &self.settings.name
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The names of the supplies that feed a module's rails.
    pub fn supplies_of(&self, profile: &Profile) -> Vec<&str> {
        let feeds = |name: &&String| {
            self.settings
                .rails
                .iter()
                .any(|(rail, feed)| feed.supply == **name && profile.rails.contains_key(rail))
        };
        self.settings
            .supplies
            .keys()
            .filter(feeds)
            .map(String::as_str)
            .collect()
    }

    /// The model of the supply of this name.
    pub fn supply_model(&self, name: &str) -> Option<Arc<model::Supply>> {
        Some(self.settings.supplies.get(name)?.model.clone())
    }

    /// For each supply, meter and box, what its model file says of its leftovers and of how well it is confirmed.
    #[doc(hidden)]
    pub fn model_notes(&self) -> Vec<String> {
        let mut sources = Vec::new();
        for (name, supply) in &self.settings.supplies {
            sources.push((supply_key(name), supply.model.source()));
        }
        for meter in self.meters() {
            sources.push((meter.key, meter.keys.model.source()));
        }
        // Instruments of one model share their notes.
        let mut models: IndexMap<&str, (Vec<String>, _)> = IndexMap::new();
        for (key, source) in sources {
            let (keys, _) = models.entry(&source.name).or_insert((Vec::new(), source));
            keys.push(key);
        }
        let mut notes = Vec::new();
        for (name, (keys, source)) in models {
            for sentence in source.standing() {
                notes.push(format!("{} ({name}): {sentence}", keys.join(", ")));
            }
        }
        if let Some(source) = self.settings.patterns.model.as_deref().map(Model::source) {
            notes.push(format!(
                "patterns ({}): {}",
                source.name,
                source.confirmation()
            ));
        }
        if self.is_powered_by_box() {
            notes.push("the box sets the rails, their order and their protection; nitpick checks none of them".to_owned());
        }
        notes
    }

    /// The state that the instrument under this key in the file is meant to be in.
    pub(crate) fn wanted(&self, key: &str) -> Wanted {
        if let Some(meter) = self.meters().iter().find(|meter| meter.key == key) {
            return meter.wanted();
        }
        let mut wanted = Wanted::default();
        if let ("camera", Some(camera)) = (key, &self.settings.camera) {
            wanted.gain = camera.gain;
            wanted.black_level = camera.black_level;
        }
        wanted
    }

    pub(crate) fn meters(&self) -> Vec<Mounted<'_>> {
        self.settings.meters()
    }

    /// Whether the main meter can be brought to a place.
    fn reaches(&self, profile: &Profile, place: Place) -> bool {
        match &self.settings.stage {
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
            || self.is_read_by_hand() && self.reaches(profile, place)
    }

    /// Whether the station sets and reads each rail.
    pub(crate) fn has_supplies(&self) -> bool {
        self.settings.power.is_none()
    }

    pub(crate) fn is_powered_by_hand(&self) -> bool {
        self.settings.is_powered_by(OPERATOR)
    }

    pub(crate) fn is_powered_by_box(&self) -> bool {
        self.settings.is_powered_by(PATTERNS)
    }

    /// Whether the instrument under this key in the file switches a module. No other slot has it.
    #[doc(hidden)]
    pub fn is_switch(&self, key: &str) -> bool {
        key.starts_with("supplies.")
            || key == "relays"
            || key == "patterns" && self.is_powered_by_box()
    }

    pub(crate) fn is_shown_by_hand(&self) -> bool {
        self.settings.patterns.is_by_hand()
    }

    pub(crate) fn is_read_by_hand(&self) -> bool {
        self.settings.hand_meter.is_some()
    }

    /// Whether a person does the looking, for want of a camera.
    pub(crate) fn inspects_by_eye(&self) -> bool {
        self.is_desk() && self.settings.camera.is_none()
    }

    /// The roles that a person takes: any of `power`, `patterns`, `stage` and `meter`.
    pub fn by_hand(&self) -> Vec<&'static str> {
        let stage = self.settings.stage.as_ref();
        let moves = stage.is_some_and(|stage| stage.driver == Mover::Operator);
        let roles = [
            ("power", self.is_powered_by_hand()),
            ("patterns", self.is_shown_by_hand()),
            ("stage", moves),
            ("meter", self.is_read_by_hand()),
        ];
        roles
            .into_iter()
            .filter_map(|(role, is_by_hand)| is_by_hand.then_some(role))
            .collect()
    }

    /// Whether no unit can be tested without a person to answer prompts.
    pub fn is_desk(&self) -> bool {
        self.is_powered_by_hand() || self.is_shown_by_hand() || self.is_read_by_hand()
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
}
