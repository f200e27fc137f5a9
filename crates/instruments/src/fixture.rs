//! The fixture's Modbus devices: a Waveshare relay board and the XY-MD02 sensor.

use async_trait::async_trait;
use nitpick_spec::Climate;

use crate::modbus::{Table, Unit};
use crate::{Driver, Fault, LineSettings, Link, Order, Outcome, Reply, Request, Result};

/// The serial settings of both from the factory.
pub const LINE: LineSettings = LineSettings::plain(9600);
const RELAY_MODES: u16 = 0x1000;
const RELAY_VERSION: u16 = 0x8000;

/// The driver of an eight-channel relay board.
pub struct Relays {
    /// Its Modbus address.
    pub unit: u8,
}

#[async_trait]
impl Driver for Relays {
    async fn obey(&mut self, link: &mut Link, order: &Order) -> Result<Outcome> {
        match order {
            Order::Plain(request) => self.call(link, request).await.map(Outcome::Plain),
            Order::ReadInputs => Unit(self.unit)
                .inputs(link, RELAY_VERSION)
                .await
                .map(Outcome::Inputs),
            _ => Err(Fault::unsupported()),
        }
    }

    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply> {
        let unit = Unit(self.unit);
        match *request {
            Request::Open => {
                // The first read of a link is fenced by one of another length, which the version register lacks.
                link.clear().await?;
                link.suspect = false;
                let modes = match unit.read(link, Table::Holding, RELAY_MODES, 8).await {
                    // Boards without inputs have no modes.
                    Err(Fault::Refused { .. }) => Vec::new(),
                    modes => modes?,
                };
                if let Some(index) = modes.iter().position(|&mode| mode != 0) {
                    return Err(Fault::Setup(format!(
                        "drives channel {} from its input; set that channel's mode to 0",
                        index + 1
                    )));
                }
                Ok(Reply::Text(format!(
                    "Modbus relay board, firmware {}",
                    unit.read(link, Table::Holding, RELAY_VERSION, 1).await?[0]
                )))
            }
            Request::Close => Ok(Reply::Done),
            Request::Switch {
                channel: channel @ 1..=8,
                on,
            } => unit
                .write_coil(link, u16::from(channel - 1), on)
                .await
                .map(|()| Reply::Done),
            Request::IsOn {
                channel: channel @ 1..=8,
            } => Ok(Reply::State(
                unit.coils(link, RELAY_VERSION).await?[usize::from(channel - 1)],
            )),
            _ => Err(Fault::unsupported()),
        }
    }
}

/// The driver of a temperature and humidity sensor.
pub struct Thermometer {
    /// Its Modbus address.
    pub unit: u8,
    /// 10, or 100 for the look-alike with a red LED.
    pub counts_per_unit: f64,
}

#[async_trait]
impl Driver for Thermometer {
    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply> {
        if *request == Request::Close {
            return Ok(Reply::Done);
        }
        let words = Unit(self.unit).read(link, Table::Input, 1, 2).await?;
        let (celsius, humidity_percent) = (
            f64::from(words[0] as i16) / self.counts_per_unit,
            f64::from(words[1]) / self.counts_per_unit,
        );
        match request {
            _ if humidity_percent > 100.0 => Err(Fault::Setup(format!(
                "reads {humidity_percent} %RH; set ambient.counts_per_unit = 100"
            ))),
            Request::Open => Ok(Reply::Text("XY-MD02".to_owned())),
            Request::ReadClimate => Ok(Reply::Climate(Climate {
                celsius,
                humidity_percent,
            })),
            _ => Err(Fault::unsupported()),
        }
    }
}
