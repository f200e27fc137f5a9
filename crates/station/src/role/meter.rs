//! A light meter.

use nitpick_instruments::{Outcome, Reply, Request};
use nitpick_spec::{Datasheet, Reading, Stop};

use crate::config::Mounted;
use crate::device::{Handle, Logged};
use crate::task::Done;

pub(crate) struct Meter<'a> {
    pub(super) handle: Handle<'a>,
    pub mounted: Mounted<'a>,
    /// Chooses its correction.
    pub(super) sheet: &'a Datasheet,
}

impl Meter<'_> {
    pub async fn zero(&self) -> Done {
        self.handle.set_up(Request::Zero).await
    }

    pub async fn measure(&self) -> Result<Logged<Reading>, Stop> {
        self.read(Request::Measure).await
    }

    pub async fn measure_flicker(&self) -> Result<Logged<Reading>, Stop> {
        self.read(Request::MeasureFlicker).await
    }

    /// Once only, as nothing is known of what it does.
    pub async fn send_raw(&self, command: &str) -> Result<String, Stop> {
        match self
            .handle
            .order_within(Request::Raw(command.to_owned()).into(), 1)
            .await?
        {
            Outcome::Plain(Reply::Text(text)) => Ok(text),
            _ => Ok(String::new()),
        }
    }

    async fn read(&self, request: Request) -> Result<Logged<Reading>, Stop> {
        let Logged { value, call } = self.handle.ask(request).await?;
        Ok(Logged {
            value: self.mounted.adjust(value, self.sheet),
            call,
        })
    }
}
