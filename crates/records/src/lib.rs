//! What is made from records: the store, statistics, reports and exports.

#![warn(missing_docs)]

mod entry;
pub mod export;
pub mod factory;
pub mod junit;
pub mod lot;
mod plot;
pub mod report;
pub mod shared;
pub mod stats;
mod store;
mod summary;
mod tls;

pub use entry::{Damaged, Entry, LimitsDigest};
pub use store::Store;
pub use summary::{Filter, Summary};
