//! The camera as a light meter. It gives the shape of the light, and one spot reading gives the scale.

pub(crate) mod colour;
mod correction;
mod export;
mod photometer;

pub use correction::Correction;
pub use photometer::Photometer;

/// A point is the mean over a disc of this diameter.
const SPOT_MM: f64 = 5.0;
