//! Defects that a good module is told to show, so that their places and sizes are known, and a camera can be scored.

mod choice;
mod layout;
mod paint;
mod rules;
mod score;
mod trial;

pub use layout::Planting;
pub use score::{Score, Tally, Trust};
pub use trial::Trial;
