//! Topcon BM-7A and BM-7AC, in the BM-7A output format.

use async_trait::async_trait;
use nitpick_metrology::Estimate;
use nitpick_spec::Reading;

use super::checks::{check_raw, chromaticity, cross_check, explain};
use crate::link::Wait;
use crate::request::number;
use crate::{Driver, Fault, Link, Reply, Request, Result, Settings, Wanted};

const MEASURE_S: f64 = 30.0;
const ERRORS: [(&str, &str); 9] = [
    ("E003", "the field selector is between positions"),
    ("E004", "not yet zeroed"),
    ("E005", "factory recalibration is due"),
    ("E006", "bad correction factor"),
    ("E007", "bad area-correction factor"),
    (
        "E012",
        "its kind of correction conflicts with its DIP switch",
    ),
    ("E013", "zero adjustment failed"),
    ("E014", "shutter fault"),
    ("E015", "averaging failed"),
];

const HARMLESS: [&str; 15] = [
    "ST", "WHO", "VER", "SRL", "CA", "TF", "TS", "MA", "MM", "F", "FR", "FK", "FKR", "AM", "SM",
];
/// Response, averaging and the kind of correction, which commissioning leaves as they are.
const LASTING: [&str; 5] = ["TF", "TS", "AM", "SM", "FK"];
const FIELDS: [(&str, &str); 4] = [("F1", "0.1°"), ("F2", "0.2°"), ("F3", "1°"), ("F4", "2°")];

#[derive(Default)]
pub(super) struct Bm7 {
    /// Once it has been commissioned, every reading's status lines must agree with this.
    wanted: Option<Wanted>,
    /// As it was then.
    field: String,
    /// The line by which it answers `WHO`: its name, or `NO`. `None` where it does not answer at all.
    fence: Option<String>,
}

/// The next line that is not empty. Lines are split at CR, since the older formats send no LF.
async fn line(link: &mut Link, asked: &str, wait: &Wait<'_>) -> Result<String> {
    loop {
        let line = link.line(b'\r', wait).await?;
        if line.len() == 4
            && line.starts_with('E')
            && line.bytes().skip(1).all(|byte| byte.is_ascii_digit())
        {
            return Err(Fault::refused(asked, explain(&line, &ERRORS)));
        } else if line == "NO" {
            return Err(Fault::refused(asked, line));
        } else if !line.is_empty() {
            return Ok(line);
        }
    }
}

/// The lines between `OK` and `END`.
async fn block(link: &mut Link, command: &str, seconds: f64) -> Result<Vec<String>> {
    link.clear().await?;
    link.send(format!("{command}\r\n")).await?;
    let (wait, mut lines) = (Wait::new(command, seconds), Vec::new());
    loop {
        match line(link, command, &wait).await?.as_str() {
            "OK" if lines.is_empty() => {}
            // Left over from a setting.
            "END" if lines.is_empty() => {}
            "END" => return Ok(lines),
            old if old.starts_with('D') && old.contains("UC") => {
                return Err(Fault::Setup(format!(
                    "answered in an older format ({old:.60}); select BM-7A mode on the instrument"
                )));
            }
            other if lines.len() > 21 => return Err(Fault::garbled(command, other)),
            other => lines.push(other.to_owned()),
        }
    }
}

fn decode(lines: &[String]) -> Result<Reading> {
    let garbled = || Fault::garbled("ST", &lines.join(" "));
    let [
        level,
        _,
        _,
        _,
        _,
        _,
        unit,
        _,
        factor,
        _,
        _,
        values @ ..,
        _temperature,
        _duv,
    ] = lines
    else {
        return Err(garbled());
    };
    // Asterisks stand for what it could not calculate.
    let value = |text: &String| {
        if text.bytes().all(|b| b == b'*') {
            Ok(None)
        } else {
            number(text).map(Some).ok_or_else(garbled)
        }
    };
    let mut reading = Reading::default();
    if factor != "K0" {
        reading
            .warnings
            .push(format!("correction factor {factor} is in use"));
    }
    match (level.as_str(), unit.as_str(), values) {
        ("D0", "UC", [_, _, _, _, _, _, _, _]) => {
            let values: Vec<Option<f64>> = values.iter().map(value).collect::<Result<_>>()?;
            (reading.luminance, reading.xy) = (
                values[0].map(Estimate::exact),
                chromaticity(values[4], values[5]),
            );
            cross_check(
                "ST",
                values[0],
                reading.xy,
                [values[1], values[2], values[3]],
            )?;
        }
        ("D1", "UC", [luminance, _, _, _, _, _, _, _]) => {
            reading.luminance = Some(Estimate::at_most(
                number(luminance)
                    .unwrap_or(0.0)
                    .max(super::MeterModel::Bm7.floor()),
            ));
            reading.warnings.push("under range".to_owned());
        }
        ("D2", "UC", _) => reading.warnings.push("over range".to_owned()),
        _ => return Err(garbled()),
    }
    Ok(reading)
}

/// The state that a reading's status lines show. The command that clears an area correction is not known.
fn state(lines: &[String], wanted: &Wanted) -> Result<Settings> {
    let garbled = || Fault::garbled("ST", &lines.join(" "));
    let [_, response, ranging, _, _, _, _, field, factor, group, ..] = lines else {
        return Err(garbled());
    };
    let (_, field) = FIELDS
        .iter()
        .find(|(code, _)| code == field)
        .ok_or_else(garbled)?;
    let mut settings = Settings::default();
    for (name, found, prefix, meant) in [
        ("ranging", ranging, "M", "MA".to_owned()),
        (
            "correction factor",
            factor,
            "K",
            format!("K{}", wanted.channel),
        ),
        (
            "area correction",
            group,
            "FG",
            format!("FG{}", wanted.area_group),
        ),
    ] {
        if !found.starts_with(prefix) || !found.is_ascii() {
            return Err(garbled());
        }
        if *found != meant {
            return Err(Fault::Setup(format!(
                "has its {name} at {found}, where {meant} is meant; set that on the meter, or give it in the station file"
            )));
        }
        settings.note(name, found);
    }
    settings.note("field", field);
    settings.note("response", response);
    Ok(settings)
}

impl Bm7 {
    async fn fence(&self, link: &mut Link) -> Result<()> {
        let Some(known) = &self.fence else {
            return Ok(());
        };
        link.send("WHO\r\n").await?;
        let wait = Wait::new("WHO", if link.suspect { MEASURE_S } else { 2.0 });
        while link.line(b'\r', &wait).await? != *known {}
        if known != "NO" {
            link.line(b'\r', &wait).await?;
        }
        link.clear().await?;
        link.suspect = false;
        Ok(())
    }

    async fn zero(&self, link: &mut Link) -> Result<()> {
        link.clear().await?;
        link.send("CA\r\n").await?;
        let wait = Wait::new("CA", 60.0);
        line(link, "CA", &wait).await?;
        line(link, "CA", &wait).await.map(drop)
    }

    /// The lines of one reading. It zeroes behind its own shutter, when it asks to.
    async fn trigger(&self, link: &mut Link) -> Result<Vec<String>> {
        self.fence(link).await?;
        match block(link, "ST", MEASURE_S).await {
            Err(Fault::Refused { why, .. }) if why.starts_with("E004") => {
                link.suspect = true;
                self.zero(link).await?;
                self.fence(link).await?;
                block(link, "ST", MEASURE_S).await
            }
            lines => lines,
        }
    }

    async fn measure(&self, link: &mut Link) -> Result<Reading> {
        let lines = self.trigger(link).await?;
        let mut reading = decode(&lines)?;
        let Some(wanted) = &self.wanted else {
            return Ok(reading);
        };
        let field = &state(&lines, wanted)?.values["field"];
        reading
            .warnings
            .retain(|warning| !warning.starts_with("correction factor"));
        if *field != self.field {
            reading
                .warnings
                .push(format!("the field has been turned to {field}"));
        }
        Ok(reading.floored(wanted.floors.get(field).copied().unwrap_or(f64::MIN)))
    }
}

#[async_trait]
impl Driver for Bm7 {
    async fn commission(&mut self, link: &mut Link, wanted: &Wanted) -> Result<Settings> {
        let identity = self.call(link, &Request::Open).await?.try_into()?;
        for command in ["MA".to_owned(), format!("F{}", wanted.channel)] {
            link.clear().await?;
            link.send(format!("{command}\r\n")).await?;
            // These rest on one source, so only the status lines are believed.
            if let Err(fault @ Fault::Lost(_)) =
                line(link, &command, &Wait::new(&command, 2.0)).await
            {
                return Err(fault);
            }
            link.suspect = true;
        }
        let settings = state(&self.trigger(link).await?, wanted)?;
        self.field.clone_from(&settings.values["field"]);
        self.wanted = Some(wanted.clone());
        Ok(Settings {
            identity,
            ..settings
        })
    }

    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply> {
        match request {
            Request::Open => {
                // Only `ST` is well confirmed, so a meter that does not know `WHO` is still used.
                let (fence, name) = match block(link, "WHO", 2.0).await {
                    Ok(lines) if lines.len() == 1 => (Some(lines[0].clone()), lines[0].clone()),
                    Ok(lines) => return Err(Fault::garbled("WHO", &lines.join(" "))),
                    Err(Fault::Refused { why, .. }) if why == "NO" => {
                        (Some(why), "BM-7".to_owned())
                    }
                    Err(Fault::Silent { .. } | Fault::Refused { .. }) => {
                        block(link, "ST", 10.0).await.map(drop).or_else(|f| {
                            if matches!(f, Fault::Refused { .. }) {
                                Ok(())
                            } else {
                                Err(f)
                            }
                        })?;
                        (None, "BM-7".to_owned())
                    }
                    Err(fault) => return Err(fault),
                };
                self.fence = fence;
                let serial = if name == "BM-7" {
                    Vec::new()
                } else {
                    block(link, "SRL", 2.0).await.unwrap_or_default()
                };
                Ok(Reply::Text(
                    format!("Topcon {name} {}", serial.join(" "))
                        .trim()
                        .to_owned(),
                ))
            }
            Request::Zero | Request::Close => Ok(Reply::Done),
            Request::Measure => self.measure(link).await.map(Reply::Reading),
            Request::Raw(command) => {
                let lasting: &[&str] = if self.wanted.is_some() { &LASTING } else { &[] };
                check_raw(command, &HARMLESS, lasting)?;
                link.clear().await?;
                link.send(format!("{command}\r\n")).await?;
                link.suspect = true;
                let mut lines = vec![link.line(b'\r', &Wait::new(command, MEASURE_S)).await?];
                while lines.len() < 32
                    && let Ok(more) = link.line(b'\r', &Wait::new(command, 1.5)).await
                {
                    lines.push(more);
                }
                Ok(Reply::Text(lines.join(" ")))
            }
            _ => Err(Fault::unsupported()),
        }
    }
}
