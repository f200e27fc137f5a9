//! A module that is one of this computer's monitors. The window is a process of its own, `nitpick show --attend`,
//! since a window needs its process's main thread.
//!
//! Each line that is sent, a pattern's name or `?`, is answered by `ok` and a description, or by `error` and why.

use async_trait::async_trait;
use nitpick_spec::profile::Panel;
use nitpick_spec::{Pattern, Picture};

use crate::link::Wait;
use crate::{Driver, Fault, Link, Program, Reply, Request, Result, Settings};

const REPLY_S: f64 = 15.0;

/// The driver of a pattern window. It works only in a program that has nitpick's `show` command.
pub struct Window {
    /// Its number or its name.
    monitor: String,
    panel: Panel,
}

impl Window {
    /// On the monitor of this number, from 1.
    pub fn new(monitor: u8, panel: Panel) -> Self {
        Self::named(monitor.to_string(), panel)
    }

    /// On the monitor of this name or number.
    #[doc(hidden)]
    pub fn named(monitor: String, panel: Panel) -> Self {
        Self { monitor, panel }
    }

    async fn open(&self, link: &mut Link) -> Result<String> {
        let own = std::env::current_exe().map_err(|error| Fault::Setup(error.to_string()))?;
        let panel =
            toml::to_string(&self.panel).map_err(|error| Fault::Setup(error.to_string()))?;
        let words = [
            &own.to_string_lossy(),
            "show",
            "black",
            "--monitor",
            &self.monitor,
            "--attend",
            &panel,
        ];
        link.start(&Program {
            command: words.map(str::to_owned).to_vec(),
            environment: Vec::new(),
        })?;
        hear(link, "its start").await
    }
}

async fn hear(link: &mut Link, asked: &str) -> Result<String> {
    let wait = Wait::new(asked, REPLY_S);
    let mut last = "it was closed".to_owned();
    loop {
        let line = match link.line(b'\n', &wait).await {
            Err(Fault::Lost(_)) => return Err(Fault::Setup(format!("has no window: {last}"))),
            line => line?,
        };
        match line.split_once(' ') {
            Some(("ok", description)) => return Ok(description.to_owned()),
            Some(("error", why)) => return Err(Fault::Setup(format!("has no window: {why}"))),
            // A windowing library may have things to say.
            _ => last = line,
        }
    }
}

async fn ask(link: &mut Link, line: &str) -> Result<()> {
    // A window that has gone left its reason behind, and that is read all the same.
    link.send(format!("{line}\n"))
        .await
        .map_err(|_| Fault::Setup("has no window: it was closed".to_owned()))?;
    hear(link, line).await.map(drop)
}

#[async_trait]
impl Driver for Window {
    async fn resume(&mut self, link: &mut Link, _: Option<[f64; 2]>) -> Result<Settings> {
        ask(link, "?").await.map(|()| Settings::default())
    }

    async fn draw(&mut self, link: &mut Link, pattern: Picture) -> Result<()> {
        ask(link, &pattern.to_string()).await
    }

    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply> {
        match request {
            Request::Open => return self.open(link).await.map(Reply::Text),
            Request::Close => link.stop(),
            Request::Show(pattern) => ask(link, &pattern.to_string()).await?,
            Request::Video(_) => ask(link, &Pattern::BLACK.to_string()).await?,
            _ => return Err(Fault::unsupported()),
        }
        Ok(Reply::Done)
    }
}
