//! A program written against what release b778630 added.
//!
//! Each module uses one crate's main types as a caller would. Its `signatures` is never called: it only has to build.

#![allow(clippy::type_complexity)]

mod common;
mod console;
mod import;
mod instruments;
mod metrology;
mod records;
mod sim;
mod spec;
mod station;
mod vision;
