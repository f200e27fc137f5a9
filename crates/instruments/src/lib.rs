//! Instrument drivers.
//!
//! Every driver answers [`Request`]s over a [`Link`], so logging, retrying and replaying are written once for
//! all of them. What lies at the far end of a link is the [`Wiring`]'s business: a port, a simulator or a log.

#![warn(missing_docs)]

pub mod camera;
mod driver;
mod family;
pub mod fixture;
mod link;
pub mod meter;
mod modbus;
pub mod model;
mod operator;
mod order;
pub mod pattern;
mod platform;
mod port;
mod program;
mod prompt;
mod question;
mod released;
mod request;
pub mod scope;
mod scpi;
pub mod script;
pub mod stage;
pub mod supply;
#[doc(hidden)]
pub mod talker;
mod template;
mod typed;
mod usbtmc;
mod wiring;

pub use driver::Driver;
pub use link::{Bytes, Event, Link};
pub use operator::{Nobody, Operator};
pub use order::{Channel, Order, Outcome, Settings, Wanted};
pub use port::{Address, Flow, LineSettings, Overrides, Parity, Port};
pub use program::Program;
pub use prompt::{Answer, Prompt, Task};
pub use question::{Entry, Question, Topic};
pub use request::{Fault, Reply, Request, Result, Setpoint};
pub use wiring::{Host, Stream, Wiring, device_path, serial_ports, usbtmc_ports};
