//! The measurements, one to a file: what each needs read, and the values that it gives.

mod afterimage;
mod ambient;
mod checklist;
mod chequerboard;
mod chromaticity;
mod computed;
mod contrast;
mod crosstalk;
mod defects;
mod flicker;
mod gamma;
mod gamut;
mod grey_to_grey;
mod grey_tracking;
mod interface;
mod lookup;
mod luminance;
mod power;
mod rails;
mod response_time;
mod seen;
mod transmittance;
mod uniformity;
mod value;
mod vcom;
mod viewing_angle;

pub use afterimage::Burn;
pub use chequerboard::CHEQUERBOARD;
pub use computed::COMPUTED;
pub(crate) use computed::Computed;
pub use crosstalk::BESIDE_BOX;
pub use flicker::steady_flicker;
pub use grey_to_grey::GREY_TO_GREY;
pub(crate) use interface::Measure;
use interface::each_at;
pub use lookup::measurements;
pub(crate) use seen::Seen;
pub(crate) use uniformity::centre_and_corners;
use value::all;
pub(crate) use value::{Found, Gauge, Missing, Value};
pub use vcom::least_flicker;
pub use viewing_angle::Direction;

/// In the order of a record's checks.
pub(crate) const ALL: &[&dyn Measure] = &[
    &luminance::Luminance,
    &uniformity::Uniformity,
    &contrast::Contrast,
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
    &computed::Values,
    &defects::Defects,
    &checklist::Checklist,
    &power::Power,
    &rails::Rails,
    &ambient::Ambient,
];
