//! Which maps are made, and which detector searches each.

pub(crate) mod folder;
mod gross;
pub(crate) mod inspector;
mod lit;
pub(crate) mod manifest;
pub(crate) mod photo;
mod search;
mod survey;
