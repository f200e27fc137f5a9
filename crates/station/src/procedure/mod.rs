//! The measurements that steer the bench, one to a file. Those made of plain readings need nothing here.

mod afterimage;
mod ambient;
mod by_eye;
mod checklist;
mod flicker;
mod grey_to_grey;
mod inspection;
mod interface;
mod own_step;
mod pictures;
mod power_modes;
mod rails;
mod response;
mod roll;
pub(crate) mod sweep;
mod transmittance;
mod vcom;
mod viewing_angle;
pub(crate) mod warm_up;

pub(crate) use by_eye::BY_EYE;
pub(crate) use interface::{Phase, Procedure};

/// Within a phase they run in this order.
pub(crate) const ALL: &[&dyn Procedure] = &[
    &ambient::Ambient,
    &rails::Rails,
    &response::Response,
    &grey_to_grey::GreyToGrey,
    &vcom::Vcom,
    &flicker::Flicker,
    &power_modes::PowerModes,
    &viewing_angle::ViewingAngle,
    &pictures::Pictures(nitpick_spec::CHEQUERBOARD),
    &pictures::Pictures(nitpick_spec::COMPUTED),
    &sweep::Sweep,
    &inspection::Inspection,
    &by_eye::ByEye,
    // What it leaves behind would spoil any reading after it.
    &afterimage::Afterimage,
    &transmittance::Transmittance,
    &checklist::Checklist,
    &own_step::OwnSteps,
];

/// The procedure of the measurement of this name, if it has one.
pub(crate) fn of(measurement: &str) -> Option<&'static dyn Procedure> {
    ALL.iter()
        .copied()
        .find(|procedure| procedure.measurement() == measurement)
}
