//! A light meter's model file.

use indexmap::IndexMap;
use nitpick_metrology::Accuracy;
use nitpick_spec::document::{Mistake, require, within};
use schemars::JsonSchema;
use serde::Deserialize;

use super::file::sealed::{Described, Shelf};
use super::{Model, Source};
use crate::family::{TextMeter, TextProtocol};
use crate::meter::leftover::Leftover;
use crate::meter::{MeterOptions, Protocol};
use crate::{Driver, LineSettings, Overrides, Wanted};

/// A kind of light meter.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Meter {
    /// The version of this file format: 1.
    pub format: u32,
    /// Maker and model.
    pub title: String,
    /// Its serial settings from the factory, where they are not 9600 8N1.
    #[serde(default)]
    serial: Overrides,
    /// The least luminance, in cd/m², that its usual probe or field resolves.
    pub floor: f64,
    /// The same by the field that it reports, such as "0.2°".
    #[serde(default)]
    pub floors: IndexMap<String, f64>,
    /// Of its luminance: `percent` of it, `plus` cd/m².
    pub accuracy: Option<Accuracy>,
    /// The most by which x or y may be wrong.
    pub xy_accuracy: Option<f64>,
    /// It has a flicker mode.
    #[serde(default)]
    pub measures_flicker: bool,
    /// Several probes can share it.
    #[serde(default)]
    pub has_probes: bool,
    /// What it keeps from its last user that can change a reading.
    #[serde(default)]
    leftovers: Vec<Leftover>,
    /// Says that `leftovers` is empty because none are known, and not because none were looked for.
    #[serde(default)]
    no_leftovers_known: bool,
    /// The driver that speaks to it, if it has a protocol of its own.
    protocol: Option<Protocol>,
    /// Its commands, if one line asks for a reading and one line gives it.
    text: Option<TextProtocol>,
    #[serde(skip)]
    source: Source,
}

impl Meter {
    /// Its serial settings from the factory.
    pub fn line(&self) -> LineSettings {
        self.serial.over(LineSettings::plain(9600))
    }

    /// Whether it is read through another program, and so needs no serial port.
    pub fn is_program(&self) -> bool {
        matches!(self.protocol, Some(Protocol::Argyll | Protocol::Command))
    }

    /// The key of a state that a meter of this kind cannot be in, if `wanted` has one.
    pub fn lacks(&self, wanted: &Wanted) -> Option<&'static str> {
        let is = |protocol| self.protocol == Some(protocol);
        let most_channels = match self.protocol {
            Some(Protocol::Bm7) => 9,
            Some(Protocol::Cs2000) => 10,
            Some(Protocol::Ca310 | Protocol::Ca410) => 99,
            _ => 0,
        };
        let filters: &[u8] = if is(Protocol::Cs2000) {
            &[0, 10, 100]
        } else {
            &[0]
        };
        let keys = [
            ("channel", wanted.channel <= most_channels),
            (
                "area_group",
                wanted.area_group <= if is(Protocol::Bm7) { 10 } else { 0 },
            ),
            ("nd_filter", filters.contains(&wanted.nd_filter)),
            ("command", wanted.command.is_empty() || self.is_program()),
            (
                "close_up_lens",
                !wanted.close_up_lens || is(Protocol::Cs2000),
            ),
        ];
        keys.into_iter().find(|(_, fits)| !fits).map(|(key, _)| key)
    }

    /// A driver that has not yet been opened.
    pub fn driver(&self, options: MeterOptions) -> Box<dyn Driver> {
        self.driver_for_edition(options, false)
    }

    /// The same, where a log may be of an edition that took every `under-range` reading for the floor.
    #[doc(hidden)]
    pub fn driver_for_edition(
        &self,
        options: MeterOptions,
        drops_dim_readings: bool,
    ) -> Box<dyn Driver> {
        let leftovers = self.leftovers.clone();
        match (self.protocol, &self.text) {
            (Some(protocol), _) => protocol.driver(options, leftovers),
            (None, Some(text)) => {
                let mut driver = TextMeter::new(text.clone(), &self.title, self.floor, leftovers);
                driver.drops_dim_readings = drops_dim_readings;
                Box::new(driver)
            }
            (None, None) => unreachable!("a model with no family is refused when it is read"),
        }
    }
}

impl Model for Meter {
    fn source(&self) -> &Source {
        &self.source
    }
}

impl Described for Meter {
    const BUILT_IN: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/meters.rs"));

    fn shelf() -> &'static Shelf<Self> {
        static SHELF: Shelf<Meter> = Shelf::new();
        &SHELF
    }

    fn validate(&self) -> Result<(), Mistake> {
        self.serial.validate("serial")?;
        within("floor", self.floor, 1e-9, 100.0)?;
        for (field, &floor) in &self.floors {
            within(&format!("floors.{field}"), floor, 1e-9, 100.0)?;
        }
        super::check_accuracy("accuracy", self.accuracy)?;
        within("xy_accuracy", self.xy_accuracy.unwrap_or(0.0), 0.0, 0.1)?;
        require(
            !self.no_leftovers_known || self.leftovers.is_empty(),
            "no_leftovers_known",
            "the file lists leftovers",
            "remove this key",
        )?;
        for (index, leftover) in self.leftovers.iter().enumerate() {
            let key = format!("leftovers.{index}");
            leftover.validate(&key)?;
            require(
                !leftover.has_commands() || self.protocol.is_none_or(Protocol::runs_leftovers),
                &key,
                "this protocol's driver sends no commands of a model file's",
                "give only its `name`",
            )?;
        }
        match (self.protocol, &self.text) {
            (Some(_), None) => Ok(()),
            (None, Some(text)) => {
                require(
                    !self.measures_flicker && !self.has_probes,
                    "text",
                    "a text meter has no flicker mode and one probe",
                    "remove `measures_flicker` and `has_probes`",
                )?;
                text.validate()
            }
            _ => require(
                false,
                "",
                "it needs one of `protocol` and [text]",
                "copy the nearest built-in model, and change that",
            ),
        }
    }

    fn keep(&mut self, source: Source) {
        self.source = source;
    }
}
