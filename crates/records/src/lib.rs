//! What is made from records: the store, statistics, reports and exports.

#![warn(missing_docs)]

pub mod export;
pub mod junit;
mod plot;
pub mod report;
pub mod shared;
pub mod stats;
mod store;
mod summary;

pub use store::Store;
pub use summary::{Filter, Summary};
