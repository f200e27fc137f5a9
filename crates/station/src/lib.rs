//! Runs plans on a bench, keeps the module safe whatever happens, and logs all of it.

#![warn(missing_docs)]

mod acting;
mod action;
mod bench;
mod camera_memory;
pub mod config;
mod context;
mod device;
mod doomed;
mod endpoint;
mod executor;
mod fixture;
mod frame_file;
#[doc(hidden)]
pub mod internal;
mod interrupt;
mod kept_frames;
#[doc(hidden)]
pub mod language;
pub mod log;
mod marker;
mod neighbours;
mod own_program;
mod photometry;
mod picture_proof;
pub mod plan;
pub mod platform;
mod power;
mod prepare;
mod procedure;
mod raw_readings;
pub mod recovery;
mod released;
pub mod replay;
mod role;
mod route;
mod session;
mod sharing;
mod stale_reading;
mod step;
mod task;
mod transcript;
mod unit;

pub use bench::Bench;
pub use config::{Rack, Station};
pub use context::Context;
pub use interrupt::{Interrupt, in_real_time};
pub use session::{Conclusion, Filed, Session};
pub use step::{Job, Step};
