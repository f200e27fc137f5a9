//! Drivers that each run the model files of one family, and the keys that they read there.

mod dialect;
mod korad;
mod modbus_supply;
mod readback;
mod register_map;
mod scpi_supply;
mod text_meter;

pub(crate) use dialect::Dialect;
pub(crate) use korad::Korad;
pub(crate) use modbus_supply::ModbusSupply;
pub(crate) use register_map::RegisterMap;
pub(crate) use scpi_supply::ScpiSupply;
pub(crate) use text_meter::{TextMeter, TextProtocol};
