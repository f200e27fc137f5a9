//! Supplies, and anything that switches.

use nitpick_instruments::{Channel, Fault, Order, Outcome, Request, Settings};
use nitpick_spec::{Output, Stop};

use crate::device::{Handle, Logged};
use crate::task::Done;

pub(crate) struct Supply<'a>(pub(super) Handle<'a>);

impl Supply<'_> {
    /// Its key in the station file.
    pub fn name(&self) -> &str {
        self.0.name()
    }

    async fn settings(&self, order: Order) -> Result<Settings, Stop> {
        match self.0.order(order).await? {
            Outcome::Settings(settings) => Ok(settings),
            _ => Err(self.0.blame(&Fault::unsupported())),
        }
    }

    /// Only while these outputs are off.
    pub async fn disarm(&self, channels: &[Channel]) -> Result<Settings, Stop> {
        self.settings(Order::Disarm(channels.to_vec())).await
    }

    pub async fn configure(&self, channel: Channel) -> Done {
        self.0
            .tell(Request::Configure {
                channel: channel.number,
                setpoint: channel.setpoint,
            })
            .await
    }

    pub async fn read_back(&self, channels: &[Channel]) -> Result<Settings, Stop> {
        self.settings(Order::ReadBack(channels.to_vec())).await
    }

    pub async fn set_volts(&self, channel: u8, volts: f64) -> Done {
        self.0.tell(Request::SetVolts { channel, volts }).await
    }

    pub async fn set_amps(&self, channel: u8, amps: f64) -> Done {
        self.0
            .order(Order::SetAmps { channel, amps })
            .await
            .map(drop)
    }

    pub async fn read(&self, channel: u8) -> Result<Logged<Output>, Stop> {
        self.0.ask(Request::ReadOutput { channel }).await
    }

    pub async fn read_volts(&self, channel: u8) -> Result<f64, Stop> {
        match self.0.order(Order::ReadVolts { channel }).await? {
            Outcome::Volts(volts) => Ok(volts),
            _ => Err(self.0.blame(&Fault::unsupported())),
        }
    }
}

/// One output of a supply, or one relay.
pub(crate) struct Switch<'a> {
    pub(super) handle: Handle<'a>,
    pub(super) channel: u8,
}

impl Switch<'_> {
    /// The key in the station file of the instrument that it is part of.
    pub fn device(&self) -> &str {
        self.handle.name()
    }

    pub async fn set(&self, on: bool, attempts: u32) -> Done {
        self.handle
            .tell_within(
                Request::Switch {
                    channel: self.channel,
                    on,
                },
                attempts,
            )
            .await
    }

    pub async fn is_on(&self) -> Result<bool, Stop> {
        Ok(self
            .handle
            .ask(Request::IsOn {
                channel: self.channel,
            })
            .await?
            .value)
    }
}

/// Whether each input of a relay board is active.
pub(crate) async fn read_inputs(relays: Handle<'_>, attempts: u32) -> Result<Vec<bool>, Stop> {
    match relays.order_within(Order::ReadInputs, attempts).await? {
        Outcome::Inputs(inputs) => Ok(inputs),
        _ => Err(relays.blame(&Fault::unsupported())),
    }
}
