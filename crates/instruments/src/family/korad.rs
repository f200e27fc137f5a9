//! Korad KA3005P and its rebadges. Nothing has a line end, and nothing is acknowledged, so all is read back.

use std::time::Duration;

use async_trait::async_trait;
use nitpick_spec::Output;
use schemars::JsonSchema;
use serde::Deserialize;

use super::readback::{current, read_back};
use crate::link::Wait;
use crate::request::number;
use crate::{Driver, Fault, Link, Order, Outcome, Reply, Request, Result, Setpoint, Settings};

const REPLY_S: f64 = 1.0;
const VOLT_STEP: f64 = 0.01;
const AMP_STEP: f64 = 0.001;
const NUMBER_BYTES: usize = 5;
const OUTPUT_ON: u8 = 1 << 6;

/// The `[korad]` table of a supply's model file.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Korad {
    /// What its identity holds, any one of them.
    pub identities: Vec<String>,
    /// Silence ends a command, so it is left this long after each.
    pub pause_ms: u16,
}

impl Korad {
    async fn send(&self, link: &mut Link, command: &str) -> Result<()> {
        link.clear().await?;
        link.send(command).await?;
        tokio::time::sleep(Duration::from_millis(self.pause_ms.into())).await;
        Ok(())
    }

    /// A stray byte after a reply is cleared before the next command.
    async fn ask(&self, link: &mut Link, query: &str, count: usize) -> Result<Vec<u8>> {
        self.send(link, query).await?;
        link.exactly(count, &Wait::new(query, REPLY_S)).await
    }

    async fn number(&self, link: &mut Link, query: &str) -> Result<f64> {
        let reply =
            String::from_utf8_lossy(&self.ask(link, query, NUMBER_BYTES).await?).into_owned();
        // Volts have two decimals and amps three, so that a late reply is not taken for the other.
        let point = if query.starts_with('V') { 2 } else { 1 };
        number(&reply)
            .filter(|_| reply.find('.') == Some(point))
            .ok_or_else(|| Fault::garbled(query, &reply))
    }

    async fn is_on(&self, link: &mut Link) -> Result<bool> {
        Ok(self.ask(link, "STATUS?", 1).await?[0] & OUTPUT_ON != 0)
    }

    async fn identify(&self, link: &mut Link) -> Result<String> {
        self.send(link, "*IDN?").await?;
        let mut reply = link.some(&Wait::new("*IDN?", REPLY_S)).await?;
        while let Ok(more) = link.some(&Wait::new("*IDN?", 0.05)).await {
            reply.extend(more);
        }
        let identity = String::from_utf8_lossy(&reply)
            .trim_matches(['\0', ' ', '\n'])
            .to_owned();
        if !self
            .identities
            .iter()
            .any(|name| identity.to_uppercase().contains(&name.to_uppercase()))
        {
            return Err(Fault::garbled("*IDN? (as a Korad)", &identity));
        }
        link.suspect = false;
        Ok(identity)
    }

    async fn set_volts(&self, link: &mut Link, volts: f64) -> Result<()> {
        self.send(link, &format!("VSET1:{volts:05.2}")).await?;
        read_back(
            "a voltage",
            volts,
            self.number(link, "VSET1?").await?,
            0.51 * VOLT_STEP,
        )
    }

    async fn verify(&self, link: &mut Link, set: &Setpoint) -> Result<Settings> {
        let mut settings = Settings::default();
        for (name, query, wanted, step) in [
            ("volts", "VSET1?", set.volts, VOLT_STEP),
            ("amps", "ISET1?", set.amps, AMP_STEP),
        ] {
            let found = self.number(link, query).await?;
            read_back(name, wanted, found, 0.51 * step)?;
            settings.note(name, found);
        }
        settings.note("protection", "none but the current limit");
        Ok(settings)
    }
}

#[async_trait]
impl Driver for Korad {
    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply> {
        match *request {
            Request::Open => return self.identify(link).await.map(Reply::Text),
            Request::Close => {}
            Request::Configure { ref setpoint, .. } => {
                self.set_volts(link, setpoint.volts).await?;
                self.send(link, &format!("ISET1:{:.3}", setpoint.amps))
                    .await?;
                self.verify(link, setpoint).await?;
            }
            Request::SetVolts { volts, .. } => self.set_volts(link, volts).await?,
            Request::Switch { on, .. } => self.send(link, if on { "OUT1" } else { "OUT0" }).await?,
            Request::IsOn { .. } => return self.is_on(link).await.map(Reply::State),
            Request::ReadOutput { .. } => {
                let volts = self.number(link, "VOUT1?").await?;
                let amps = current(self.number(link, "IOUT1?").await?, AMP_STEP);
                return Ok(Reply::Output(Output {
                    volts,
                    amps,
                    on: self.is_on(link).await?,
                    tripped: false,
                }));
            }
            _ => return Err(Fault::unsupported()),
        }
        Ok(Reply::Done)
    }

    async fn obey(&mut self, link: &mut Link, order: &Order) -> Result<Outcome> {
        match order {
            Order::Plain(request) => self.call(link, request).await.map(Outcome::Plain),
            Order::Disarm(_) => {
                // These are said to trip at the setpoints, and no status shows a trip, so they stay off.
                self.send(link, "OCP0").await?;
                self.send(link, "OVP0").await?;
                Ok(Outcome::Settings(Settings::default()))
            }
            Order::ReadBack(channels) if channels.len() == 1 => self
                .verify(link, &channels[0].setpoint)
                .await
                .map(Outcome::Settings),
            Order::SetAmps { amps, .. } => {
                self.send(link, &format!("ISET1:{amps:.3}")).await?;
                read_back(
                    "amps",
                    *amps,
                    self.number(link, "ISET1?").await?,
                    0.51 * AMP_STEP,
                )?;
                Ok(Outcome::Plain(Reply::Done))
            }
            Order::ReadVolts { .. } => self.number(link, "VOUT1?").await.map(Outcome::Volts),
            _ => Err(Fault::unsupported()),
        }
    }
}
