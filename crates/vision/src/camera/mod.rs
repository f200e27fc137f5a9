//! What a camera gave, and whether it is fit to judge by.

pub(crate) mod colour;
pub(crate) mod photo;
pub(crate) mod sensor;
pub(crate) mod subject;
