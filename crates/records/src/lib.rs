//! What is made from records: the store, statistics, reports and exports.

pub mod junit;
