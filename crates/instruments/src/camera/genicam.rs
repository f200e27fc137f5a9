//! GigE Vision and USB3 Vision cameras, through Aravis.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use aravis::prelude::*;
use aravis::{Auto, BufferStatus, Camera, PixelFormat};
use async_trait::async_trait;
use nitpick_vision::Frame;

use crate::{Driver, Fault, Link, Reply, Request, Result, Settings, Wanted};

use super::features::{self, lost};

pub(super) struct GenICam {
    address: String,
    bits: u8,
    camera: Arc<Mutex<Option<Camera>>>,
    /// What it was commissioned to.
    wanted: Option<Wanted>,
}

impl GenICam {
    pub fn new(address: String, bits: u8) -> Self {
        Self {
            address,
            bits,
            camera: Arc::default(),
            wanted: None,
        }
    }
}

fn open(address: &str, bits: u8, wanted: Option<&Wanted>) -> Result<Camera> {
    let camera = Camera::new(Some(address)).map_err(lost)?;
    let format = match bits {
        8 => PixelFormat::MONO_8,
        10 => PixelFormat::MONO_10,
        12 => PixelFormat::MONO_12,
        _ => PixelFormat::MONO_16,
    };
    camera
        .set_pixel_format(format)
        .map_err(|error| Fault::Setup(format!("has no Mono{bits} format: {error}")))?;
    if camera.is_exposure_auto_available().map_err(lost)? {
        camera.set_exposure_time_auto(Auto::Off).map_err(lost)?;
    }
    if camera.is_gain_auto_available().map_err(lost)? {
        camera.set_gain_auto(Auto::Off).map_err(lost)?;
    }
    // One that lost its power is back at its defaults.
    if let Some(wanted) = wanted {
        features::set_all(&camera, wanted)?;
    }
    Ok(camera)
}

/// Acquisition starts anew for each frame, so no buffer holds an earlier pattern.
fn expose(camera: &Camera, bits: u8, milliseconds: f64) -> Result<Frame> {
    camera.set_exposure_time(milliseconds * 1e3).map_err(lost)?;
    // A camera rounds the time and clamps it to its range, and light is reckoned by the time that was asked for.
    let found_ms = camera.exposure_time().map_err(lost)? / 1e3;
    if (found_ms - milliseconds).abs() > 0.02 * milliseconds + 0.05 {
        return Err(Fault::Setup(format!(
            "exposes for {found_ms:.3} ms when asked for {milliseconds:.3}; change the aperture or camera.longest_exposure_ms"
        )));
    }
    let buffer = camera
        .acquisition((milliseconds * 1e3) as u64 + 3_000_000)
        .map_err(lost)?;
    // A missing packet would look like a dead row.
    if buffer.status() != BufferStatus::Success {
        return Err(Fault::refused(
            "an exposure",
            format!("the frame is incomplete ({:?})", buffer.status()),
        ));
    }
    let ((start, length), depth) = (buffer.data(), if bits > 8 { 2 } else { 1 });
    let (width, height) = (
        buffer.image_width().max(0) as usize,
        buffer.image_height().max(0) as usize,
    );
    if start.is_null() || width.min(height) < 32 || length < width * height * depth {
        return Err(Fault::refused(
            "an exposure",
            "the frame is shorter than its size",
        ));
    }
    // SAFETY: the buffer owns at least this many bytes, and outlives the slice.
    let bytes = unsafe { std::slice::from_raw_parts(start, width * height * depth) };
    let counts = bytes
        .chunks_exact(depth)
        .map(|count| u16::from_le_bytes([count[0], count.get(1).copied().unwrap_or(0)]))
        .collect();
    Ok(Frame {
        width,
        height,
        counts,
    })
}

impl GenICam {
    /// Aravis blocks, so the work goes to another thread. After a fault the camera is opened afresh.
    async fn with<T: Send + 'static>(
        &self,
        seconds: f64,
        work: impl FnOnce(&Camera) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (slot, address, bits) = (self.camera.clone(), self.address.clone(), self.bits);
        let wanted = self.wanted.clone();
        let waited = Duration::from_secs_f64(20.0 + seconds);
        let work = tokio::task::spawn_blocking(move || {
            let mut slot = slot.lock().unwrap_or_else(PoisonError::into_inner);
            let camera = slot
                .take()
                .map_or_else(|| open(&address, bits, wanted.as_ref()), Ok)?;
            let done = work(&camera)?;
            *slot = Some(camera);
            Ok(done)
        });
        let silent = Fault::Silent {
            asked: "a request".to_owned(),
            waited,
        };
        let ended = tokio::time::timeout(waited, work)
            .await
            .map_err(|_| silent)?;
        ended.map_err(|error| Fault::Lost(error.to_string()))?
    }
}

fn identify(camera: &Camera) -> Result<String> {
    Ok(format!(
        "{} {}",
        camera.vendor_name().map_err(lost)?,
        camera.model_name().map_err(lost)?
    ))
}

#[async_trait]
impl Driver for GenICam {
    async fn commission(&mut self, _: &mut Link, wanted: &Wanted) -> Result<Settings> {
        // Opening it must not undo what is to be reported as changed.
        self.wanted = None;
        let own = wanted.clone();
        let settings = self
            .with(0.0, move |camera| {
                Ok(Settings {
                    identity: identify(camera)?,
                    ..features::set_all(camera, &own)?
                })
            })
            .await?;
        self.wanted = Some(wanted.clone());
        Ok(settings)
    }

    async fn call(&mut self, _: &mut Link, request: &Request) -> Result<Reply> {
        let bits = self.bits;
        match *request {
            Request::Open => self.with(0.0, identify).await.map(Reply::Text),
            Request::Close => {
                self.camera = Arc::default();
                Ok(Reply::Done)
            }
            Request::Expose { milliseconds } => self
                .with(milliseconds / 1e3, move |camera| {
                    expose(camera, bits, milliseconds)
                })
                .await
                .map(Reply::Frame),
            _ => Err(Fault::unsupported()),
        }
    }
}
