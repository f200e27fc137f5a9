//! The supplies that have a variant of their own. [`model::Supply`] has all of them.

use std::sync::{Arc, LazyLock};

use nitpick_spec::named_enum;

use crate::model::{self, Model};
use crate::{Driver, LineSettings};

named_enum! {
    /// A supply that a [`model::Supply`] of the same name describes.
    pub enum SupplyModel {
        /// The Riden RD60xx family.
        Riden = "rd60xx",
        /// The RDTech DPS family.
        Dps = "dps5005",
        /// The Rigol DP832.
        Dp832 = "dp832",
        /// The Keysight E36312A.
        E36312a = "e36312a",
    }
}

impl SupplyModel {
    /// Its model file.
    pub fn model(self) -> Arc<model::Supply> {
        model::Supply::built_in(self.name()).expect("a test loads every built-in model")
    }

    /// Its serial settings from the factory.
    pub fn line(self) -> LineSettings {
        self.model().line()
    }

    /// The most volts and amps of each channel.
    pub fn ratings(self) -> &'static [(f64, f64)] {
        static RATINGS: LazyLock<Vec<Vec<(f64, f64)>>> = LazyLock::new(|| {
            let of = |supply: &SupplyModel| {
                supply
                    .model()
                    .channels
                    .iter()
                    .map(|most| (most.volts, most.amps))
                    .collect()
            };
            SupplyModel::ALL.iter().map(of).collect()
        });
        &RATINGS[self as usize]
    }

    /// `unit` is its Modbus address, if it has one.
    pub fn driver(self, unit: u8) -> Box<dyn Driver> {
        self.model().driver(unit)
    }
}
