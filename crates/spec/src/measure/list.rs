//! Every measurement that is made from what was seen.

use super::{
    Measure, afterimage, ambient, area, checklist, chequerboard, chromaticity, contrast, crosstalk,
    defects, flicker, gamma, gamut, grey_to_grey, grey_tracking, luminance, own_steps, photometry,
    power, rails, response_time, transmittance, uniformity, vcom, viewing_angle,
};

/// In the order of a record's checks. Computed values build on these.
pub(super) const MEASURED: &[&dyn Measure] = &[
    &luminance::Luminance,
    &uniformity::Uniformity,
    &area::AreaUniformity,
    &contrast::Contrast,
    &area::BlackMura,
    &photometry::Photometry,
    &chequerboard::Chequerboard,
    &chromaticity::Chromaticity,
    &gamut::Primaries,
    &response_time::ResponseTime,
    &grey_to_grey::GreyToGrey,
    &gamma::Exponent,
    &grey_tracking::GreyTracking,
    &flicker::Flickering,
    &vcom::Vcom,
    &crosstalk::Crosstalk,
    &afterimage::Afterimage,
    &transmittance::Transmittance,
    &viewing_angle::ViewingAngle,
    &defects::Defects,
    &checklist::Checklist,
    &power::Power,
    &rails::Rails,
    &ambient::Ambient,
    &own_steps::OwnSteps,
];
