//! A physical model of a module on a bench, behind the same bytes as real instruments.
//!
//! The instruments here share no codec with the drivers, since a shared mistake would cancel out.

#![warn(missing_docs)]

mod bench;
mod camera;
mod fault;
mod handling;
mod hooks;
mod instruments;
mod lens;
mod module;
mod options;
mod output;
mod power;
mod released;
#[cfg(unix)]
mod serve;
mod sim;
mod station_file;
mod wire;
mod wiring;
mod world;

pub use fault::{Fault, Flaw, Glitch, LeftOn, LensFault, SupplyFault};
pub use options::{Generator, Options, Positioning, Setup};
#[cfg(unix)]
pub use serve::{call_hook, serve};
pub use sim::Sim;
pub use world::State;
