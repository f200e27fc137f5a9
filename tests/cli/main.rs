//! The binary, used as a user would.

mod profiles;
mod replay;
mod run;
#[cfg(unix)]
mod served;
mod support;
