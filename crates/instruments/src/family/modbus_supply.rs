//! Runs the model file of a supply that speaks Modbus RTU.
//!
//! Register maps differ dangerously: 9 is the current limit on a Riden and the output switch on a DPS. So nothing
//! is written before the model id is known.

use async_trait::async_trait;
use nitpick_spec::Output;

use super::readback::{current, read_back};
use super::register_map::{RegisterMap, Variant};
use crate::modbus::{Table, Unit};
use crate::{Driver, Fault, Link, Order, Outcome, Reply, Request, Result, Setpoint, Settings};

pub(crate) struct ModbusSupply {
    map: RegisterMap,
    unit: Unit,
    /// Known once it has been opened.
    variant: Option<Variant>,
}

fn counts(value: f64) -> Result<u16> {
    u16::try_from(value.round() as i64)
        .map_err(|_| Fault::Setup("cannot be set that high".to_owned()))
}

fn trip_counts(set: &Setpoint, variant: Variant) -> Result<[u16; 2]> {
    // Down, so that rounding cannot carry the threshold past an absolute maximum.
    let volts = (set.trip_volts * variant.per_volt + 1e-6).floor();
    Ok([counts(volts)?, counts(set.trip_amps * variant.per_amp)?])
}

fn setpoint_counts(set: &Setpoint, variant: Variant) -> Result<[u16; 2]> {
    Ok([
        counts(set.volts * variant.per_volt)?,
        counts(set.amps * variant.per_amp)?,
    ])
}

impl ModbusSupply {
    pub fn new(map: RegisterMap, unit: u8) -> Self {
        Self {
            map,
            unit: Unit(unit),
            variant: None,
        }
    }

    async fn open(&mut self, link: &mut Link) -> Result<(String, Variant)> {
        let length = if self.map.has_serial { 4 } else { 2 };
        let words = self
            .unit
            .read(link, Table::Holding, self.map.id, length)
            .await?;
        let id = words[0];
        let known = self
            .map
            .variants
            .iter()
            .find(|variant| (variant.ids[0]..=variant.ids[1]).contains(&id));
        let Some(mut variant) = known.copied() else {
            return Err(Fault::Setup(format!(
                "has model id {id}, whose scale is unknown; check the driver's name"
            )));
        };
        if let Some(range) = variant.high_range
            && self.unit.poll(link, range.register, 1).await?[0] != 0
        {
            variant.per_amp = range.per_amp;
        }
        self.variant = Some(variant);
        let mut identity = format!("{} {id}", self.map.maker);
        if self.map.has_serial {
            identity += &format!(
                ", serial {}",
                u32::from(words[1]) << 16 | u32::from(words[2])
            );
        }
        identity += &format!(", firmware {}", words[usize::from(length) - 1]);
        Ok((identity, variant))
    }

    async fn variant(&mut self, link: &mut Link) -> Result<Variant> {
        match self.variant {
            Some(variant) => Ok(variant),
            None => Ok(self.open(link).await?.1),
        }
    }

    async fn expect(
        &self,
        link: &mut Link,
        what: &str,
        address: u16,
        values: &[u16],
    ) -> Result<()> {
        let found = self.unit.poll(link, address, values.len() as u16).await?;
        for (&asked, found) in values.iter().zip(found) {
            read_back(what, asked.into(), found.into(), 0.0)?;
        }
        Ok(())
    }

    async fn write_checked(
        &self,
        link: &mut Link,
        what: &str,
        address: u16,
        values: &[u16],
    ) -> Result<()> {
        self.unit.write_many(link, address, values).await?;
        self.expect(link, what, address, values).await
    }

    async fn configure(&self, link: &mut Link, set: &Setpoint, variant: Variant) -> Result<()> {
        self.write_checked(
            link,
            "a trip count",
            self.map.trips,
            &trip_counts(set, variant)?,
        )
        .await?;
        if let Some(register) = self.map.on_at_power_up {
            self.unit.write_many(link, register, &[0]).await?;
        }
        self.write_checked(
            link,
            "a setpoint count",
            self.map.setpoints,
            &setpoint_counts(set, variant)?,
        )
        .await
    }

    async fn read(&self, link: &mut Link, variant: Variant) -> Result<Output> {
        let map = &self.map;
        let words = self
            .unit
            .poll(link, map.measured, map.output - map.measured + 1)
            .await?;
        let at = |register: u16| words[usize::from(register - map.measured)];
        Ok(Output {
            volts: f64::from(words[0]) / variant.per_volt,
            amps: current(f64::from(words[1]) / variant.per_amp, 1.0 / variant.per_amp),
            on: at(map.output) != 0,
            tripped: at(map.protection) != 0,
        })
    }

    async fn disarm(&self, link: &mut Link, set: &Setpoint) -> Result<Settings> {
        let mut settings = Settings::default();
        for leftover in &self.map.leftovers {
            if self.unit.poll(link, leftover.register, 1).await?[0] != 0 {
                self.write_checked(link, &leftover.name, leftover.register, &[0])
                    .await?;
                settings.changed.push(leftover.name.clone());
            }
            settings.note(&leftover.name, 0);
        }
        let Some(over_power) = self.map.over_power else {
            return Ok(settings);
        };
        let needed = counts((set.trip_volts * set.trip_amps * over_power.per_watt).ceil() + 1.0)?;
        let mut found = self.unit.poll(link, over_power.register, 1).await?[0];
        if found < needed {
            self.write_checked(link, "an over-power count", over_power.register, &[needed])
                .await?;
            settings.changed.push("over-power threshold".to_owned());
            found = needed;
        }
        let watts = f64::from(found) / over_power.per_watt;
        settings
            .values
            .insert("over-power threshold".to_owned(), watts.to_string());
        Ok(settings)
    }

    async fn verify(&self, link: &mut Link, set: &Setpoint, variant: Variant) -> Result<Settings> {
        let mut settings = Settings {
            settle_ms: variant.settle_ms,
            ammeter: variant.ammeter,
            ..Settings::default()
        };
        let pairs = [
            (
                "a setpoint count",
                ["volts", "amps"],
                self.map.setpoints,
                setpoint_counts(set, variant)?,
            ),
            (
                "a trip count",
                ["over-voltage level", "over-current level"],
                self.map.trips,
                trip_counts(set, variant)?,
            ),
        ];
        for (what, [volts, amps], address, values) in pairs {
            self.expect(link, what, address, &values).await?;
            settings.values.insert(
                volts.to_owned(),
                (f64::from(values[0]) / variant.per_volt).to_string(),
            );
            settings.values.insert(
                amps.to_owned(),
                (f64::from(values[1]) / variant.per_amp).to_string(),
            );
        }
        if let Some(register) = self.map.on_at_power_up {
            self.expect(link, "an output-at-power-up flag", register, &[0])
                .await?;
        }
        Ok(settings)
    }
}

#[async_trait]
impl Driver for ModbusSupply {
    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply> {
        if *request == Request::Open {
            return Ok(Reply::Text(self.open(link).await?.0));
        }
        let variant = self.variant(link).await?;
        let map = &self.map;
        match *request {
            Request::Close => {}
            Request::Configure { ref setpoint, .. } => {
                self.configure(link, setpoint, variant).await?
            }
            Request::SetVolts { volts, .. } => {
                let volts = counts(volts * variant.per_volt)?;
                self.write_checked(link, "a setpoint count", map.setpoints, &[volts])
                    .await?;
            }
            Request::Switch { on, .. } if map.switches_singly => {
                self.unit.write_one(link, map.output, on.into()).await?
            }
            Request::Switch { on, .. } => {
                self.unit.write_many(link, map.output, &[on.into()]).await?
            }
            Request::IsOn { .. } => {
                return Ok(Reply::State(
                    self.unit.poll(link, map.output, 1).await?[0] != 0,
                ));
            }
            Request::ReadOutput { .. } => return self.read(link, variant).await.map(Reply::Output),
            _ => return Err(Fault::unsupported()),
        }
        Ok(Reply::Done)
    }

    async fn obey(&mut self, link: &mut Link, order: &Order) -> Result<Outcome> {
        if let Order::Plain(request) = order {
            return self.call(link, request).await.map(Outcome::Plain);
        }
        let variant = self.variant(link).await?;
        match order {
            Order::Disarm(channels) if channels.len() == 1 => self
                .disarm(link, &channels[0].setpoint)
                .await
                .map(Outcome::Settings),
            Order::ReadBack(channels) if channels.len() == 1 => self
                .verify(link, &channels[0].setpoint, variant)
                .await
                .map(Outcome::Settings),
            Order::SetAmps { amps, .. } => {
                let amps = counts(amps * variant.per_amp)?;
                self.write_checked(link, "a setpoint count", self.map.setpoints + 1, &[amps])
                    .await?;
                Ok(Outcome::Plain(Reply::Done))
            }
            Order::ReadVolts { .. } => {
                let words = self.unit.poll(link, self.map.measured, 1).await?;
                Ok(Outcome::Volts(f64::from(words[0]) / variant.per_volt))
            }
            _ => Err(Fault::unsupported()),
        }
    }
}
