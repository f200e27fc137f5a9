//! A program written against release 1204892, which must build and work with every later one.
//!
//! The modules name each public item with its type, build each struct by literal and match each
//! enum with no wildcard, so a new field or variant stops the build. Add to them; never edit them.

#![allow(
    dead_code,
    clippy::too_many_arguments,
    clippy::type_complexity,
    clippy::ptr_arg
)]

/// Builds only where the type has every one of the traits.
macro_rules! implements {
    ($type:ty: $($bound:path),+) => {
        $(const _: () = {
            const fn has<T: $bound>() {}
            has::<$type>();
        };)+
    };
}

mod console;
mod import;
mod instruments;
mod metrology;
mod own_parts;
mod records;
mod sim;
mod spec;
mod station;
mod vision;

/// Builds only where the value has the type.
fn is<T>(_: T) {}
