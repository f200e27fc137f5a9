//! An MQTT broker.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use nitpick_spec::document::Problem;
use nitpick_station::config::Mqtt;
use rumqttc::{Client, Event, MqttOptions, Packet, QoS, TlsConfiguration, Transport};

use super::post;
use crate::store::Recipient;
use crate::{Store, tls};

const PATIENCE: Duration = Duration::from_secs(20);
/// A record of a module with thousands of defects is smaller.
const MOST_BYTES: usize = 64 << 20;

/// It has no `Debug`, so that its password cannot stray into a message.
#[derive(Clone)]
pub struct Broker {
    options: MqttOptions,
    topic: String,
}

impl Broker {
    /// Reads its certificates, and connects to nothing.
    pub fn new(keys: &Mqtt) -> Result<Self, Problem> {
        let url = keys
            .url
            .parse::<ureq::http::Uri>()
            .ok()
            .filter(|url| url.host().is_some());
        let url = url.ok_or(Problem::new(
            "mqtt.url",
            "it names no host",
            "write mqtts://HOST:8883",
        ))?;
        let is_secure = url.scheme_str() == Some("mqtts");
        let port = url
            .port_u16()
            .unwrap_or(if is_secure { 8883 } else { 1883 });
        // Two clients of one name would throw each other off.
        let unique =
            blake3::hash(format!("{} {}", std::process::id(), jiff::Timestamp::now()).as_bytes());
        let mut options = MqttOptions::new(
            format!("nitpick{}", &unique.to_hex()[..16]),
            url.host().unwrap_or_default(),
            port,
        );
        options.set_max_packet_size(MOST_BYTES, MOST_BYTES);
        if let Some(user) = &keys.user {
            options.set_credentials(
                user,
                std::env::var("NITPICK_MQTT_PASSWORD").unwrap_or_default(),
            );
        }
        if is_secure {
            options.set_transport(Transport::Tls(TlsConfiguration::Rustls(Arc::new(
                tls::config(keys.ca.as_deref())?,
            ))));
        }
        Ok(Self {
            options,
            topic: keys.topic.clone(),
        })
    }

    /// How many runs it has not yet got.
    pub fn unsent(&self, store: &Store) -> Result<u32> {
        store.waiting(Recipient::Broker)
    }

    /// Empties its part of the outbox, and gives how many runs went.
    pub fn send(&self, store: &mut Store) -> Result<usize> {
        let (client, mut connection) = Client::new(self.options.clone(), 4);
        let sent = post::empty(store, Recipient::Broker, |_, message| {
            client
                .try_publish(&self.topic, QoS::AtLeastOnce, false, message)
                .map_err(|_| anyhow!("the broker takes no more"))?;
            // One is on its way at a time, so the acknowledgement is this one's.
            loop {
                let event = connection.recv_timeout(PATIENCE).map_err(|_| {
                    anyhow!("the broker has said nothing for {} s", PATIENCE.as_secs())
                })?;
                if let Event::Incoming(Packet::PubAck(_)) =
                    event.context("the broker cannot be reached")?
                {
                    return Ok(None);
                }
            }
        })?;
        if sent > 0 && client.try_disconnect().is_ok() {
            let _ = connection.recv_timeout(Duration::from_secs(1));
        }
        Ok(sent)
    }
}
