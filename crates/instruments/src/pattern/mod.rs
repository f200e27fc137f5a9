//! Pattern generators.

mod boxed;
mod framebuffer;
mod hook;
mod network;
mod screen;
mod window;

pub use crate::released::write_png;
#[doc(hidden)]
pub use boxed::BoxDriver;
pub use framebuffer::FramebufferDriver;
pub(crate) use hook::scratch;
pub use hook::{BoardHook, PatternHook, write_picture};
pub use network::{PGenerator, Resolve};
pub use screen::{Framebuffer, Layout};

pub use window::Window;
