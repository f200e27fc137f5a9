//! The station's web page and its HTTP API.
//!
//! The server has a thread of its own and only reads a shared view and posts orders, so nothing that a browser does
//! or fails to do can disturb a run.

mod access;
mod desk;
mod reply;
mod routes;
mod shared;

pub use desk::{Desk, Host};
pub use shared::Unit;
use shared::{Order, Phase, Shared, View};
