//! A program for each release, which must build and work with every later one. Add a folder; never edit one.
//!
//! `surface.txt` lists every promised item, and `.ci/surface` holds the libraries to it.

// Older programs call what is kept only for them.
#![allow(clippy::disallowed_methods)]

#[macro_use]
mod first;
mod second;

/// Builds only where the value has the type.
fn is<T>(_: T) {}
