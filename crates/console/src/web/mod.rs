//! The station's web page and its HTTP API.
//!
//! The server has a thread of its own and only reads a shared view and posts orders, so nothing that a browser does
//! or fails to do can disturb a run.

mod access;
mod archive;
mod events;
mod field;
mod front;
mod hearing;
mod orders;
mod proof;
mod reply;
mod review;
mod routes;
mod scans;
mod screen;
mod shared;
mod shift;
mod site;
mod status;
mod view;
mod warm_up;

pub use crate::line::unit::Unit;
pub use crate::released::{Desk, Host};
#[doc(hidden)]
pub use screen::Screen;
use shared::Shared;
pub use site::Site;
use view::View;

impl Site {
    /// Its routes, for a caller that has no socket.
    #[doc(hidden)]
    pub fn router(&self) -> axum::Router {
        routes::router(self.clone())
    }

    /// Starts to answer, on a thread of its own.
    pub fn serve(&self, listener: std::net::TcpListener) -> std::io::Result<()> {
        routes::listen(listener, self.clone())
    }
}
