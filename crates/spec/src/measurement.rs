//! The measurements that a [`Profile`](crate::Profile) can name. Newer ones go by name in a
//! [`Datasheet`](crate::Datasheet), since a new variant would break callers.

use crate::named_enum;

named_enum! {
    /// What a plan can list.
    pub enum Measurement {
        Luminance = "luminance",
        Uniformity = "uniformity",
        Contrast = "contrast",
        Chromaticity = "chromaticity",
        Gamut = "gamut",
        ResponseTime = "response-time",
        Gamma = "gamma",
        Flicker = "flicker",
        Vcom = "vcom",
        Crosstalk = "crosstalk",
        Afterimage = "afterimage",
        Transmittance = "transmittance",
        ViewingAngle = "viewing-angle",
        Defects = "defects",
        Checklist = "checklist",
        Power = "power",
Rails = "rails",
        Ambient = "ambient",
    }
}
