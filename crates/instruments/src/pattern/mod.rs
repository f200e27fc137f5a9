//! Pattern generators.

#[cfg(target_os = "linux")]
pub(crate) mod fbdev;
mod framebuffer;
mod hook;
mod network;

pub use framebuffer::{Framebuffer, FramebufferDriver, Layout};
pub(crate) use hook::scratch;
pub use hook::{BoardHook, PatternHook, write_png};
pub use network::{PGenerator, Resolve};
