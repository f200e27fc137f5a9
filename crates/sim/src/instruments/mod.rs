//! The instruments' side of each protocol. Delays are those stated in docs/simulator.md.

mod fixture;
mod gecs;
mod interface;
mod meters;
mod modbus;
mod patterns;
mod rdtech;
mod scope;
mod scpi;
pub(crate) mod stage;

pub(crate) use fixture::FixtureBus;
pub(crate) use gecs::Gecs;
pub(crate) use interface::Instrument;
use interface::{Replies, take_line};
pub(crate) use meters::meter;
pub(crate) use patterns::{PGenerator, Resolve};
pub(crate) use rdtech::ModbusSupply;
pub(crate) use scope::Scope;
pub(crate) use scpi::ScpiSupply;
