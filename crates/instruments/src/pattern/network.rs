//! Generators on the network. Both draw one rectangle on a background, and neither can stop its video signal:
//! "off" is black.

use async_trait::async_trait;
use nitpick_spec::profile::Panel;
use nitpick_spec::{Pattern, Picture, Rgb};

use crate::link::Framing;
use crate::{Driver, Fault, Link, Reply, Request, Result, Settings, Wanted};

const FRAMING: Framing = Framing {
    send: "\x02\r",
    end: b'\r',
};
const REPLY_S: f64 = 10.0;

/// Plain 8-bit, full-range RGB. The Pi keeps these from its last use, and while Dolby Vision is on it overrides the
/// last three, so the order matters.
const PLAIN_RGB: [(&str, &str); 9] = [
    ("DV_STATUS", "0"),
    ("IS_LL_DOVI", "0"),
    ("IS_STD_DOVI", "0"),
    ("IS_HDR", "0"),
    ("IS_SDR", "1"),
    ("EOTF", "0"),
    ("COLOR_FORMAT", "0"),
    ("MAX_BPC", "8"),
    ("RGB_QUANT_RANGE", "2"),
];
/// How many of those an opening sets by itself.
const SET_ON_OPENING: usize = 2;

/// The driver of a Raspberry Pi that runs PGenerator.
pub struct PGenerator {
    panel: Panel,
    /// The folder on the Pi that holds the PNG of each pattern that is more than a rectangle.
    images: Option<String>,
    resolution: [u32; 2],
}

impl PGenerator {
    /// `images` is its folder of the patterns that are no rectangle.
    pub fn new(panel: Panel, images: Option<String>) -> Self {
        Self {
            resolution: [panel.columns, panel.rows],
            panel,
            images,
        }
    }

    async fn ask(link: &mut Link, command: &str) -> Result<String> {
        // A short deadline: a power-down waits on this.
        link.fence(
            FRAMING,
            "IS_ALIVE",
            "ALIVE\x02",
            if link.suspect { 2.0 } else { 1.0 },
        )
        .await?;
        match link
            .ask(FRAMING, command, REPLY_S)
            .await?
            .trim_end_matches('\x02')
        {
            "ERR" => Err(Fault::refused(command, "ERR")),
            reply => Ok(reply
                .strip_prefix("OK")
                .ok_or_else(|| Fault::garbled(command, reply))?
                .trim_start_matches(':')
                .to_owned()),
        }
    }

    async fn open(&mut self, link: &mut Link) -> Result<String> {
        // A plain RECTANGLE follows the configured depth, so it is set here.
        for command in [
            "CMD:SET_PGENERATOR_CONF_MAX_BPC:8",
            "CMD:SET_PGENERATOR_CONF_RGB_QUANT_RANGE:2",
            "RESTARTPGENERATOR:",
        ] {
            Self::ask(link, command).await?;
        }
        let size = Self::ask(link, "CMD:GET_RESOLUTION").await?;
        let parsed = size
            .split_once('x')
            .and_then(|(width, height)| Some([width.parse().ok()?, height.parse().ok()?]));
        self.resolution = parsed.ok_or_else(|| Fault::garbled("CMD:GET_RESOLUTION", &size))?;
        Ok(format!("PGenerator, {size}"))
    }

    fn order(&self, pattern: Picture) -> Result<String> {
        let ([width, height], rgb) = (self.resolution, |[r, g, b]: Rgb| format!("{r},{g},{b}"));
        match (pattern.patch(&self.panel), &self.images) {
            (Some(patch), _) => {
                let [width, height] =
                    [width, height].map(|side| (f64::from(side) * patch.size).round());
                Ok(format!(
                    "RGB=RECTANGLE;{width},{height};100;{};{};-1,-1",
                    rgb(patch.colour),
                    rgb(patch.background)
                ))
            }
            (None, Some(folder)) if self.resolution == [self.panel.columns, self.panel.rows] => {
                Ok(format!(
                    "RGB=IMAGE;{width},{height};100;0,0,0;0,0,0;-1,-1;{}/{pattern}.png",
                    folder.trim_end_matches('/')
                ))
            }
            _ => Err(Fault::Setup(format!(
                "cannot show {pattern}, which needs `images` and the module's own resolution"
            ))),
        }
    }
}

#[async_trait]
impl Driver for PGenerator {
    async fn commission(&mut self, link: &mut Link, _: &Wanted) -> Result<Settings> {
        for (key, value) in &PLAIN_RGB[..PLAIN_RGB.len() - SET_ON_OPENING] {
            Self::ask(link, &format!("CMD:SET_PGENERATOR_CONF_{key}:{value}")).await?;
        }
        let mut settings = Settings::of(self.open(link).await?);
        for (key, value) in PLAIN_RGB {
            let command = format!("CMD:GET_PGENERATOR_CONF_{key}");
            match Self::ask(link, &command).await {
                Ok(found) if found.trim() == value => settings.note(key, value),
                Ok(found) if !found.trim().is_empty() => {
                    return Err(Fault::refused(
                        &format!("{key} of {value}"),
                        format!("it reads back {found}"),
                    ));
                }
                Ok(_) | Err(Fault::Refused { .. }) => {
                    settings.note(key, format!("{value}, accepted and not read back"))
                }
                Err(fault) => return Err(fault),
            }
        }
        Ok(settings)
    }

    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply> {
        let pattern = match request {
            Request::Open => return self.open(link).await.map(Reply::Text),
            Request::Close => return Ok(Reply::Done),
            Request::Show(pattern) => *pattern,
            Request::Video(_) => Pattern::BLACK,
            _ => return Err(Fault::unsupported()),
        };
        self.draw(link, pattern.into()).await.map(|()| Reply::Done)
    }

    async fn draw(&mut self, link: &mut Link, pattern: Picture) -> Result<()> {
        Self::ask(link, &self.order(pattern)?).await.map(drop)
    }
}

/// The Resolve patch protocol, in its CalMAN form. The generator connects to us and never replies.
pub struct Resolve(pub Panel);

#[async_trait]
impl Driver for Resolve {
    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply> {
        // Only a read shows that the generator has gone: the first write after that still succeeds.
        link.suspect = false;
        let pattern = match request {
            Request::Open => {
                return link
                    .clear()
                    .await
                    .map(|()| Reply::Text("Resolve XML generator".to_owned()));
            }
            Request::Close => return Ok(Reply::Done),
            // It shows black once it has lost us, and a power-down cannot wait for it to call again.
            Request::Video(false) if !link.is_open() => return Ok(Reply::Done),
            Request::Show(pattern) => *pattern,
            Request::Video(_) => Pattern::BLACK,
            _ => return Err(Fault::unsupported()),
        };
        self.draw(link, pattern.into()).await.map(|()| Reply::Done)
    }

    async fn draw(&mut self, link: &mut Link, pattern: Picture) -> Result<()> {
        link.suspect = false;
        let patch = pattern.patch(&self.0).ok_or_else(|| {
            Fault::Setup(format!("draws only rectangles, and cannot show {pattern}"))
        })?;
        let rgb = |[r, g, b]: Rgb| format!(r#"red="{r}" green="{g}" blue="{b}" bits="8""#);
        let (corner, size) = ((1.0 - patch.size) / 2.0, patch.size);
        let xml = format!(
            r#"<?xml version="1.0" encoding="utf-8"?><calibration><color {}/><background {}/><geometry x="{corner:.4}" y="{corner:.4}" cx="{size:.4}" cy="{size:.4}"/></calibration>"#,
            rgb(patch.colour),
            rgb(patch.background),
        );
        link.clear().await?;
        // In one write: some receivers fail on a split message.
        link.send([&(xml.len() as u32).to_be_bytes(), xml.as_bytes()].concat())
            .await
    }
}
