//! A module attached to this computer's own video output.

use std::io;

use async_trait::async_trait;

use nitpick_spec::{Pattern, profile::Panel};

use crate::{Driver, Fault, Link, Reply, Request, Result};

/// Draws patterns into video memory.
pub struct FramebufferDriver {
    /// Such as `/dev/fb0`.
    pub device: String,
    /// The module, whose resolution the device must have.
    pub panel: Panel,
}

#[async_trait]
impl Driver for FramebufferDriver {
    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply> {
        let lost = |error: io::Error| Fault::Lost(format!("{}: {error}", self.device));
        let mut screen = link.wiring.framebuffer(&self.device).map_err(lost)?;
        let layout = screen.layout();
        let [width, height] = layout.size;
        if layout.size != [self.panel.columns, self.panel.rows] {
            return Err(Fault::Setup(format!(
                "is {width} by {height}; set its mode to the module's resolution"
            )));
        }
        let mut show = |pattern: Pattern| {
            screen
                .write(&layout.pack(&pattern.pixels(&self.panel)))
                .map_err(lost)
        };
        match *request {
            Request::Open => {
                return Ok(Reply::Text(format!(
                    "{}, {width}x{height}, {} bits of green",
                    self.device, layout.fields[1].1
                )));
            }
            Request::Close => {}
            Request::Show(pattern) => show(pattern)?,
            Request::Video(on) => {
                show(Pattern::BLACK)?;
                screen.set_blank(!on).map_err(lost)?;
            }
            _ => return Err(Fault::unsupported()),
        }
        Ok(Reply::Done)
    }
}
