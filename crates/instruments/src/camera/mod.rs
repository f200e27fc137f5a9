//! Cameras. Each gives linear counts for one exposure.

#[cfg(feature = "aravis")]
mod features;
#[cfg(feature = "aravis")]
mod genicam;

use async_trait::async_trait;
use nitpick_vision::Frame;

use crate::{Driver, Fault, Link, Reply, Request, Result};

/// Whether this build can drive a GenICam camera.
pub const HAS_GENICAM: bool = cfg!(feature = "aravis");

/// `address` is an IP address or a USB3 Vision camera's name.
pub fn genicam(address: String, bits: u8) -> Box<dyn Driver> {
    #[cfg(feature = "aravis")]
    return Box::new(genicam::GenICam::new(address, bits));
    // A log from a station that has one still replays, as nothing asks this for a frame.
    #[cfg(not(feature = "aravis"))]
    {
        let _ = (address, bits);
        Box::new(Wired)
    }
}

/// Any vendor's tool that can save one image.
pub struct CameraHook(pub Vec<String>);

/// The same, where it saves finished pictures in sRGB.
pub struct SrgbHook(pub CameraHook);

#[async_trait]
impl Driver for CameraHook {
    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply> {
        self.answer(link, request, Frame::read).await
    }
}

#[async_trait]
impl Driver for SrgbHook {
    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply> {
        self.0.answer(link, request, Frame::read_srgb).await
    }
}

impl CameraHook {
    async fn answer(
        &self,
        link: &mut Link,
        request: &Request,
        read: fn(&std::path::Path) -> std::result::Result<Frame, nitpick_spec::document::Problem>,
    ) -> Result<Reply> {
        match *request {
            Request::Open => Ok(Reply::Text(format!("command {}", self.0.join(" ")))),
            Request::Close => Ok(Reply::Done),
            Request::Expose { milliseconds } => {
                // A new folder each time, so that an old image is never taken for this one.
                let folder = crate::pattern::scratch()?;
                let path = folder.path().join("frame.png");
                let (ms, us) = (
                    format!("{milliseconds:.3}"),
                    format!("{:.0}", milliseconds * 1e3),
                );
                link.run(
                    &self.0,
                    &[
                        ("file", &path.to_string_lossy()),
                        ("exposure_ms", &ms),
                        ("exposure_us", &us),
                    ],
                    20.0 + milliseconds / 1e3,
                )
                .await?;
                let read = tokio::task::spawn_blocking(move || read(&path))
                    .await
                    .map_err(|error| Fault::Lost(error.to_string()))?;
                read.map(Reply::Frame)
                    .map_err(|problem| Fault::refused("an exposure", problem.cause))
            }
            _ => Err(Fault::unsupported()),
        }
    }
}

/// The camera that the wiring itself has: the simulator's.
pub struct Wired;

#[async_trait]
impl Driver for Wired {
    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply> {
        match *request {
            Request::Open => Ok(Reply::Text("simulated camera".to_owned())),
            Request::Close => Ok(Reply::Done),
            Request::Expose { milliseconds } => link
                .wiring
                .expose(milliseconds)
                .await
                .map(Reply::Frame)
                .map_err(|error| Fault::Lost(error.to_string())),
            _ => Err(Fault::unsupported()),
        }
    }
}
