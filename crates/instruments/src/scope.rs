//! Rigol DS1000Z oscilloscopes.
//!
//! The trigger is forced and the pattern changed afterwards. An edge trigger would fire on backlight PWM, and
//! would never fire on a dim module.

use std::time::Duration;

use async_trait::async_trait;
use nitpick_spec::Capture;

use crate::link::Wait;
use crate::request::number;
use crate::scpi::Scpi;
use crate::{Driver, Fault, Link, Reply, Request, Result, Settings, Wanted};

const POINTS: usize = 12_000;
const DIVISIONS: f64 = 12.0;

/// The driver of a Rigol DS1000Z.
pub struct Ds1000z {
    scpi: Scpi,
    channel: u8,
    span_s: f64,
}

/// The least of 1, 2, 5, 10 and so on that is no less than `value`.
fn step_up(value: f64) -> f64 {
    let steps = (-9..3).flat_map(|power| [1, 2, 5].map(|digit| format!("{digit}e{power}")));
    steps
        .filter_map(|step| number(&step))
        .find(|&step| step >= value * 0.999)
        .unwrap_or(500.0)
}

impl Ds1000z {
    /// For a photodiode on this channel, from 1.
    pub fn new(channel: u8) -> Self {
        Self {
            scpi: Scpi::new(",DS1", "\n"),
            channel,
            span_s: 0.0,
        }
    }

    async fn open(&self, link: &mut Link) -> Result<String> {
        let (identity, n) = (self.scpi.identify(link).await?, self.channel);
        self.scpi.first_error(link).await?;
        // The depth is valid for one channel only, and can be set only while running.
        let displays = (1..=4).map(|other| {
            format!(
                ":CHAN{other}:DISP {}",
                if other == n { "ON" } else { "OFF" }
            )
        });
        let channel = ["COUP DC", "PROB 1", "BWL 20M"].map(|setting| format!(":CHAN{n}:{setting}"));
        let rest = [
            ":ACQ:TYPE NORM",
            ":TRIG:MODE EDGE",
            ":TRIG:EDGE:SLOP POS",
            ":RUN",
            ":ACQ:MDEP 12000",
        ]
        .map(str::to_owned);
        self.scpi
            .set(
                link,
                &displays
                    .chain(channel)
                    .chain(rest)
                    .chain([format!(":TRIG:EDGE:SOUR CHAN{n}")])
                    .collect::<Vec<_>>(),
            )
            .await?;
        Ok(identity)
    }

    async fn wait_for(&self, link: &mut Link, wanted: &str, seconds: f64) -> Result<()> {
        let asked = format!("a wait for trigger state {wanted}");
        let wait = Wait::new(&asked, seconds);
        while self
            .scpi
            .query(link, ":TRIG:STAT?", |state| Some(state != wanted))
            .await?
        {
            if wait.is_over() {
                return Err(wait.expired());
            }
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        Ok(())
    }

    async fn record(&mut self, link: &mut Link, span_s: f64, volts: f64) -> Result<()> {
        let (n, per_division, seconds) = (
            self.channel,
            step_up(volts / 5.0),
            step_up(span_s / (DIVISIONS - 1.0)),
        );
        self.span_s = seconds * DIVISIONS;
        let settings = [
            format!(":CHAN{n}:SCAL {per_division}"),
            format!(":CHAN{n}:OFFS {:e}", -3.0 * per_division),
            // At the top of the screen, which the signal does not reach.
            format!(":TRIG:EDGE:LEV {:e}", 7.5 * per_division),
            format!(":TIM:MAIN:SCAL {seconds}"),
            // One division before the trigger is kept, as the first plateau.
            format!(":TIM:MAIN:OFFS {:e}", 5.0 * seconds),
            ":SING".to_owned(),
        ];
        self.scpi.set(link, &settings).await?;
        // A STOP straight after :SING may be left from the capture before.
        self.wait_for(link, "WAIT", 3.0 + self.span_s).await?;
        self.scpi.command(link, ":TFOR").await
    }

    async fn fetch(&self, link: &mut Link) -> Result<Capture> {
        let settings = [
            &format!(":WAV:SOUR CHAN{}", self.channel),
            ":WAV:MODE RAW",
            ":WAV:FORM BYTE",
            ":WAV:STAR 1",
            ":WAV:STOP 12000",
        ];
        self.scpi.set(link, &settings.map(str::to_owned)).await?;
        // The preamble's own count of points is wrong on some firmware, so only its scales are used.
        let preamble =
            |reply: &str| match reply.split(',').map(number).collect::<Option<Vec<_>>>()?[..] {
                [_, _, _, _, interval, _, _, step, origin, reference]
                    if interval > 0.0 && step > 0.0 =>
                {
                    Some((interval, step, origin + reference))
                }
                _ => None,
            };
        let (interval_s, volts_per_code, zero_code) =
            self.scpi.query(link, ":WAV:PRE?", preamble).await?;
        self.scpi.identify(link).await?;
        self.scpi.command(link, ":WAV:DATA?").await?;
        let wait = Wait::new(":WAV:DATA?", 10.0);
        let garbled = |bytes: &[u8]| Fault::garbled(":WAV:DATA?", &String::from_utf8_lossy(bytes));
        let digits = match link.exactly(2, &wait).await?[..] {
            [b'#', digits @ b'1'..=b'9'] => usize::from(digits - b'0'),
            ref other => return Err(garbled(other)),
        };
        let length = link.exactly(digits, &wait).await?;
        if String::from_utf8_lossy(&length).parse() != Ok(POINTS) {
            return Err(garbled(&length));
        }
        // By count, since a sample can be a line feed.
        let mut codes = link.exactly(POINTS + 1, &wait).await?;
        match codes.pop() {
            Some(b'\n') => Ok(Capture {
                interval_s,
                volts_per_code,
                zero_code,
                codes,
            }),
            _ => Err(garbled(b"a block that does not end where it should")),
        }
    }
}

#[async_trait]
impl Driver for Ds1000z {
    async fn commission(&mut self, link: &mut Link, _: &Wanted) -> Result<Settings> {
        self.scpi.is_paced = true;
        self.scpi.first_error(link).await?;
        let mut settings = Settings::default();
        let inversion = format!(":CHAN{}:INV", self.channel);
        for (name, header, wanted) in [
            ("time base", ":TIM:MODE", "MAIN"),
            ("delayed sweep", ":TIM:DEL:ENAB", "OFF"),
            ("inversion", &inversion, "OFF"),
        ] {
            let command = format!("{header} {wanted}");
            self.scpi.set(link, std::slice::from_ref(&command)).await?;
            let found = self
                .scpi
                .query(link, &format!("{header}?"), |reply| Some(reply.to_owned()))
                .await?;
            if found != wanted && (found != "0" || wanted != "OFF") {
                return Err(Fault::refused(&command, format!("it reads back {found}")));
            }
            settings.note(name, wanted);
        }
        Ok(Settings {
            identity: self.open(link).await?,
            ..settings
        })
    }

    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply> {
        match *request {
            Request::Open => self.open(link).await.map(Reply::Text),
            Request::Close => Ok(Reply::Done),
            Request::Record { span_s, volts } => {
                self.record(link, span_s, volts).await.map(|()| Reply::Done)
            }
            Request::Finish => self
                .wait_for(link, "STOP", 3.0 + self.span_s)
                .await
                .map(|()| Reply::Done),
            Request::Fetch => self.fetch(link).await.map(Reply::Capture),
            _ => Err(Fault::unsupported()),
        }
    }
}
