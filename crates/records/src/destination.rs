//! Any of the factory's systems that runs go to.

use std::path::Path;

use anyhow::Result;
use nitpick_spec::document::Problem;
use nitpick_station::config::Factory;

use crate::Store;
use crate::factory::post::{Refused, Round};
use crate::factory::{Broker, Mes};
use crate::shared::{Server, Shared};
use crate::store::Recipient;

/// A system that runs go to.
pub enum Destination {
    /// PostgreSQL.
    Database(Box<Server>),
    /// An MES.
    Mes(Box<Mes>),
    /// An MQTT broker.
    Broker(Box<Broker>),
}

/// What one pass over the outbox has come to.
#[derive(Default)]
pub struct Delivery {
    /// How many runs went.
    pub sent: usize,
    /// What the user should know, although they went.
    pub remark: Option<&'static str>,
    /// What was wrong with the system, and so ended the pass early.
    pub trouble: Option<anyhow::Error>,
}

/// Says the cure for what TLS words obscurely.
fn explained(error: anyhow::Error) -> anyhow::Error {
    if format!("{error:#}").contains("CaUsedAsEndEntity") {
        return error.context("the server's certificate is an authority's own; give it one that is made with basicConstraints=CA:FALSE");
    }
    error
}

impl Destination {
    /// Those that a URL and a station file name.
    pub fn all(database: Option<&str>, factory: &Factory) -> Result<Vec<Self>, Problem> {
        let mut all = Vec::new();
        if let Some(url) = database {
            all.push(Self::Database(Box::new(Server::parse(url)?)));
        }
        if let Some(keys) = factory.mes.as_ref().filter(|keys| keys.url.is_some()) {
            all.push(Self::Mes(Box::new(Mes::new(keys)?)));
        }
        if let Some(keys) = &factory.mqtt {
            all.push(Self::Broker(Box::new(Broker::new(keys)?)));
        }
        Ok(all)
    }

    fn recipient(&self) -> Recipient {
        match self {
            Self::Database(_) => Recipient::Database,
            Self::Mes(_) => Recipient::Mes,
            Self::Broker(_) => Recipient::Broker,
        }
    }

    /// For a person.
    pub fn name(&self) -> &'static str {
        self.recipient().name()
    }

    /// Notes in the index that runs wait for this system, so that none is pruned before it has gone.
    pub fn enrol(&self, store: &Store) -> Result<()> {
        store.enrol(self.recipient())
    }

    /// How many runs it has not yet got.
    pub fn unsent(&self, store: &Store) -> Result<u32> {
        store.waiting(self.recipient())
    }

    /// Puts the runs from this time on into its outbox again.
    pub fn send_again(&self, store: &Store, since: &str) -> Result<()> {
        store.send_again(self.recipient(), since)
    }

    /// Offers it each run of `out` that waits and is due. With `refills`, a database is first asked what it lacks.
    pub fn deliver(&self, out: &Path, refused: &Refused, refills: bool) -> Delivery {
        let mut delivery = Delivery::default();
        let (mut round, count) = (Round::new(refused.clone()), &mut |stored| {
            delivery.sent += stored
        });
        let outcome = Store::open(out).and_then(|mut store| match self {
            Self::Mes(mes) => round.finish(&mut store, &mut &**mes, count),
            Self::Broker(broker) => {
                let mut publisher = broker.publisher();
                let outcome = round.finish(&mut store, &mut publisher, count);
                delivery.remark = publisher.remark;
                outcome
            }
            Self::Database(server) => {
                let send = move |shared: &mut Shared, report: &mut dyn FnMut(usize)| {
                    if refills {
                        shared.find_lacking(&mut store, &mut |_| report(0))?;
                    }
                    shared.deliver(&mut store, round.refused, report)
                };
                server.attend(send, count)
            }
        });
        Delivery {
            trouble: outcome.err().map(explained),
            ..delivery
        }
    }

    /// Sees that it can be reached, and sends no record.
    pub fn try_out(&self) -> Result<String> {
        let mut said = String::new();
        let outcome = match self {
            Self::Mes(mes) => mes.try_out(),
            Self::Broker(broker) => broker.try_out(),
            Self::Database(server) => server
                .visit(|shared, report| shared.try_out().map(report), &mut |text| {
                    said = text
                })
                .map(|()| said),
        };
        outcome.map_err(explained)
    }
}
