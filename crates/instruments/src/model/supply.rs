//! A supply's model file.

use nitpick_metrology::Accuracy;
use nitpick_spec::document::{Mistake, require, within};
use schemars::JsonSchema;
use serde::Deserialize;

use super::file::sealed::{Described, Shelf};
use super::{Model, Source};
use crate::family::{Dialect, Korad, ModbusSupply, RegisterMap, ScpiSupply};
use crate::{Driver, LineSettings, Overrides};

/// A kind of bench supply.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Supply {
    /// The version of this file format: 1.
    pub format: u32,
    /// Maker and model.
    pub title: String,
    /// Its serial settings from the factory, where they are not 9600 8N1.
    #[serde(default)]
    serial: Overrides,
    /// Its outputs, from channel 1.
    pub channels: Vec<Rating>,
    /// Groups of channels that are not insulated from each other.
    #[serde(default)]
    pub shared_ground: Vec<Vec<u8>>,
    /// How long its readings take to follow a change.
    pub settle_ms: f64,
    /// It measures at its own pace, and not when asked, so a reading may be `settle_ms` old.
    #[serde(default)]
    pub readings_lag: bool,
    /// The longest from a command to the output being in range.
    pub rise_ms: f64,
    /// The longest from a command to an unloaded output being down.
    pub fall_ms: f64,
    /// The accuracy of its current reading: `percent` of it, `plus` amps.
    pub ammeter: Accuracy,
    /// The same for its voltage reading, in volts. Without it, a Modbus supply's is assumed.
    #[serde(default = "coarse_voltmeter")]
    pub voltmeter: Accuracy,
    /// The names of the leftovers that a Korad's or a Modbus supply's driver undoes by itself. `check` and `doctor`
    /// list them with those of the family's table.
    #[serde(default)]
    leftovers: Vec<String>,
    /// Say so where you looked for leftovers and found none.
    #[serde(default)]
    no_leftovers_known: bool,
    /// Its commands, if it speaks SCPI.
    scpi: Option<Dialect>,
    /// Its registers, if it speaks Modbus RTU.
    modbus: Option<RegisterMap>,
    /// Its ways, if it speaks as a Korad does.
    korad: Option<Korad>,
    #[serde(skip)]
    source: Source,
}

fn coarse_voltmeter() -> Accuracy {
    Accuracy::new(0.3, 0.03)
}

/// The most that one output gives.
#[derive(Debug, Clone, Copy, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Rating {
    /// In volts.
    pub volts: f64,
    /// In amps.
    pub amps: f64,
}

impl Supply {
    /// Its serial settings from the factory.
    pub fn line(&self) -> LineSettings {
        self.serial.over(LineSettings::plain(9600))
    }

    /// Whether the supply itself cuts an output that draws too much. If not, it only limits the current.
    pub fn trips_on_current(&self) -> bool {
        self.korad.is_none() && self.scpi.as_ref().is_none_or(Dialect::trips_on_current)
    }

    /// Whether the supply itself guards an output against too high a voltage.
    pub fn guards_voltage(&self) -> bool {
        self.korad.is_none()
            && self
                .scpi
                .as_ref()
                .is_none_or(|dialect| dialect.over_volts.level.is_some())
    }

    /// A driver that has not yet been opened. `unit` is its Modbus address, if it has one.
    pub fn driver(&self, unit: u8) -> Box<dyn Driver> {
        self.driver_using(unit, &[])
    }

    /// The names of the leftovers that a station may mean to have on.
    #[doc(hidden)]
    pub fn usable(&self) -> Vec<&str> {
        let leftovers = self.scpi.iter().flat_map(|dialect| &dialect.leftovers);
        leftovers
            .filter(|leftover| leftover.on.is_some())
            .map(|leftover| leftover.name.as_str())
            .collect()
    }

    /// As [`Self::driver`], for a bench that `uses` some of those.
    #[doc(hidden)]
    pub fn driver_using(&self, unit: u8, uses: &[String]) -> Box<dyn Driver> {
        if let Some(korad) = &self.korad {
            return Box::new(korad.clone());
        }
        match (&self.scpi, &self.modbus) {
            (Some(dialect), _) => Box::new(ScpiSupply::new(dialect.clone(), uses.to_vec())),
            (None, Some(map)) => Box::new(ModbusSupply::new(map.clone(), unit)),
            (None, None) => unreachable!("a model with no family is refused when it is read"),
        }
    }
}

impl Model for Supply {
    fn source(&self) -> &Source {
        &self.source
    }
}

impl Described for Supply {
    const BUILT_IN: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/supplies.rs"));

    fn shelf() -> &'static Shelf<Self> {
        static SHELF: Shelf<Supply> = Shelf::new();
        &SHELF
    }

    fn validate(&self) -> Result<(), Mistake> {
        self.serial.validate("serial")?;
        let count = self.channels.len();
        within("channels", count as f64, 1.0, 16.0)?;
        for (index, rating) in self.channels.iter().enumerate() {
            within(
                &format!("channels.{index}.volts"),
                rating.volts,
                0.1,
                1000.0,
            )?;
            within(
                &format!("channels.{index}.amps"),
                rating.amps,
                0.001,
                1000.0,
            )?;
        }
        for &channel in self.shared_ground.iter().flatten() {
            within("shared_ground", channel.into(), 1.0, count as f64)?;
        }
        within("settle_ms", self.settle_ms, 0.0, 10_000.0)?;
        within("rise_ms", self.rise_ms, 0.0, 10_000.0)?;
        within("fall_ms", self.fall_ms, 0.0, 10_000.0)?;
        super::check_accuracy("ammeter", Some(self.ammeter))?;
        super::check_accuracy("voltmeter", Some(self.voltmeter))?;
        require(
            self.leftovers.is_empty() || self.scpi.is_none(),
            "leftovers",
            "a name alone undoes nothing in a SCPI supply",
            "give each its commands, under [[scpi.leftovers]]",
        )?;
        let lists_some = !self.leftovers.is_empty()
            || self
                .scpi
                .iter()
                .any(|dialect| !dialect.leftovers.is_empty())
            || self.modbus.iter().any(|map| !map.leftovers.is_empty());
        require(
            !(self.no_leftovers_known && lists_some),
            "no_leftovers_known",
            "the file lists leftovers",
            "take this key out",
        )?;
        match (&self.scpi, &self.modbus) {
            (None, None)
                if self.korad.as_ref().is_some_and(|korad| {
                    count == 1 && !korad.identities.iter().any(String::is_empty)
                }) =>
            {
                Ok(())
            }
            (Some(dialect), None) if self.korad.is_none() => dialect.validate(count),
            (None, Some(map)) if self.korad.is_none() => {
                require(
                    count == 1,
                    "channels",
                    "a Modbus supply has one channel",
                    "list one",
                )?;
                map.validate()
            }
            _ => require(
                false,
                "",
                "it needs one of [scpi], [modbus] and [korad]",
                "copy the nearest built-in model, and change that",
            ),
        }
    }

    fn keep(&mut self, source: Source) {
        self.source = source;
    }
}
