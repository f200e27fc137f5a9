//! An MQTT broker. Only version 5 says when it drops a message, so 3.1.1 is spoken only to a broker that has no other.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, anyhow, bail};
use nitpick_spec::document::Problem;
use nitpick_station::config::Mqtt;
use rumqttc::v5::mqttbytes::v5::{ConnectReturnCode, Packet, PubAckReason};
use rumqttc::{TlsConfiguration, Transport, v5};

use super::post::{Carrier, Receipt, Round, message};
use crate::store::Recipient;
use crate::{Entry, Store, tls};

const PATIENCE: Duration = Duration::from_secs(20);
const FAREWELL: Duration = Duration::from_secs(1);
/// A record of a module with thousands of defects is smaller.
const MOST_BYTES: usize = 64 << 20;
const OLD_VERSION: &str =
    "the broker speaks only MQTT 3.1.1, so a record that it drops counts as sent";
const UNHEARD: &str = "the broker has no subscriber for the topic, so it keeps no record; give the subscriber a lasting session";

/// It has no `Debug`, so that its password cannot stray into a message.
#[derive(Clone)]
pub struct Broker {
    host: String,
    port: u16,
    /// The user and the password.
    credentials: Option<[String; 2]>,
    tls: Option<Arc<rustls::ClientConfig>>,
    topic: String,
}

enum Connection {
    New(Box<(v5::Client, v5::Connection)>),
    Old(Box<(rumqttc::Client, rumqttc::Connection)>),
}

/// One visit to a broker.
pub(crate) struct Publisher<'a> {
    broker: &'a Broker,
    connection: Option<Connection>,
    /// What the user should know, although the runs went.
    pub remark: Option<&'static str>,
}

fn silence() -> String {
    format!("the broker has said nothing for {} s", PATIENCE.as_secs())
}

/// Two clients of one name would throw each other off.
fn client_name() -> String {
    let unique =
        blake3::hash(format!("{} {}", std::process::id(), jiff::Timestamp::now()).as_bytes());
    format!("nitpick{}", &unique.to_hex()[..16])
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
        Ok(Self {
            host: url.host().unwrap_or_default().to_owned(),
            port: url
                .port_u16()
                .unwrap_or(if is_secure { 8883 } else { 1883 }),
            credentials: keys.user.clone().map(|user| {
                [
                    user,
                    std::env::var("NITPICK_MQTT_PASSWORD").unwrap_or_default(),
                ]
            }),
            tls: is_secure
                .then(|| tls::config(keys.ca.as_deref()))
                .transpose()?
                .map(Arc::new),
            topic: keys.topic.clone(),
        })
    }

    fn transport(&self) -> Transport {
        self.tls.clone().map_or(Transport::Tcp, |tls| {
            Transport::Tls(TlsConfiguration::Rustls(tls))
        })
    }

    /// `None` where it did not understand version 5.
    fn connect_new(&self) -> Result<Option<Connection>> {
        let mut options = v5::MqttOptions::new(client_name(), &self.host, self.port);
        options.set_transport(self.transport());
        if let Some([user, password]) = &self.credentials {
            options.set_credentials(user, password);
        }
        let (client, mut connection) = v5::Client::new(options, 4);
        match connection
            .recv_timeout(PATIENCE)
            .map_err(|_| anyhow!(silence()))?
        {
            Ok(_) => Ok(Some(Connection::New(Box::new((client, connection))))),
            Err(
                v5::ConnectionError::ConnectionRefused(
                    ConnectReturnCode::UnsupportedProtocolVersion,
                )
                | v5::ConnectionError::MqttState(_),
            ) => Ok(None),
            Err(error) => bail!("the broker cannot be reached: {error}"),
        }
    }

    fn connect(&self) -> Result<Connection> {
        // Twice, since a broker that is restarting hangs up just as an old one does.
        for _ in 0..2 {
            if let Some(connection) = self.connect_new()? {
                return Ok(connection);
            }
        }
        let mut options = rumqttc::MqttOptions::new(client_name(), &self.host, self.port);
        options
            .set_transport(self.transport())
            .set_max_packet_size(MOST_BYTES, MOST_BYTES);
        if let Some([user, password]) = &self.credentials {
            options.set_credentials(user, password);
        }
        let (client, mut connection) = rumqttc::Client::new(options, 4);
        match connection
            .recv_timeout(PATIENCE)
            .map_err(|_| anyhow!(silence()))?
        {
            Ok(_) => Ok(Connection::Old(Box::new((client, connection)))),
            Err(error) => bail!("the broker cannot be reached: {error}"),
        }
    }

    pub(crate) fn publisher(&self) -> Publisher<'_> {
        Publisher {
            broker: self,
            connection: None,
            remark: None,
        }
    }

    /// Whether it lets the station in. A message would be taken for a record, so none is sent.
    pub(crate) fn try_out(&self) -> Result<String> {
        let visit = Publisher {
            broker: self,
            connection: Some(self.connect()?),
            remark: None,
        };
        Ok(match visit.connection {
            Some(Connection::Old(_)) => OLD_VERSION.to_owned(),
            _ => "it lets the station in, by MQTT 5; only a record can show that the topic is allowed".to_owned(),
        })
    }

    /// How many runs it has not yet got.
    pub fn unsent(&self, store: &Store) -> Result<u32> {
        store.waiting(Recipient::Broker)
    }

    /// Empties its part of the outbox, and gives how many runs went.
    pub fn send(&self, store: &mut Store) -> Result<usize> {
        Round::default().empty(store, &mut self.publisher())
    }
}

impl Publisher<'_> {
    /// One message is on its way at a time, so the acknowledgement is this one's. After an error the connection is lost.
    fn publish(
        &mut self,
        connection: &mut Connection,
        message: String,
    ) -> Result<Receipt, Receipt> {
        let topic = &self.broker.topic;
        let lost = |error: &dyn std::fmt::Display| {
            Receipt::Refused(format!(
                "it dropped the connection, as it may for a record that is too large: {error}"
            ))
        };
        match connection {
            Connection::New(both) => {
                both.0
                    .try_publish(topic, v5::mqttbytes::QoS::AtLeastOnce, false, message)
                    .map_err(|error| lost(&error))?;
                loop {
                    let event = both
                        .1
                        .recv_timeout(PATIENCE)
                        .map_err(|_| Receipt::Silent(silence()))?;
                    if let v5::Event::Incoming(Packet::PubAck(answer)) =
                        event.map_err(|error| lost(&error))?
                    {
                        return Ok(match answer.reason {
                            PubAckReason::Success => Receipt::Stored,
                            PubAckReason::NoMatchingSubscribers => {
                                self.remark = Some(UNHEARD);
                                Receipt::Stored
                            }
                            PubAckReason::NotAuthorized => {
                                Receipt::Refused(format!("not authorized to publish to {topic}"))
                            }
                            other => Receipt::Refused(format!("{other:?}")),
                        });
                    }
                }
            }
            Connection::Old(both) => {
                self.remark = Some(OLD_VERSION);
                both.0
                    .try_publish(topic, rumqttc::QoS::AtLeastOnce, false, message)
                    .map_err(|error| lost(&error))?;
                loop {
                    let event = both
                        .1
                        .recv_timeout(PATIENCE)
                        .map_err(|_| Receipt::Silent(silence()))?;
                    if let rumqttc::Event::Incoming(rumqttc::Packet::PubAck(_)) =
                        event.map_err(|error| lost(&error))?
                    {
                        return Ok(Receipt::Stored);
                    }
                }
            }
        }
    }
}

impl Carrier for Publisher<'_> {
    const RECIPIENT: Recipient = Recipient::Broker;
    const BATCH: usize = 1;

    fn offer(&mut self, runs: &[Entry]) -> Result<Receipt> {
        let mut connection = self
            .connection
            .take()
            .map_or_else(|| self.broker.connect(), Ok)?;
        let receipt = self.publish(&mut connection, message(&runs[0]));
        // A lost connection would publish its last message again.
        self.connection = receipt.is_ok().then_some(connection);
        Ok(receipt.unwrap_or_else(|receipt| receipt))
    }
}

impl Drop for Publisher<'_> {
    fn drop(&mut self) {
        match &mut self.connection {
            Some(Connection::New(both)) if both.0.try_disconnect().is_ok() => {
                drop(both.1.recv_timeout(FAREWELL))
            }
            Some(Connection::Old(both)) if both.0.try_disconnect().is_ok() => {
                drop(both.1.recv_timeout(FAREWELL))
            }
            _ => {}
        }
    }
}
