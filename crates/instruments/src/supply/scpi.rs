//! Rigol DP832 and Keysight E36312A. In the tables `#` is the channel and `$` the value.

use async_trait::async_trait;
use nitpick_spec::Output;

use super::{current, read_back};
use crate::scpi::Scpi;
use crate::{Driver, Fault, Link, Reply, Request, Result, Setpoint};

pub(super) struct Dialect {
    model: &'static str,
    serial_end: &'static str,
    /// The command and its query.
    volts: [&'static str; 2],
    amps: [&'static str; 2],
    output: [&'static str; 2],
    measure: [&'static str; 2],
    select: Option<&'static str>,
    clear: [&'static str; 2],
    over_volts: &'static [&'static str],
    over_amps: &'static [&'static str],
    /// For a constant-current rail, where `over_amps` would trip as soon as it regulates.
    over_amps_constant: Option<&'static str>,
    tripped: [&'static str; 2],
    local: &'static str,
}

pub(super) const DP832: Dialect = Dialect {
    model: ",DP832",
    serial_end: "\r\n",
    volts: [":SOUR#:VOLT $", ":SOUR#:VOLT?"],
    amps: [":SOUR#:CURR $", ":SOUR#:CURR?"],
    output: [":OUTP CH#,$", ":OUTP? CH#"],
    measure: [":MEAS:VOLT? CH#", ":MEAS:CURR? CH#"],
    select: None,
    // The :SOUR form of these would also switch the output back on.
    clear: [":OUTP:OVP:CLEAR CH#", ":OUTP:OCP:CLEAR CH#"],
    over_volts: &[":OUTP:OVP:VAL CH#,$", ":OUTP:OVP CH#,ON"],
    over_amps: &[":OUTP:OCP:VAL CH#,$", ":OUTP:OCP CH#,ON"],
    over_amps_constant: None,
    tripped: [":OUTP:OVP:QUES? CH#", ":OUTP:OCP:QUES? CH#"],
    local: "SYST:LOCAL",
};

pub(super) const E36312A: Dialect = Dialect {
    model: ",E36312A",
    serial_end: "\n",
    volts: ["VOLT $,(@#)", "VOLT? (@#)"],
    amps: ["CURR $,(@#)", "CURR? (@#)"],
    output: ["OUTP $,(@#)", "OUTP? (@#)"],
    measure: ["MEAS:VOLT? (@#)", "MEAS:CURR? (@#)"],
    select: Some("INST:NSEL #"),
    clear: ["VOLT:PROT:CLE", "CURR:PROT:CLE"],
    over_volts: &["VOLT:PROT $"],
    over_amps: &["CURR:PROT:STAT 1"],
    over_amps_constant: Some("CURR:PROT:STAT 0"),
    tripped: ["VOLT:PROT:TRIP?", "CURR:PROT:TRIP?"],
    local: "SYST:LOC",
};

/// The step that both resolve without paid options.
const AMPS_STEP: f64 = 0.001;
const VOLTS_STEP: f64 = 0.01;

pub(super) struct Supply {
    dialect: &'static Dialect,
    scpi: Scpi,
}

fn spell(template: &str, channel: u8, value: impl std::fmt::Display) -> String {
    template
        .replace('#', &channel.to_string())
        .replace('$', &format!("{value:.3}"))
}

impl Supply {
    pub fn new(dialect: &'static Dialect) -> Self {
        Self {
            dialect,
            scpi: Scpi::new(dialect.model, dialect.serial_end),
        }
    }

    async fn set_checked(
        &self,
        link: &mut Link,
        [command, query]: [&str; 2],
        channel: u8,
        value: f64,
        step: f64,
    ) -> Result<()> {
        self.scpi
            .set(link, &[spell(command, channel, value)])
            .await?;
        read_back(
            "a setpoint",
            value,
            self.scpi.number(link, &spell(query, channel, "")).await?,
            step * 0.51,
        )
    }

    async fn configure(&self, link: &mut Link, channel: u8, set: &Setpoint) -> Result<()> {
        let dialect = self.dialect;
        let over_amps = match &dialect.over_amps_constant {
            Some(off) if set.amps < set.trip_amps => std::slice::from_ref(off),
            _ => dialect.over_amps,
        };
        let trip_volts = (set.trip_volts * 1e3 + 1e-6).floor() / 1e3;
        let groups = [
            (dialect.select.as_slice(), 0.0),
            (&dialect.clear, 0.0),
            (dialect.over_volts, trip_volts),
            (over_amps, set.trip_amps),
        ];
        let commands: Vec<String> = groups
            .into_iter()
            .flat_map(|(group, value)| group.iter().map(move |t| spell(t, channel, value)))
            .collect();
        self.scpi.first_error(link).await?;
        self.scpi.set(link, &commands).await?;
        self.set_checked(link, dialect.volts, channel, set.volts, VOLTS_STEP)
            .await?;
        self.set_checked(link, dialect.amps, channel, set.amps, AMPS_STEP)
            .await
    }

    async fn is_on(&self, link: &mut Link, channel: u8) -> Result<bool> {
        self.scpi
            .flag(link, &spell(self.dialect.output[1], channel, ""))
            .await
    }

    async fn read(&self, link: &mut Link, channel: u8) -> Result<Output> {
        let volts = self
            .scpi
            .number(link, &spell(self.dialect.measure[0], channel, ""))
            .await?;
        let amps = self
            .scpi
            .number(link, &spell(self.dialect.measure[1], channel, ""))
            .await?;
        let (on, mut tripped) = (self.is_on(link, channel).await?, false);
        if !on || volts.abs() < 0.1 {
            if let Some(select) = self.dialect.select {
                self.scpi.command(link, &spell(select, channel, "")).await?;
            }
            for query in self.dialect.tripped {
                tripped |= self.scpi.flag(link, &spell(query, channel, "")).await?;
            }
        }
        Ok(Output {
            volts: volts.abs(),
            amps: current(amps.abs(), AMPS_STEP),
            on,
            tripped,
        })
    }
}

#[async_trait]
impl Driver for Supply {
    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply> {
        match *request {
            Request::Open => return self.scpi.identify(link).await.map(Reply::Text),
            Request::Close => self.scpi.command(link, self.dialect.local).await?,
            Request::Configure {
                channel,
                ref setpoint,
            } => self.configure(link, channel, setpoint).await?,
            Request::SetVolts { channel, volts } => {
                self.set_checked(link, self.dialect.volts, channel, volts, VOLTS_STEP)
                    .await?
            }
            Request::Switch { channel, on } => {
                self.scpi
                    .command(
                        link,
                        &spell(
                            self.dialect.output[0],
                            channel,
                            if on { "ON" } else { "OFF" },
                        ),
                    )
                    .await?;
                // Commands are not acknowledged, so a query dates the switch. An output may trip at once.
                self.scpi.identify(link).await?;
            }
            Request::IsOn { channel } => return self.is_on(link, channel).await.map(Reply::State),
            Request::ReadOutput { channel } => {
                return self.read(link, channel).await.map(Reply::Output);
            }
            _ => return Err(Fault::unsupported()),
        }
        Ok(Reply::Done)
    }
}
