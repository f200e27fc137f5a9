//! Konica Minolta CA-310 and CA-410.

use std::time::Duration;

use async_trait::async_trait;
use nitpick_metrology::Estimate;
use nitpick_spec::Reading;

use super::MeterOptions;
use super::checks::{Scale, check_raw, chromaticity, cross_check, explain};
use super::leftover::{self, Dialogue, Leftover};
use crate::link::Framing;
use crate::request::number;
use crate::{Driver, Fault, Link, Reply, Request, Result, Settings, Wanted};

const FRAMING: Framing = Framing {
    send: "\r",
    end: b'\r',
};
const CANDELAS_PER_FOOT_LAMBERT: f64 = 3.426_259;
const NO_VALUE: f64 = -99_999_999.0;
const DRIFTED: &str = "the temperature has moved since zeroing";
const WARNINGS: [(u8, &str); 5] = [
    (
        1,
        "the probe is not the one this channel was calibrated with",
    ),
    (2, DRIFTED),
    (4, "outside the guaranteed range"),
    (8, "no periodicity found"),
    (64, "the data processor's battery is low"),
];
const ERRORS: [(&str, &str); 10] = [
    ("ER10", "bad command, or not yet zeroed"),
    ("ER15", "held in the other of colour and flicker mode"),
    ("ER20", "the external sync signal is missing"),
    ("ER21", "light reached the probe while zeroing"),
    ("ER22", "over range"),
    ("ER23", "offset error; zero again"),
    ("ER50", "flicker is over range"),
    (
        "ER51",
        "the sync frequency is outside the range for flicker",
    ),
    ("ER52", "too dark for flicker"),
    ("ER53", "this probe cannot measure flicker"),
];

const HARMLESS: [&str; 22] = [
    "COM", "IDO", "RPR", "STR", "BPR", "ZRC", "MES", "XYZ", "MDS", "SCS", "FSC", "MCH", "LUS",
    "SNF", "OPR", "DPR", "MMS", "FMS", "VSN", "FCS", "JCS", "JDR",
];
/// Sync, speed, the probe that is read, frames and JEITA sampling, which not every set-up puts right.
const LASTING: [&str; 6] = ["SCS", "FSC", "OPR", "VSN", "FCS", "JCS"];
/// In cd/m². Under this, a dark offset that has drifted by a few hundredths is more than the meter's accuracy.
const DARK: f64 = 10.0;

pub(super) struct Ca {
    /// The memory channel that is meant, once it has been commissioned.
    channel: Option<u8>,
    is_410: bool,
    options: MeterOptions,
    leftovers: Vec<Leftover>,
    /// Its whole reply to the identity query.
    fence: String,
    candelas_per_unit: f64,
    needs_zero: bool,
    /// It has flagged drift since it was last zeroed.
    has_drifted: bool,
    /// The CA-310 is, or may be, in flicker mode.
    shows_flicker: bool,
}

/// The warning bits and the data of an `OKnn` reply.
fn status<'a>(asked: &str, reply: &'a str) -> Result<(u8, &'a str)> {
    let (code, data) = reply.split_once(',').unwrap_or((reply, ""));
    match (
        code.get(..2),
        code.get(2..)
            .filter(|digits| digits.len() == 2)
            .and_then(|digits| digits.parse().ok()),
    ) {
        (Some("OK"), Some(bits)) => Ok((bits, data)),
        (Some("ER"), Some(_)) => Err(Fault::refused(asked, explain(code, &ERRORS))),
        _ => Err(Fault::garbled(asked, reply)),
    }
}

/// `P1 2665;4228;.8758`, or `P1  10.6` in flicker mode.
fn decode_short(data: &str) -> Option<Reading> {
    // The digits after an implied "0.", so the field's length is its scale. Blanks may stand for zeros.
    let fraction = |field: &str| {
        let digits: u16 = field.trim_start().parse().ok()?;
        (3..=4)
            .contains(&field.len())
            .then(|| f64::from(digits) / if field.len() == 3 { 1e3 } else { 1e4 })
    };
    match data.get(3..)?.split(';').collect::<Vec<_>>()[..] {
        [flicker] => Some(Reading {
            fma_percent: Some(number(flicker)?),
            ..Reading::default()
        }),
        [x, y, luminance] => {
            let luminance = Some(Estimate::exact(number(luminance)?));
            Some(Reading {
                luminance,
                xy: chromaticity(fraction(x), fraction(y)),
                ..Reading::default()
            })
        }
        _ => None,
    }
}

/// `P1,0,x,y,Lv,temperature,flicker` and, after `MES,2`, `X,Y,Z`.
fn decode_long(data: &str) -> Option<Reading> {
    let fields = data
        .split(',')
        .skip(1)
        .map(|field| number(field).map(|value| Some(value).filter(|&v| v != NO_VALUE)));
    let fields: Vec<Option<f64>> = fields.collect::<Option<_>>()?;
    let (luminance, xy) = match fields[..] {
        [Some(0.0), x, y, luminance, _, _] => (luminance, chromaticity(x, y)),
        [Some(0.0), x, y, luminance, _, _, big_x, big_y, big_z] => {
            cross_check("MES", luminance, chromaticity(x, y), [big_x, big_y, big_z]).ok()?;
            (luminance, chromaticity(x, y))
        }
        [Some(7.0), x, y, z, _, _] | [Some(7.0), x, y, z, _, _, _, _, _] => {
            let sum = [x, y, z].into_iter().sum::<Option<f64>>();
            let share = |part: Option<f64>| Some(part? / sum?);
            (y, chromaticity(share(x), share(y)))
        }
        _ => return None,
    };
    Some(Reading {
        luminance: luminance.map(Estimate::exact),
        xy,
        fma_percent: fields[5],
        ..Reading::default()
    })
}

impl Ca {
    pub fn new(is_410: bool, options: MeterOptions, leftovers: Vec<Leftover>) -> Self {
        Self {
            channel: None,
            is_410,
            options,
            leftovers,
            fence: String::new(),
            candelas_per_unit: 1.0,
            needs_zero: true,
            has_drifted: false,
            shows_flicker: false,
        }
    }

    /// The commands whose effect would outlast its next commissioning.
    fn lasting(&self) -> Vec<&'static str> {
        if self.channel.is_none() {
            return Vec::new();
        }
        let is_undone = |name: &str| {
            (name == "SCS" && self.options.sync_hz.is_some())
                || (name == "OPR" && self.options.probe.is_some())
                || self.leftovers.iter().any(|leftover| leftover.undoes(name))
        };
        Vec::from_iter(LASTING.into_iter().filter(|name| !is_undone(name)))
    }

    fn identify(&self) -> &'static str {
        if self.is_410 { "IDO,0,1" } else { "IDO" }
    }

    async fn ask(&self, link: &mut Link, command: &str, seconds: f64) -> Result<String> {
        link.fence(
            FRAMING,
            self.identify(),
            &self.fence,
            if link.suspect { 35.0 } else { 3.0 },
        )
        .await?;
        link.ask(FRAMING, command, seconds).await
    }

    async fn set(&self, link: &mut Link, command: &str) -> Result<String> {
        let reply = self
            .ask(link, command, if command == "ZRC" { 75.0 } else { 3.0 })
            .await?;
        if reply == self.fence && reply.contains(',') {
            return Err(Fault::garbled(command, &reply));
        }
        status(command, &reply).map(|(_, data)| data.trim().to_owned())
    }

    /// For what not every firmware knows: `None` where it is refused.
    async fn attempt(&self, link: &mut Link, command: &str) -> Result<Option<String>> {
        match self.set(link, command).await {
            Err(Fault::Refused { .. }) => Ok(None),
            data => data.map(Some),
        }
    }

    async fn open(&mut self, link: &mut Link) -> Result<String> {
        status("COM,1", &link.ask(FRAMING, "COM,1", 3.0).await?)?;
        tokio::time::sleep(Duration::from_millis(500)).await;
        self.fence = link.ask(FRAMING, self.identify(), 3.0).await?;
        let identity = match status(self.identify(), &self.fence) {
            Ok((_, identity)) => identity
                .split([',', ' '])
                .filter(|word| !word.is_empty())
                .collect::<Vec<_>>()
                .join(" "),
            Err(Fault::Refused { .. }) => "CA".to_owned(),
            Err(fault) => return Err(fault),
        };
        self.set(link, "MDS,0").await?;
        // The unit survives power-off and changes the numbers that are sent.
        self.candelas_per_unit = match (
            self.attempt(link, "LUS,1").await?,
            self.attempt(link, "STR,6").await?.as_deref(),
        ) {
            (_, Some("0")) => CANDELAS_PER_FOOT_LAMBERT,
            (Some(_), _) | (_, Some("1")) => 1.0,
            _ => {
                return Err(Fault::Setup(
                    "would neither set nor tell its luminance unit".to_owned(),
                ));
            }
        };
        match self.options.sync_hz {
            Some(hz) if self.is_410 => drop(self.set(link, &format!("SCS,4,{hz:.2}")).await?),
            Some(hz) => drop(self.set(link, &format!("SCS,{hz:.1}")).await?),
            None => {}
        }
        if self.is_410 {
            self.attempt(link, "MMS,0").await?;
            self.attempt(link, "FMS,0").await?;
            self.needs_zero = self.attempt(link, "STR,23").await?.as_deref() != Some("2");
        } else {
            self.attempt(link, "SNF,1").await?;
        }
        Ok(format!("Konica Minolta {identity}"))
    }

    async fn select(&self, link: &mut Link, wanted: u8) -> Result<Settings> {
        let read = async |link: &mut Link| match self.attempt(link, "STR,3").await? {
            Some(data) => data
                .parse()
                .map(Some)
                .map_err(|_| Fault::garbled("STR,3", &data)),
            None => Ok(None),
        };
        let before = read(link).await?;
        let mut scale = Scale {
            name: "memory channel",
            wanted,
            before,
            was_set: false,
            after: before,
        };
        if before != Some(wanted) {
            scale.was_set = self
                .attempt(link, &format!("MCH,{wanted}"))
                .await?
                .is_some();
            scale.after = read(link).await?;
        }
        let mut settings = Settings {
            needs_zero: self.needs_zero,
            ..Settings::default()
        };
        scale.enter(&mut settings)?;
        Ok(settings)
    }

    async fn zero(&mut self, link: &mut Link) -> Result<()> {
        if self.needs_zero {
            self.set(link, "ZRC").await?;
            self.needs_zero = false;
            self.has_drifted = false;
        }
        Ok(())
    }

    async fn measure_once(&mut self, link: &mut Link, flicker: bool) -> Result<Reading> {
        if let Some(probe) = self.options.probe {
            self.set(link, &format!("OPR,{probe}")).await?;
        }
        if self.is_410 {
            // It zeroes behind its own shutter; a CA-310 can only be zeroed in the dark.
            self.zero(link).await?;
        } else if flicker || self.shows_flicker {
            self.shows_flicker = true;
            self.set(link, if flicker { "MDS,6" } else { "MDS,0" })
                .await?;
            self.shows_flicker = flicker;
        }
        let command = if self.is_410 { "MES,2" } else { "MES" };
        let reply = self
            .ask(link, command, if self.is_410 { 30.0 } else { 10.0 })
            .await?;
        self.needs_zero |= reply == "ER10" || reply == "ER23";
        let (bits, data) = status(command, &reply)?;
        let probe = format!(
            "P{}",
            self.options
                .probe
                .map_or(String::new(), |probe| probe.to_string())
        );
        let decoded = if data.contains(',') {
            decode_long(data)
        } else {
            decode_short(data)
        };
        let is_asked_for =
            |reading: &Reading| self.is_410 || flicker == reading.fma_percent.is_some();
        let mut reading = decoded
            .filter(|r| data.starts_with(&probe) && is_asked_for(r))
            .ok_or_else(|| Fault::garbled(command, &reply))?;
        reading.luminance =
            reading
                .luminance
                .map(|luminance| match luminance.value * self.candelas_per_unit {
                    // Every probe's guaranteed range starts well under 1 cd/m², so there the flag means too dark.
                    dark if bits & 4 != 0 && dark < 1.0 => Estimate::at_most(dark),
                    value => Estimate::exact(value),
                });
        reading.warnings = WARNINGS
            .iter()
            .filter(|(bit, _)| bits & bit != 0)
            .map(|(_, text)| (*text).to_owned())
            .collect();
        self.needs_zero |= bits & 2 != 0;
        self.has_drifted |= bits & 2 != 0;
        if self.channel.is_some()
            && self.has_drifted
            && reading
                .luminance
                .is_some_and(|luminance| luminance.value < DARK)
        {
            reading.luminance = None;
            reading.xy = None;
            reading
                .warnings
                .push("a dark reading decides nothing until it is zeroed again".to_owned());
        }
        Ok(reading)
    }
}

#[async_trait]
impl Dialogue for Ca {
    async fn query(&self, link: &mut Link, command: &str) -> Result<String> {
        let reply = self.ask(link, command, 3.0).await?;
        // A doubled reply to the fence is not the setting, and noise is not a refusal.
        match status(command, &reply) {
            Ok(_) if reply == self.fence => Err(Fault::garbled(command, &reply)),
            Err(fault @ Fault::Garbled { .. }) => Err(fault),
            _ => Ok(reply),
        }
    }
}

#[async_trait]
impl Driver for Ca {
    async fn commission(&mut self, link: &mut Link, wanted: &Wanted) -> Result<Settings> {
        let identity = self.open(link).await?;
        let mut settings = Settings {
            identity,
            ..self.select(link, wanted.channel).await?
        };
        settings.note(
            "unit",
            if self.candelas_per_unit == 1.0 {
                "cd/m²"
            } else {
                "fL, converted"
            },
        );
        settings.note(
            "sync",
            self.options
                .sync_hz
                .map_or("its own".to_owned(), |hz| format!("{hz} Hz")),
        );
        leftover::settle(&self.leftovers, self, link, &mut settings).await?;
        self.channel = Some(wanted.channel);
        Ok(settings)
    }

    async fn resume(&mut self, link: &mut Link, _: Option<[f64; 2]>) -> Result<Settings> {
        self.select(link, self.channel.unwrap_or(0)).await
    }

    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply> {
        match request {
            Request::Open => self.open(link).await.map(Reply::Text),
            Request::Close => link.ask(FRAMING, "COM,0", 1.0).await.map(|_| Reply::Done),
            Request::Zero => self.zero(link).await.map(|()| Reply::Done),
            Request::Measure | Request::MeasureFlicker => {
                let flicker = *request == Request::MeasureFlicker;
                let first = self.measure_once(link, flicker).await;
                if self.is_410
                    && self.needs_zero
                    && !matches!(first, Err(Fault::Silent { .. } | Fault::Lost(_)))
                {
                    return self.measure_once(link, flicker).await.map(Reply::Reading);
                }
                first.map(Reply::Reading)
            }
            Request::Raw(command) => {
                check_raw(command, &HARMLESS, &self.lasting())?;
                self.ask(link, command, 75.0).await.map(Reply::Text)
            }
            _ => Err(Fault::unsupported()),
        }
    }
}
