//! Riden RD60xx and RDTech DPS supplies. Their register maps differ dangerously: 9 is the current limit on one
//! and the output switch on the other, so nothing is written before the model is known.

use async_trait::async_trait;
use nitpick_spec::Output;

use super::{current, read_back};
use crate::modbus::{Table, Unit};
use crate::{Driver, Fault, Link, Reply, Request, Result, Setpoint};

pub(super) struct Map {
    name: &'static str,
    model: u16,
    /// Voltage, then current.
    setpoints: u16,
    measured: u16,
    protection: u16,
    output: u16,
    /// Counts per volt and per amp, by model id.
    scale: fn(u16) -> Option<(f64, f64)>,
}

/// Over-voltage, then over-current, on both.
const TRIPS: u16 = 82;
const DPS_ON_AT_POWER_UP: u16 = 0x57;
const RD6012P_RANGE: u16 = 20;

pub(super) const RIDEN: Map = Map {
    name: "Riden",
    model: 0,
    setpoints: 8,
    measured: 10,
    protection: 16,
    output: 18,
    scale: |id| match id {
        60060..=60064 => Some((100.0, 1000.0)),
        60065 | 60125..=60129 => Some((1000.0, 10_000.0)),
        60120..=60124 | 60180..=60189 | 60241 => Some((100.0, 100.0)),
        _ => None,
    },
};

pub(super) const DPS: Map = Map {
    name: "RDTech DPS",
    model: 0x0B,
    setpoints: 0,
    measured: 2,
    protection: 7,
    output: 9,
    scale: |id| match id {
        3005 | 5005 | 5205 | 8005 => Some((100.0, 1000.0)),
        5015 | 5020 => Some((100.0, 100.0)),
        _ => None,
    },
};

pub(super) struct Rdtech {
    map: &'static Map,
    unit: Unit,
    scale: Option<(f64, f64)>,
}

fn counts(value: f64) -> Result<u16> {
    u16::try_from(value.round() as i64)
        .map_err(|_| Fault::Setup("cannot be set that high".to_owned()))
}

impl Rdtech {
    pub fn new(map: &'static Map, unit: u8) -> Self {
        Self {
            map,
            unit: Unit(unit),
            scale: None,
        }
    }

    fn is_riden(&self) -> bool {
        self.map.model == RIDEN.model
    }

    async fn open(&mut self, link: &mut Link) -> Result<String> {
        let words = self
            .unit
            .read(
                link,
                Table::Holding,
                self.map.model,
                if self.is_riden() { 4 } else { 2 },
            )
            .await?;
        let unknown = || {
            Fault::Setup(format!(
                "has model id {}, whose scale is unknown; check the driver's name",
                words[0]
            ))
        };
        let (per_volt, mut per_amp) = (self.map.scale)(words[0]).ok_or_else(unknown)?;
        if (60125..=60129).contains(&words[0])
            && self.unit.poll(link, RD6012P_RANGE, 1).await?[0] != 0
        {
            per_amp = 1000.0;
        }
        self.scale = Some((per_volt, per_amp));
        Ok(match words[..] {
            [id, high, low, firmware] => {
                format!(
                    "Riden {id}, serial {}, firmware {firmware}",
                    u32::from(high) << 16 | u32::from(low)
                )
            }
            _ => format!("{} {}, firmware {}", self.map.name, words[0], words[1]),
        })
    }

    async fn write_checked(
        &self,
        link: &mut Link,
        what: &str,
        address: u16,
        values: &[u16],
    ) -> Result<()> {
        self.unit.write_many(link, address, values).await?;
        let found = self.unit.poll(link, address, values.len() as u16).await?;
        values
            .iter()
            .zip(found)
            .try_for_each(|(&asked, found)| read_back(what, asked.into(), found.into(), 0.0))
    }

    async fn configure(
        &self,
        link: &mut Link,
        set: &Setpoint,
        (per_volt, per_amp): (f64, f64),
    ) -> Result<()> {
        // Down, so that rounding cannot carry the threshold past an absolute maximum.
        let trips = [
            counts((set.trip_volts * per_volt + 1e-6).floor())?,
            counts(set.trip_amps * per_amp)?,
        ];
        self.write_checked(link, "a trip count", TRIPS, &trips)
            .await?;
        if !self.is_riden() {
            self.unit.write_many(link, DPS_ON_AT_POWER_UP, &[0]).await?;
        }
        let setpoints = [counts(set.volts * per_volt)?, counts(set.amps * per_amp)?];
        self.write_checked(link, "a setpoint count", self.map.setpoints, &setpoints)
            .await
    }
}

#[async_trait]
impl Driver for Rdtech {
    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply> {
        if *request == Request::Open || self.scale.is_none() {
            let identity = self.open(link).await?;
            if *request == Request::Open {
                return Ok(Reply::Text(identity));
            }
        }
        let (map, scale @ (per_volt, per_amp)) =
            (self.map, self.scale.ok_or_else(Fault::unsupported)?);
        match *request {
            Request::Close => {}
            Request::Configure { ref setpoint, .. } => {
                self.configure(link, setpoint, scale).await?
            }
            Request::SetVolts { volts, .. } => {
                self.write_checked(
                    link,
                    "a setpoint count",
                    map.setpoints,
                    &[counts(volts * per_volt)?],
                )
                .await?
            }
            Request::Switch { on, .. } if self.is_riden() => {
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
            Request::ReadOutput { .. } => {
                let words = self
                    .unit
                    .poll(link, map.measured, map.output - map.measured + 1)
                    .await?;
                let at = |register: u16| words[usize::from(register - map.measured)];
                let amps = current(f64::from(words[1]) / per_amp, 1.0 / per_amp);
                let (volts, on) = (f64::from(words[0]) / per_volt, at(map.output) != 0);
                return Ok(Reply::Output(Output {
                    volts,
                    amps,
                    on,
                    tripped: at(map.protection) != 0,
                }));
            }
            _ => return Err(Fault::unsupported()),
        }
        Ok(Reply::Done)
    }
}
