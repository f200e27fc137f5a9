//! Which maps are made, and which detector searches each.

mod broad;
mod fields;
mod flat;
pub(crate) mod folder;
mod gross;
pub(crate) mod inspector;
mod levels;
mod lit;
pub(crate) mod manifest;
pub(crate) mod photo;
mod search;
mod sharp;
mod spares;
mod survey;
