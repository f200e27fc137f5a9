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
use super::post;
use crate::store::Recipient;
use crate::{Store, tls};

const PATIENCE: Duration = Duration::from_secs(20);
const MOST_ANSWER_BYTES: u64 = 1 << 16;
/// These find fault with one message. Any other status may pass, or is about all of them.
const REFUSALS: [u16; 4] = [400, 409, 413, 422];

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
        let url = self
            .keys
            .url
            .as_deref()
            .context("the station has no mes.url")?;
        post::empty(store, Recipient::Mes, |id, message| {
            let status = self.post(url, id, message, PATIENCE)?.status();
            match status.as_u16() {
                _ if status.is_success() => Ok(None),
                code if REFUSALS.contains(&code) => Ok(Some(format!("the MES answered {status}"))),
                _ => bail!("the MES answered {status}"),
            }
        })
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
        let mut body = Vec::new();
        let _ = response
            .body_mut()
            .as_reader()
            .take(MOST_ANSWER_BYTES)
            .read_to_end(&mut body);
        let admission = answer::read(&body);
        // A no stands whatever status it comes with.
        ensure!(
            status.is_success() || admission.as_ref().is_some_and(|said| !said.allow),
            "the MES answered {status}"
        );
        admission.context("the MES's answer has no `allow`")
    }
}
