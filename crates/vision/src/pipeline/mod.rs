//! Which maps are made, and which detector searches each.

pub(crate) mod folder;
pub(crate) mod inspector;
mod lit;
pub(crate) mod photo;
mod search;
mod survey;
