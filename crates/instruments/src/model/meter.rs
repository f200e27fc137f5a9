//! A light meter's model file.

use nitpick_spec::document::{Mistake, require, within};
use schemars::JsonSchema;
use serde::Deserialize;

use super::file::sealed::{Described, Shelf};
use super::{Model, Source};
use crate::family::{TextMeter, TextProtocol};
use crate::meter::{MeterOptions, Protocol};
use crate::{Driver, LineSettings, Overrides};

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
    /// It has a flicker mode.
    #[serde(default)]
    pub measures_flicker: bool,
    /// Several probes can share it.
    #[serde(default)]
    pub has_probes: bool,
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

    /// A driver that has not yet been opened.
    pub fn driver(&self, options: MeterOptions) -> Box<dyn Driver> {
        match (self.protocol, &self.text) {
            (Some(protocol), _) => protocol.driver(options),
            (None, Some(text)) => Box::new(TextMeter::new(text.clone(), &self.title, self.floor)),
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
