//! A manufacturing execution system that takes JSON over HTTP.

use std::io::Read;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use nitpick_spec::document::Problem;
use nitpick_station::config;
use ureq::http::Response;
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::{Agent, Body};

use super::answer::{self, Admission};
use super::post::{Carrier, Receipt, RetryAfter, Round, message};
use crate::store::Recipient;
use crate::{Entry, Store, tls};

const PATIENCE: Duration = Duration::from_secs(20);
const CONNECTING: Duration = Duration::from_secs(5);
const MOST_ANSWER_BYTES: u64 = 1 << 16;
/// These are about the station or the MES itself. Any other status may be about one run.
const NOT_ABOUT_A_RUN: [u16; 6] = [401, 404, 405, 407, 429, 503];
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(3600);

/// As much as came, and whether it broke off.
fn body(response: &mut Response<Body>) -> (Vec<u8>, bool) {
    let mut body = Vec::new();
    let read = response
        .body_mut()
        .as_reader()
        .take(MOST_ANSWER_BYTES)
        .read_to_end(&mut body);
    // Many servers end an answer of no stated length by hanging up, which TLS takes for a break.
    let has_length = ["Content-Length", "Transfer-Encoding"]
        .iter()
        .any(|&name| response.headers().contains_key(name));
    (body, read.is_err() && has_length)
}

/// The header holds seconds, or a date.
fn retry_after(response: &Response<Body>) -> Option<Duration> {
    let text = response.headers().get("Retry-After")?.to_str().ok()?.trim();
    let until = || {
        jiff::fmt::rfc2822::DateTimeParser::new()
            .parse_timestamp(text)
            .ok()
    };
    let seconds = text.parse().ok().or_else(|| {
        u64::try_from(until()?.as_second() - jiff::Timestamp::now().as_second()).ok()
    })?;
    Some(Duration::from_secs(seconds).min(LONGEST_RETRY_AFTER))
}

/// As a proxy's sign-in page is. Some servers call every answer HTML, so only the text counts.
fn is_web_page(text: &str) -> bool {
    let text = text.trim_start().to_lowercase();
    text.starts_with('<')
        && [
            "<html",
            "<!doctype html",
            "<body",
            "<form",
            "<h1",
            "<title",
            "<meta",
            "<script",
        ]
        .iter()
        .any(|tag| text.contains(tag))
}

impl Carrier for &Mes {
    const RECIPIENT: Recipient = Recipient::Mes;
    const BATCH: usize = 1;

    fn offer(&mut self, runs: &[Entry]) -> Result<Receipt> {
        let url = self
            .keys
            .url
            .as_deref()
            .context("the station has no mes.url")?;
        let mut response = match self.post(url, &runs[0].summary.id, message(&runs[0]), PATIENCE) {
            Ok(response) => response,
            Err(error) if was_reached(&error) => {
                return Ok(Receipt::Silent(format!(
                    "the MES gave no answer: {}",
                    error.root_cause()
                )));
            }
            Err(error) => return Err(error),
        };
        let (status, (bytes, is_cut)) = (response.status(), body(&mut response));
        let text = answer::decode(&bytes);
        let said = format!("the MES answered {status}");
        if let Some(pause) = retry_after(&response).filter(|_| !status.is_success()) {
            return Err(anyhow::Error::new(RetryAfter(pause)).context(said));
        }
        ensure!(
            !status.is_redirection() && !NOT_ABOUT_A_RUN.contains(&status.as_u16()),
            said
        );
        Ok(match &self.keys.receipt {
            _ if !status.is_success() => Receipt::Refused(said),
            _ if is_cut => Receipt::Refused(format!("{said}, and broke off")),
            _ if is_web_page(&text) => {
                bail!("{said} with a web page, which is no receipt; check mes.url and the token")
            }
            Some(receipt) if text.contains(receipt) => Receipt::Stored,
            Some(_) => Receipt::Refused(format!("{said} without the text of mes.receipt")),
            None => Receipt::Stored,
        })
    }
}

/// Whether it took the connection, and then hung up or said nothing. One run can cause that.
fn was_reached(error: &anyhow::Error) -> bool {
    use std::io::ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof};
    match error.downcast_ref() {
        Some(ureq::Error::Io(error)) => [
            BrokenPipe,
            ConnectionAborted,
            ConnectionReset,
            UnexpectedEof,
        ]
        .contains(&error.kind()),
        Some(ureq::Error::Timeout(stage)) => {
            !matches!(stage, ureq::Timeout::Resolve | ureq::Timeout::Connect)
        }
        _ => false,
    }
}

/// It has no `Debug`, so that its token cannot stray into a message.
#[derive(Clone)]
pub struct Mes {
    keys: config::Mes,
    agent: Agent,
    token: Option<String>,
}

impl Mes {
    /// Reads its certificates, and connects to nothing.
    pub fn new(keys: &config::Mes) -> Result<Self, Problem> {
        let authorities = tls::authorities(keys.ca.as_deref())?;
        let roots = Vec::from_iter(
            authorities
                .iter()
                .map(|der| Certificate::from_der(der).to_owned()),
        );
        let tls = TlsConfig::builder()
            .root_certs(RootCerts::new_with_certs(&roots))
            .unversioned_rustls_crypto_provider(tls::provider());
        // A redirect or a proxy would take records to a host that the station file does not name.
        let config = Agent::config_builder()
            .tls_config(tls.build())
            .max_redirects(0)
            .proxy(None)
            .http_status_as_error(false);
        let token = std::env::var("NITPICK_MES_TOKEN")
            .ok()
            .map(|token| token.trim().to_owned());
        Ok(Self {
            keys: keys.clone(),
            agent: config.build().into(),
            token,
        })
    }

    fn post(
        &self,
        url: &str,
        id: &str,
        message: String,
        patience: Duration,
    ) -> Result<Response<Body>> {
        let mut request = self
            .agent
            .post(url)
            .content_type("application/json")
            .header("Idempotency-Key", id);
        if let Some(token) = &self.token {
            request = request.header("Authorization", format!("Bearer {token}"));
        }
        request
            .config()
            .timeout_global(Some(patience))
            .timeout_connect(Some(patience.min(CONNECTING)))
            .build()
            .send(message)
            .context("the MES cannot be reached")
    }

    /// How many runs it has not yet got.
    pub fn unsent(&self, store: &Store) -> Result<u32> {
        store.waiting(Recipient::Mes)
    }

    /// Empties its part of the outbox, and gives how many runs went.
    pub fn send(&self, store: &mut Store) -> Result<usize> {
        Round::default().empty(store, &mut &*self)
    }

    /// Whether its address answers. Only a real record could show more.
    pub(crate) fn try_out(&self) -> Result<String> {
        let mut request = self.agent.head(
            self.keys
                .url
                .as_ref()
                .or(self.keys.ask_url.as_ref())
                .context("it has no address")?,
        );
        if let Some(token) = &self.token {
            request = request.header("Authorization", format!("Bearer {token}"));
        }
        let status = request
            .config()
            .timeout_global(Some(CONNECTING))
            .build()
            .call()
            .context("the MES cannot be reached")?
            .status();
        // An address that takes only POST says so in any of these ways.
        ensure!(
            status.is_success() || [400, 404, 405, 501].contains(&status.as_u16()),
            "the MES answered {status}; check its address and NITPICK_MES_TOKEN"
        );
        Ok(format!(
            "it answers HEAD with {status}; only a record can show that it takes them"
        ))
    }

    /// Puts the question of the run of this id. Anything but a plain yes or no is an error.
    pub fn ask(&self, id: &str, question: &serde_json::Value) -> Result<Admission> {
        let url = self
            .keys
            .ask_url
            .as_deref()
            .context("the station has no mes.ask_url")?;
        let patience = Duration::from_secs_f64(self.keys.ask_timeout_s);
        let mut response = self.post(url, &format!("ask-{id}"), question.to_string(), patience)?;
        let status = response.status();
        // What came before the answer broke off, or grew too long, may hold a no.
        let admission = answer::read(&body(&mut response).0);
        // A no stands whatever status it comes with.
        ensure!(
            status.is_success() || admission.as_ref().is_some_and(|said| !said.allow),
            "the MES answered {status}"
        );
        admission.context("the MES's answer has no `allow`")
    }
}
