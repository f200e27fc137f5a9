//! The measurements that a [`Profile`](crate::Profile) can name. Others go by name in a
//! [`Datasheet`](crate::Datasheet), since a new variant would break callers.

use crate::named_enum;

named_enum! {
    /// What a plan can list.
    pub enum Measurement {
        /// Of white.
        Luminance = "luminance",
        /// The dimmest point over the brightest.
        Uniformity = "uniformity",
        /// White over black.
        Contrast = "contrast",
        /// The colour of white.
        Chromaticity = "chromaticity",
        /// The primaries, and the area that they span.
        Gamut = "gamut",
        /// Rise and fall between black and white.
        ResponseTime = "response-time",
        /// The exponent of the grey ramp.
        Gamma = "gamma",
        /// The swing of a steady picture's light.
        Flicker = "flicker",
        /// The VCOM voltage of least flicker.
        Vcom = "vcom",
        /// What a box does to the grey beside it.
        Crosstalk = "crosstalk",
        /// What a box leaves behind.
        Afterimage = "afterimage",
        /// White over the bare backlight.
        Transmittance = "transmittance",
        /// Where contrast is lost, on each side.
        ViewingAngle = "viewing-angle",
        /// What a camera finds.
        Defects = "defects",
        /// What a person judges.
        Checklist = "checklist",
        /// In each display mode.
        Power = "power",
/// Each rail's voltage and current.
Rails = "rails",
        /// The room's temperature and humidity.
        Ambient = "ambient",
    }
}
