//! The meters that have a variant of their own. [`model::Meter`] has all of them.

use std::sync::Arc;

use nitpick_spec::named_enum;

use super::MeterOptions;
use crate::model::{self, Model};
use crate::{Driver, LineSettings};

named_enum! {
    /// A meter that a [`model::Meter`] of the same name describes.
    pub enum MeterModel {
        /// The Topcon BM-7A and BM-7AC.
        Bm7 = "bm7",
        /// The Konica Minolta CA-210 and CA-310.
        Ca310 = "ca310",
        /// The Konica Minolta CA-410.
        Ca410 = "ca410",
        /// The Konica Minolta CS-2000 and CS-2000A.
        Cs2000 = "cs2000",
    }
}

impl MeterModel {
    /// Its model file.
    pub fn model(self) -> Arc<model::Meter> {
        model::Meter::built_in(self.name()).expect("a test loads every built-in model")
    }

    /// Its serial settings from the factory.
    pub fn line(self) -> LineSettings {
        self.model().line()
    }

    /// The least luminance, in cd/m², that the usual probe or field resolves.
    pub fn floor(self) -> f64 {
        self.model().floor
    }

    /// Whether it answers [`Request::MeasureFlicker`](crate::Request::MeasureFlicker).
    pub fn measures_flicker(self) -> bool {
        self.model().measures_flicker
    }

    /// A driver that has not yet been opened.
    pub fn driver(self, options: MeterOptions) -> Box<dyn Driver> {
        self.model().driver(options)
    }
}
