//! Results for the factory's own systems: an MES over HTTP, and an MQTT broker.
//!
//! A run leaves the outbox only once the other end has acknowledged it. So it arrives at least once, and its `id`
//! tells a repeat.

mod answer;
mod broker;
mod mes;
pub(crate) mod post;

pub use answer::Admission;
pub use broker::Broker;
pub use mes::Mes;
