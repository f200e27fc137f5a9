//! What is made from records: the store, statistics, reports and exports.

#![warn(missing_docs)]

mod archive;
mod destination;
mod digest;
mod entry;
pub mod export;
pub mod factory;
pub mod gauge;
mod histogram;
mod inexact;
pub mod junit;
mod language;
pub mod lot;
mod order;
mod plot;
mod prune;
mod released;
pub mod report;
pub mod shared;
mod standing;
pub mod stats;
mod store;
mod summary;
mod tls;
mod unit_history;
mod what_if;
mod yields;

pub use digest::LimitsDigest;
pub use entry::{Damaged, Entry};
pub use language::Language;
pub use store::Store;
pub use summary::{Filter, Summary};

#[doc(hidden)]
pub mod internal {
    //! For this workspace's other crates. Nothing here is promised.

    pub use crate::archive::{Archive, COUNTED, Found};
    pub use crate::destination::{Delivery, Destination};
    pub use crate::export::readings::Readings;
    pub use crate::export::suite::Suites;
    pub use crate::factory::post::{Refused, RetryAfter, pause_after};
    pub use crate::prune::{Pruned, Pruner};
    pub use crate::report::lots::{lots_page, side_by_side};
    pub use crate::report::unit::report_of_record;
    pub use crate::unit_history::{has_tests, next_try, review};
    pub use crate::what_if::{WhatIf, is_same_product};
}
