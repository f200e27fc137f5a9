//! The scope, the camera and the thermometer.

use nitpick_instruments::Request;
use nitpick_spec::{Capture, Climate, Stop};
use nitpick_vision::Frame;

use crate::device::{Handle, Logged};
use crate::task::Done;

pub(crate) struct Scope<'a>(pub(super) Handle<'a>);

impl Scope<'_> {
    /// Starts recording `span_s`, scaled for a signal of `volts`.
    pub async fn record(&self, span_s: f64, volts: f64) -> Done {
        self.0.tell(Request::Record { span_s, volts }).await
    }

    /// Waits until the recording ends.
    pub async fn fetch(&self) -> Result<Logged<Capture>, Stop> {
        self.0.tell(Request::Finish).await?;
        self.0.ask(Request::Fetch).await
    }
}

pub(crate) struct Camera<'a>(pub(super) Handle<'a>);

impl Camera<'_> {
    pub async fn open(&self) -> Done {
        self.0.open().await?;
        Ok(())
    }

    pub async fn expose(&self, milliseconds: f64) -> Result<Frame, Stop> {
        Ok(self.0.ask(Request::Expose { milliseconds }).await?.value)
    }
}

pub(crate) struct Thermometer<'a>(pub(super) Handle<'a>);

impl Thermometer<'_> {
    pub async fn read(&self) -> Result<Logged<Climate>, Stop> {
        self.0.ask(Request::ReadClimate).await
    }
}
