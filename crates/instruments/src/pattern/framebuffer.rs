//! A module attached to this computer's own video output.

use std::io;

use async_trait::async_trait;

use nitpick_spec::{Pattern, Picture, profile::Panel};

use super::{Framebuffer, Layout};
use crate::{Driver, Fault, Link, Reply, Request, Result};

/// Draws patterns into video memory.
pub struct FramebufferDriver {
    /// Such as `/dev/fb0`.
    pub device: String,
    /// The module, whose resolution the device must have.
    pub panel: Panel,
}

impl FramebufferDriver {
    fn lost(&self, error: io::Error) -> Fault {
        Fault::Lost(format!("{}: {error}", self.device))
    }

    fn screen(&self, link: &Link) -> Result<Box<dyn Framebuffer>> {
        let screen = link
            .wiring
            .framebuffer(&self.device)
            .map_err(|error| self.lost(error))?;
        match screen.layout().size {
            size if size == [self.panel.columns, self.panel.rows] => Ok(screen),
            [width, height] => Err(Fault::Setup(format!(
                "is {width} by {height}; set its mode to the module's resolution"
            ))),
        }
    }
}

#[async_trait]
impl Driver for FramebufferDriver {
    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply> {
        match *request {
            Request::Open => {
                let Layout {
                    size: [width, height],
                    fields,
                    ..
                } = self.screen(link)?.layout();
                return Ok(Reply::Text(format!(
                    "{}, {width}x{height}, {} bits of green",
                    self.device, fields[1].1
                )));
            }
            Request::Close => {}
            Request::Show(pattern) => self.draw(link, pattern.into()).await?,
            Request::Video(on) => {
                self.draw(link, Pattern::BLACK.into()).await?;
                self.screen(link)?
                    .set_blank(!on)
                    .map_err(|error| self.lost(error))?;
            }
            _ => return Err(Fault::unsupported()),
        }
        Ok(Reply::Done)
    }

    async fn draw(&mut self, link: &mut Link, picture: Picture) -> Result<()> {
        let mut screen = self.screen(link)?;
        let rows = screen.layout().pack(&picture.pixels(&self.panel));
        screen.write(&rows).map_err(|error| self.lost(error))
    }
}
