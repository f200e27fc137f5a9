//! Runs plans on a bench, keeps the module safe whatever happens, and logs all of it.

mod bench;
pub mod config;
mod device;
mod interrupt;
pub mod log;
pub mod plan;
pub mod recovery;
pub mod replay;
mod route;
mod session;

pub use bench::Bench;
pub use config::Station;
pub use interrupt::{Interrupt, in_real_time};
pub use plan::Step;
pub use session::{Context, Filed, Session};
