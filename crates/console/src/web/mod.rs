//! The station's web page and its HTTP API.
//!
//! The server has a thread of its own and only reads a shared view and posts orders, so nothing that a browser does
//! or fails to do can disturb a run.

mod access;
mod archive;
mod desk;
mod hearing;
mod orders;
mod reply;
mod routes;
mod shared;
mod site;
mod view;

pub use desk::{Desk, Host};
pub use shared::Unit;
use shared::{Order, Shared};
pub use site::Site;
use view::{Phase, View};

impl Site {
    /// Starts to answer, on a thread of its own.
    pub fn serve(&self, listener: std::net::TcpListener) -> std::io::Result<()> {
        routes::listen(listener, self.clone())
    }
}
