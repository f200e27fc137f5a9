//! The factory's systems. These keys go into no log, and secrets come from the environment alone.

use std::path::{Path, PathBuf};

use nitpick_spec::document::{Document, Layer, Mistake, Problem, require, within};
use schemars::JsonSchema;
use serde::Deserialize;

use super::FORMAT;

/// Where results go, and who is asked before a unit is powered.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Factory {
    /// The manufacturing execution system, over HTTP.
    pub mes: Option<Mes>,
    /// An MQTT broker.
    pub mqtt: Option<Mqtt>,
    /// What `line` and `serve` prune in the background.
    pub prune: Option<Pruning>,
}

/// When runs lose their frames and have their logs packed. No log is deleted.
#[derive(Debug, Clone, Copy, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Pruning {
    /// Once they are this many days old.
    pub days: Option<f64>,
    /// Sooner, while the folder of logs holds more than this many gigabytes.
    pub max_gb: Option<f64>,
}

/// What to do with a unit when the MES gives no answer.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum OnSilence {
    /// Test it, and say so in its record.
    Test,
    /// Leave it unpowered, with no verdict.
    Refuse,
}

/// A bearer token is taken from `NITPICK_MES_TOKEN`.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Mes {
    /// Each result is posted here.
    pub url: Option<String>,
    /// A text that its answer holds where it has stored the result. Without this, any 2xx but a web page is a receipt.
    pub receipt: Option<String>,
    /// Asked before power whether a serial may be tested.
    pub ask_url: Option<String>,
    /// What to do when that gives no answer.
    pub on_silence: Option<OnSilence>,
    /// How long the answer is waited for.
    #[serde(default = "usual_wait_s")]
    pub ask_timeout_s: f64,
    /// A PEM file of the authorities to trust, in place of the system's.
    pub ca: Option<PathBuf>,
}

fn usual_wait_s() -> f64 {
    3.0
}

/// A password is taken from `NITPICK_MQTT_PASSWORD`.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Mqtt {
    /// `mqtts://HOST:8883`, or `mqtt://HOST:1883` without TLS.
    pub url: String,
    /// Each result is published here.
    pub topic: String,
    /// The name to sign in with.
    pub user: Option<String>,
    /// A PEM file of the authorities to trust, in place of the system's.
    pub ca: Option<PathBuf>,
}

/// A message that pointed at the line would show a secret that had been written there.
fn vet_url(key: &str, url: &str, schemes: [&str; 2]) -> Result<(), Mistake> {
    let rest = schemes
        .iter()
        .find_map(|scheme| url.strip_prefix(scheme)?.strip_prefix("://"));
    let host = rest
        .and_then(|rest| rest.split('/').next())
        .unwrap_or_default();
    require(
        !host.is_empty() && !host.contains('@') && !url.contains(char::is_whitespace),
        "",
        format!("{key} is no plain URL"),
        format!(
            "write {}://HOST, and keep any password in the environment",
            schemes[0]
        ),
    )
}

impl Factory {
    /// From a station file, or from a file with these tables alone.
    pub fn read(path: &Path) -> Result<Self, Problem> {
        let document = Document(vec![Layer::read(path)?]);
        let mut factory: Self = document.decode(FORMAT)?;
        factory
            .settle(&path.with_file_name(""))
            .map_err(|mistake| document.locate(&mistake))?;
        Ok(factory)
    }

    /// Checks the keys, and makes their paths count from `folder`.
    pub(super) fn settle(&mut self, folder: &Path) -> Result<(), Mistake> {
        if let Some(mes) = &mut self.mes {
            for (key, url) in [("mes.url", &mes.url), ("mes.ask_url", &mes.ask_url)] {
                url.as_ref()
                    .map_or(Ok(()), |url| vet_url(key, url, ["https", "http"]))?;
            }
            require(
                mes.url.is_some() || mes.ask_url.is_some(),
                "mes",
                "it has no address",
                "add url, or ask_url",
            )?;
            require(
                mes.ask_url.is_some() == mes.on_silence.is_some(),
                "mes.on_silence",
                "it goes with ask_url, and has no default",
                "say what to do when the MES is silent: \"test\" or \"refuse\"",
            )?;
            within("mes.ask_timeout_s", mes.ask_timeout_s, 0.1, 60.0)?;
            mes.ca = mes.ca.take().map(|ca| folder.join(ca));
        }
        if let Some(Pruning { days, max_gb }) = self.prune {
            require(
                days.or(max_gb).is_some(),
                "prune",
                "it says nothing",
                "add days, or max_gb",
            )?;
            within("prune.days", days.unwrap_or(0.0), 0.0, 36_500.0)?;
            within("prune.max_gb", max_gb.unwrap_or(0.0), 0.0, 1e6)?;
        }
        if let Some(mqtt) = &mut self.mqtt {
            vet_url("mqtt.url", &mqtt.url, ["mqtts", "mqtt"])?;
            require(
                !mqtt.topic.is_empty() && !mqtt.topic.contains(['#', '+', '\0']),
                "mqtt.topic",
                "nothing can be published there",
                "write a topic such as \"line3/optical\", with no # or +",
            )?;
            mqtt.ca = mqtt.ca.take().map(|ca| folder.join(ca));
        }
        Ok(())
    }
}
