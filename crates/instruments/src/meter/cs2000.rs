//! Konica Minolta CS-2000 and CS-2000A.

use async_trait::async_trait;
use nitpick_metrology::Estimate;
use nitpick_metrology::colour::Spectrum;
use nitpick_spec::Reading;

use super::MeterOptions;
use super::checks::{Scale, check_raw, chromaticity, explain};
use super::leftover::{self, Dialogue, Leftover};
use crate::link::{Framing, Wait};
use crate::request::number;
use crate::{Driver, Fault, Link, Reply, Request, Result, Settings, Wanted};

/// It ends its reply as the command was ended.
const FRAMING: Framing = Framing {
    send: "\r\n",
    end: b'\n',
};
const REPLY_S: f64 = 10.0;
const ERRORS: [(&str, &str); 17] = [
    ("ER00", "unknown command, not in remote mode, or busy"),
    ("ER02", "a measurement is in progress"),
    (
        "ER05",
        "no factors are stored for this channel, lens or filter",
    ),
    ("ER10", "too bright, or flickering too strongly"),
    ("ER17", "a parameter is out of range"),
    ("ER20", "no data to read"),
    ("ER30", "memory fault"),
    ("ER32", "memory fault"),
    ("ER34", "memory fault"),
    ("ER51", "the sensor's temperature is abnormal"),
    ("ER52", "the sensor's temperature is abnormal"),
    ("ER71", "the external sync signal is missing"),
    ("ER81", "shutter fault"),
    ("ER82", "its internal ND filter has a fault"),
    ("ER83", "the angle selector is between positions"),
    ("ER84", "cooling fan fault"),
    ("ER99", "firmware fault"),
];

const HARMLESS: [&str; 30] = [
    "RMTS", "IDDR", "MSWE", "MEAS", "MEDR", "SCMS", "SCMR", "SPMS", "SPMR", "STSR", "OBSS", "OBSR",
    "BALS", "BALR", "UCCS", "UCCR", "LNSS", "LNSR", "NDFS", "NDFR", "DTCR", "BPSR", "UCPR", "ALFR",
    "NFCR", "STDR", "TGDR", "TGSR", "CSMR", "DIMR",
];
/// Sync and speed, which not every set-up puts right.
const LASTING: [&str; 2] = ["SCMS", "SPMS"];
/// By what `STSR` gives.
const FIELDS: [&str; 3] = ["1°", "0.2°", "0.1°"];
/// It brings back the factory's exposure, and lets the instrument choose its internal filter.
const FACTORY_SPEED: &str = "SPMS,2,1";

pub(super) struct Cs2000 {
    wanted: Wanted,
    /// Of the field that it last reported, through its filter.
    floor: Option<f64>,
    options: MeterOptions,
    leftovers: Vec<Leftover>,
    is_commissioned: bool,
    /// Its whole reply to `IDDR`.
    fence: String,
    is_measuring: bool,
}

fn fields(asked: &str, reply: &str) -> Result<Vec<String>> {
    let mut fields = reply.split(',').map(|field| field.trim().to_owned());
    match fields.next().unwrap_or_default().as_str() {
        "OK00" => Ok(fields.collect()),
        code if code.len() == 4 && code.starts_with("ER") => {
            Err(Fault::refused(asked, explain(code, &ERRORS)))
        }
        _ => Err(Fault::garbled(asked, reply)),
    }
}

/// What someone has fixed, by the reply to `SPMR`: the mode, a time in modes 2 to 4, and the filter, where 2 is automatic.
fn fixed_by_hand(reply: &str) -> Result<Option<&'static str>> {
    let speed = match fields("SPMR", reply) {
        Err(Fault::Refused { .. }) => Vec::new(),
        speed => speed?,
    };
    match Vec::from_iter(speed.iter().map(String::as_str))[..] {
        ["3", ..] => Ok(Some("a manual exposure")),
        ["0" | "1", "0" | "1"] | ["2" | "4", _, "0" | "1"] => Ok(Some("a fixed internal filter")),
        [] | ["" | "0" | "1" | "2" | "4", ..] => Ok(None),
        _ => Err(Fault::garbled("SPMR", reply)),
    }
}

impl Cs2000 {
    pub fn new(options: MeterOptions, leftovers: Vec<Leftover>) -> Self {
        Self {
            wanted: Wanted::default(),
            floor: None,
            options,
            leftovers,
            is_commissioned: false,
            fence: String::new(),
            is_measuring: false,
        }
    }

    /// The commands whose effect would outlast its next commissioning.
    fn lasting(&self) -> Vec<&'static str> {
        if !self.is_commissioned {
            return Vec::new();
        }
        let is_undone = |name: &str| {
            (name == "SCMS" && self.options.sync_hz.is_some())
                || self.leftovers.iter().any(|leftover| leftover.undoes(name))
        };
        Vec::from_iter(LASTING.into_iter().filter(|name| !is_undone(name)))
    }

    async fn ask(&self, link: &mut Link, command: &str, seconds: f64) -> Result<String> {
        link.fence(FRAMING, "IDDR", &self.fence, REPLY_S).await?;
        link.ask(FRAMING, command, seconds).await
    }

    /// `None` stands for its "could not calculate" values, all of which are -9.9 or less.
    async fn values(
        &self,
        link: &mut Link,
        command: &str,
        count: usize,
    ) -> Result<Vec<Option<f64>>> {
        let reply = self.ask(link, command, REPLY_S).await?;
        let values: Option<Vec<_>> = fields(command, &reply)?
            .iter()
            .map(|f| number(f).map(|v| (v > -9.9).then_some(v)))
            .collect();
        values
            .filter(|values| values.len() == count)
            .ok_or_else(|| Fault::garbled(command, &reply))
    }

    /// The first field of a reply; `None` where it is refused.
    async fn code(&self, link: &mut Link, command: &str) -> Result<Option<u8>> {
        let reply = self.ask(link, command, REPLY_S).await?;
        match fields(command, &reply) {
            Err(Fault::Refused { .. }) => Ok(None),
            fields => match fields?.first().filter(|field| !field.is_empty()) {
                None => Ok(None),
                Some(field) => match field.parse() {
                    Ok(code) => Ok(Some(code)),
                    Err(_) => Err(Fault::garbled(command, &reply)),
                },
            },
        }
    }

    /// Its settings outlive power-off, and it senses neither a lens nor a filter.
    async fn settle(&mut self, link: &mut Link) -> Result<Settings> {
        let mut settings = Settings::default();
        let attenuation = self.wanted.nd_filter.max(1);
        for (name, stem, wanted) in [
            ("calibration channel", "UCC", self.wanted.channel),
            ("close-up lens", "LNS", self.wanted.close_up_lens.into()),
            ("ND filter", "NDF", attenuation.ilog10() as u8),
        ] {
            let before = self.code(link, &format!("{stem}R")).await?;
            let mut scale = Scale {
                name,
                wanted,
                before,
                was_set: false,
                after: before,
            };
            if before != Some(wanted) {
                scale.was_set = self
                    .ask(link, &format!("{stem}S,{wanted}"), REPLY_S)
                    .await?
                    == "OK00";
                scale.after = self.code(link, &format!("{stem}R")).await?;
            }
            scale.enter(&mut settings)?;
        }
        let speed = self.ask(link, "SPMR", REPLY_S).await?;
        if let Some(fixed) = fixed_by_hand(&speed)? {
            fields(
                FACTORY_SPEED,
                &self.ask(link, FACTORY_SPEED, REPLY_S).await?,
            )?;
            settings.changed.push(fixed.to_owned());
        }
        match self
            .code(link, "STSR")
            .await?
            .and_then(|code| FIELDS.get(usize::from(code)))
        {
            Some(&field) => {
                settings.note("field", field);
                self.floor = self
                    .wanted
                    .floors
                    .get(field)
                    .map(|floor| floor * f64::from(attenuation));
            }
            None => settings.unknown.push("field".to_owned()),
        }
        Ok(settings)
    }

    async fn open(&mut self, link: &mut Link) -> Result<String> {
        // Under RMTS,1 every setting wears its flash memory, but older firmware knows nothing else.
        let take_over = async |link: &mut Link| match link.ask(FRAMING, "RMTS,2", REPLY_S).await? {
            reply if reply == "OK00" => Ok::<_, Fault>(reply),
            _ => link.ask(FRAMING, "RMTS,1", REPLY_S).await,
        };
        let mut reply = take_over(link).await?;
        if reply == "ER00" {
            // It is still measuring for an earlier program, whose last reply may yet come.
            link.ask(FRAMING, "MEAS,0", 35.0).await?;
            link.suspect = true;
            reply = take_over(link).await?;
        }
        fields("RMTS,1", &reply)?;
        self.fence = link.ask(FRAMING, "IDDR", REPLY_S).await?;
        let [name, _, serial] = &fields("IDDR", &self.fence)?[..] else {
            return Err(Fault::garbled("IDDR", &self.fence));
        };
        // With the button on, reading one block erases the rest.
        fields("MSWE,0", &self.ask(link, "MSWE,0", REPLY_S).await?)?;
        if let Some(centihertz) = self.options.sync_hz.map(|hz| (hz * 100.0).round() as u32)
            && self.ask(link, "SCMR", REPLY_S).await? != format!("OK00,1,{centihertz:05}")
        {
            let command = format!("SCMS,1,{centihertz}");
            fields(&command, &self.ask(link, &command, REPLY_S).await?)?;
        }
        Ok(format!("Konica Minolta {name} {serial}"))
    }

    async fn expose(&mut self, link: &mut Link) -> Result<()> {
        if self.is_measuring {
            // Until an abandoned measurement ends, it accepts nothing else.
            link.ask(FRAMING, "MEAS,0", 35.0).await?;
        }
        self.is_measuring = true;
        let first = self.ask(link, "MEAS,1", 35.0).await?;
        let announced = fields("MEAS,1", &first)
            .inspect_err(|fault| self.is_measuring = !matches!(fault, Fault::Refused { .. }))?;
        let seconds: u8 = match &announced[..] {
            [seconds] => seconds
                .parse()
                .map_err(|_| Fault::garbled("MEAS,1", &first))?,
            _ => return Err(Fault::garbled("MEAS,1", &first)),
        };
        let wait = Wait::new("MEAS,1", f64::from(seconds) + REPLY_S);
        let mut second = link.line(FRAMING.end, &wait).await?;
        while second == first {
            second = link.line(FRAMING.end, &wait).await?;
        }
        self.is_measuring = false;
        if fields("MEAS,1", &second)?.is_empty() {
            Ok(())
        } else {
            Err(Fault::garbled("MEAS,1", &second))
        }
    }

    async fn spectrum(&self, link: &mut Link) -> Result<Option<Spectrum>> {
        let mut radiance = Vec::new();
        for block in 1..=4 {
            match self
                .values(
                    link,
                    &format!("MEDR,1,0,{block}"),
                    if block == 4 { 101 } else { 100 },
                )
                .await
            {
                Err(Fault::Refused { .. }) => return Ok(None),
                values => radiance.extend(values?),
            }
        }
        Ok(radiance
            .into_iter()
            .collect::<Option<_>>()
            .map(|radiance| Spectrum {
                start_nm: 380.0,
                step_nm: 1.0,
                radiance,
            }))
    }

    async fn measure(&mut self, link: &mut Link) -> Result<Reading> {
        self.expose(link).await?;
        let colour = self.values(link, "MEDR,2,0,2", 3).await?;
        let luminance = colour[2].map(Estimate::exact);
        let mut reading = Reading {
            luminance,
            xy: chromaticity(colour[0], colour[1]),
            ..Reading::default()
        };
        if colour.contains(&None) {
            reading
                .warnings
                .push("it could not calculate every value".to_owned());
        }
        if self.options.spectrum {
            reading.spectrum = self.spectrum(link).await?;
        }
        if let Some((own, xyz)) = colour[2]
            .filter(|&own| own > 0.05)
            .zip(reading.spectrum.as_ref().map(Spectrum::xyz))
        {
            // The spectrum has more digits, and cannot follow a display set to foot-lamberts as Lv might.
            if [1.0, 3.426_259]
                .iter()
                .any(|unit| (xyz.y / own / unit - 1.0).abs() < 0.01)
            {
                (reading.luminance, reading.xy) =
                    (Some(Estimate::exact(xyz.y)), reading.xy.and(xyz.xy()));
            } else {
                reading
                    .warnings
                    .push("its luminance differs from that of its spectrum".to_owned());
            }
        }
        Ok(reading.floored(self.floor.unwrap_or(f64::MIN)))
    }
}

#[async_trait]
impl Dialogue for Cs2000 {
    async fn query(&self, link: &mut Link, command: &str) -> Result<String> {
        let reply = self.ask(link, command, REPLY_S).await?;
        // A doubled reply to the fence is not the setting, and noise is not a refusal.
        match fields(command, &reply) {
            Ok(_) if reply == self.fence => Err(Fault::garbled(command, &reply)),
            Err(fault @ Fault::Garbled { .. }) => Err(fault),
            _ => Ok(reply),
        }
    }
}

#[async_trait]
impl Driver for Cs2000 {
    async fn commission(&mut self, link: &mut Link, wanted: &Wanted) -> Result<Settings> {
        self.wanted = wanted.clone();
        // `open` ends a measurement that an earlier unit abandoned, and this unit's log must replay alone.
        self.is_measuring = false;
        let identity = self.open(link).await?;
        let mut settings = Settings {
            identity,
            ..self.settle(link).await?
        };
        leftover::settle(&self.leftovers, self, link, &mut settings).await?;
        self.is_commissioned = true;
        Ok(settings)
    }

    async fn resume(&mut self, link: &mut Link, _: Option<[f64; 2]>) -> Result<Settings> {
        self.settle(link).await
    }

    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply> {
        match request {
            Request::Open => self.open(link).await.map(Reply::Text),
            Request::Close => {
                if self.is_measuring {
                    link.ask(FRAMING, "MEAS,0", 1.0).await?;
                }
                link.ask(FRAMING, "RMTS,0", 1.0).await.map(|_| Reply::Done)
            }
            // It takes its own dark reading with every measurement.
            Request::Zero => Ok(Reply::Done),
            Request::Measure => self.measure(link).await.map(Reply::Reading),
            Request::Raw(command) => {
                check_raw(command, &HARMLESS, &self.lasting())?;
                let reply = self.ask(link, command, 35.0).await;
                self.is_measuring = command.to_uppercase().starts_with("MEAS");
                reply.map(Reply::Text)
            }
            _ => Err(Fault::unsupported()),
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_exposure_or_a_filter_that_was_fixed_is_seen() {
        for (reply, is_fixed) in [
            ("OK00,0,2", false),
            ("OK00,2,01,2", false),
            ("ER00", false),
            ("OK00,0,1", true),
            ("OK00,1,0", true),
            ("OK00,4,08,1", true),
            ("OK00,3,000033333,0", true),
        ] {
            assert_eq!(super::fixed_by_hand(reply).unwrap().is_some(), is_fixed);
        }
    }
}
